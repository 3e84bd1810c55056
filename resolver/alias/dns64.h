#pragma once

#include "resolver/lookup/lookup.h"

namespace anamed {

// Whether DNS64 applies to the client, and may change the answer to its question.
bool needs_dns64(const Context& context);

// The answer to such a question: RFC 6147 §5, RFC 8880 §7.
Task<Answer> answer_with_dns64(Context context, LookupOptions options);

// Whether these are AAAA records of which DNS64 hides some from the client.
bool has_excluded_address(const Context& context, const RrSet& rrset);

}  // namespace anamed
