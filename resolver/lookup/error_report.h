#pragma once

#include "resolver/core/context.h"

namespace anamed {

// Tells the agent that a zone's server named of a bogus answer by that server: RFC 9567. The
// question is that of the context's fetch.
void report_error(const Context& context, const Entry& bogus, NameView agent);

}  // namespace anamed
