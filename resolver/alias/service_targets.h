#pragma once

#include "resolver/lookup/lookup.h"

namespace anamed {

// The answer to the client's question for HTTPS or SVCB, with the records of its targets in
// Additional (RFC 9460 §4.2). What is not cached is fetched for the next client, and not waited
// for.
Task<Answer> answer_with_service_targets(Context context, LookupOptions options);

}  // namespace anamed
