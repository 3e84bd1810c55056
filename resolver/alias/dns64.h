#pragma once

#include "resolver/lookup/lookup.h"

namespace anamed {

// Whether DNS64 applies to the client, and may change the answer to its question.
bool needs_dns64(const Context& context);

// The answer to such a question: RFC 6147 §5, RFC 8880 §7.
Task<Answer> answer_with_dns64(Context context, LookupOptions options);

// Like answer_question, but with DNS64 if it is for AAAA records and DNS64 applies.
Task<Answer> answer_for_target(Context context, Question question, LookupOptions options);

}  // namespace anamed
