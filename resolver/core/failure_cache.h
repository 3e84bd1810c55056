#pragma once

#include "resolver/core/bounded_map.h"
#include "resolver/core/fetch_result.h"

namespace anamed {

// Questions that have just failed, so that asking again costs nothing: RFC 9520 §3.2.
class FailureCache {
 public:
  const Failure* find(const Question& question, Purpose purpose, Instant now) const;
  // A failure that is only the result of another, such as of a key's look-up, is cached for the
  // shortest time. Only the original one backs off. Otherwise each dependent look-up would add its
  // own backoff to the outage.
  enum class Origin : std::uint8_t { own_servers, other_failure };
  void remember(const Question& question, Failure failure, Origin origin, Instant now);
  // For a bogus answer that the cache refuses, because it holds a valid record of lower rank for
  // that name and type.
  void remember_bogus(const Question& question, Reason reason, Instant now);
  void end_by(const Question& question, Instant latest);
  void forget(const Question& question) { failures_.erase(question); }
  void clear() { failures_.clear(); }

 private:
  static constexpr std::size_t max_failures = 4096;

  enum class Scope : std::uint8_t { every_purpose, validated, answer };

  void remember(const Question& question, Failure failure, Scope scope, Origin origin, Instant now);

  struct Remembered {
    Failure failure;
    Scope scope = Scope::every_purpose;
    Duration hold{};
    Instant until{};
  };
  BoundedMap<Question, Remembered, QuestionHash, max_failures> failures_;
};

}  // namespace anamed
