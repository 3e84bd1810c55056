#include "resolver/alias/answering.h"

#include <algorithm>

#include "resolver/alias/aname.h"
#include "resolver/alias/answer_builder.h"
#include "resolver/dnssec/sentinel.h"

namespace anamed {
namespace {

bool ends_in_aname(const Chain& chain, const ResolverSettings& settings) {
  const RrSet* rrset = chain.final_rrset();
  return rrset != nullptr && settings.is_aname_type(rrset->type);
}

void apply_sentinel(const Context& context, const Question& question, Chain& chain) {
  if (chain.has_failed() || context.resolution->request.checking_disabled ||
      chain.security() != Security::secure) {
    return;
  }
  if (std::optional<Reason> reason = check_sentinel(question, context.anchors())) {
    chain = {.rcode = Rcode::server_failure, .reasons = {std::move(*reason)}};
  }
}

}  // namespace

Task<Answer> answer_question(Context context, Question question, LookupOptions options) {
  Chain chain = co_await follow_chain(context, question, options);
  context.is_for_client_question = false;
  apply_sentinel(context, question, chain);
  if (chain.rcode == Rcode::no_error && chain.steps.back().aname &&
      is_address_type(question.type)) {
    Answer answer = co_await answer_with_aname(context, std::move(chain), options);
    co_return answer;
  }
  if (ends_in_aname(chain, context.settings())) {
    Answer answer = co_await answer_with_siblings(context, std::move(chain), options);
    co_return answer;
  }
  if (screen_addresses(context, chain)) {
    Chain followed = co_await follow_screened_alias(context, std::move(chain), options);
    chain = std::move(followed);
  }
  AnswerBuilder builder(context);
  builder.add_chain(chain);
  co_return builder.finish();
}

const AnswerRrSet* find_in_answer(const Answer& answer, RrType type) {
  const auto found = std::ranges::find(answer.answer, type,
                                       [](const AnswerRrSet& each) { return each.rrset->type; });
  return found == answer.answer.end() ? nullptr : &*found;
}

void depend_on_answer(Answer& answer, const Answer& other) {
  answer.keep_for = std::min(answer.keep_for, other.keep_for);
  if (other.refresh_after)
    answer.refresh_after =
        std::min(answer.refresh_after.value_or(Ttl::max()), *other.refresh_after);
  // They are the resolution's, and only ever grow.
  if (other.dependencies.count > answer.dependencies.count)
    answer.dependencies = other.dependencies;
}

}  // namespace anamed
