#pragma once

#include "resolver/resolver.h"
#include "responder/forecast.h"
#include "responder/query_screen.h"

namespace anamed {

// docs/limits.md lists these.
inline constexpr int max_noted_questions = 500;
inline constexpr Duration noting_period = 5s;
inline constexpr std::size_t max_prefetches = 128;

// One thread's part in fetching ahead: it tells the Forecast in the screen's settings of questions
// and answers, and resolves what that expects. With no Forecast it does nothing.
class Prefetcher {
 public:
  Prefetcher(Resolver& resolver, Clock& clock, const QueryScreen& screen)
      : resolver_(resolver), clock_(clock), screen_(screen) {}

  // False for the rest of a period once it has had max_noted_questions. That keeps a busy thread
  // off the lock of the Forecast.
  bool is_learning(const ClientRequest& request) const {
    return request.arrival >= learns_from_ && screen_.settings().forecast;
  }

  // Only while it is learning. `source` is nothing if the question has to wait. If the result is
  // true, note_answer should follow.
  bool note_question(const ClientRequest& request, std::optional<Source> source);
  void note_answer(const Question& question, const Answer& answer);

  std::uint64_t prefetches() const { return prefetches_; }

 private:
  void carry_out(Forecast::Plan plan);
  void fetch_queued();
  void fetch(const ExpectedQuestion& expected);

  Resolver& resolver_;
  Clock& clock_;
  const QueryScreen& screen_;
  Instant period_end_ = Instant::min();
  Instant learns_from_ = Instant::min();
  int noted_ = 0;
  std::uint64_t prefetches_ = 0;
  std::vector<ExpectedQuestion> queued_;
  PendingPointer next_turn_;
  PendingPointer alarm_;
  TaskGroup fetches_;
};

}  // namespace anamed
