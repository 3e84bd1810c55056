#pragma once

#include "resolver/lookup/lookup.h"

namespace anamed {

// The answer to the client's question or to one that it leads to: its alias chain, after ANAME
// substitution and the address filters.
Task<Answer> answer_question(Context context, Question question, LookupOptions options);

// The records of the type in the Answer section, if there are any.
const AnswerRrSet* find_in_answer(const Answer& answer, RrType type);

// For an answer that also rests on another of the same resolution.
void depend_on_answer(Answer& answer, const Answer& other);

}  // namespace anamed
