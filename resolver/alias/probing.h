#pragma once

#include "resolver/lookup/lookup.h"

namespace anamed {

// Most servers that hold an ANAME do not send it with the addresses, so it has to be asked for.

// For a name in aname.probe-zones, or one that is known to own an ANAME: asks for both at once.
bool is_probed_at_once(const Context& context, const Question& question);
Task<Result<ChainStep, Failure>> find_probed_step(Context context, Question question,
                                                  LookupOptions options,
                                                  std::vector<EntryPointer>& following);

// For the other names of a zone that has shown an ANAME, once their addresses have come.
bool is_in_aname_zone(const Context& context, const Question& question, const ChainStep& step);
Task<ChainStep> probe_afterwards(Context context, const Name& name, LookupOptions options,
                                 ChainStep step);

}  // namespace anamed
