#pragma once

#include "resolver/core/context.h"
#include "resolver/known_anames.h"

namespace anamed {

// Notes what an entry that has just been stored shows of ANAME records, or of their absence.
void learn_anames(const Context& context, const Question& asked, const Entry& entry);

// For a record that was found in `zone`, as far as its entry tells.
void note_aname(const Context& context, NameView zone, const RrSet& aname, AnameEvidence evidence);

}  // namespace anamed
