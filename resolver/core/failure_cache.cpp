#include "resolver/core/failure_cache.h"

#include <algorithm>

namespace anamed {
namespace {

constexpr Duration first_failure_hold = 5s;
constexpr Duration longest_failure_hold = 30s;
constexpr Duration failure_forgiven_after = 60s;

bool concerns_validation(const Reason& reason) {
  return reason.why == Why::chain_of_trust_unavailable ||
         reason.why == Why::validation_budget_spent;
}

}  // namespace

const Failure* FailureCache::find(const Question& question, Purpose purpose, Instant now) const {
  const Remembered* found = failures_.find(question);
  if (found == nullptr || now >= found->until) return nullptr;
  const bool applies = found->scope == Scope::every_purpose || purpose == Purpose::answer ||
                       (found->scope == Scope::validated && purpose == Purpose::chain_of_trust);
  return applies ? &found->failure : nullptr;
}

void FailureCache::remember(const Question& question, Failure failure, Origin origin, Instant now) {
  const bool was_validating = std::ranges::any_of(failure, concerns_validation);
  remember(question, std::move(failure), was_validating ? Scope::validated : Scope::every_purpose,
           origin, now);
}

void FailureCache::end_by(const Question& question, Instant latest) {
  const Remembered* found = failures_.find(question);
  if (found != nullptr && found->until > latest) failures_.use(question).until = latest;
}

void FailureCache::remember_bogus(const Question& question, Reason reason, Instant now) {
  remember(question, {std::move(reason)}, Scope::answer, Origin::own_servers, now);
}

void FailureCache::remember(const Question& question, Failure failure, Scope scope, Origin origin,
                            Instant now) {
  Remembered& remembered = failures_.use(question);
  if (now < remembered.until) return;
  const bool persists =
      origin == Origin::own_servers && now < remembered.until + failure_forgiven_after;
  remembered.hold = std::clamp(persists ? 2 * remembered.hold : Duration{}, first_failure_hold,
                               longest_failure_hold);
  remembered.until = now + remembered.hold;
  remembered.scope = scope;
  remembered.failure = std::move(failure);
}

}  // namespace anamed
