#include "responder/prefetcher.h"

#include <algorithm>

namespace anamed {

bool Prefetcher::note_question(const ClientRequest& request, std::optional<Source> source) {
  if (request.arrival >= period_end_) {
    period_end_ = request.arrival + noting_period;
    noted_ = 0;
  }
  if (++noted_ == max_noted_questions) learns_from_ = period_end_;
  const Header& header = request.envelope.header;
  if (!Forecast::covers(request.question->type) || !header.recursion_desired ||
      header.checking_disabled || source == Source::local || source == Source::blocked)
    return false;
  const Asker asker{request.sender.endpoint.address, request.client, request.mac};
  carry_out(screen_.settings().forecast->note_question(
      request.question->name, request.question->type, asker, !source, request.arrival));
  return true;
}

void Prefetcher::note_answer(const Question& question, const Answer& answer) {
  if (const std::shared_ptr<Forecast>& forecast = screen_.settings().forecast)
    carry_out(forecast->note_answer(question, answer, clock_.now()));
}

void Prefetcher::carry_out(Forecast::Plan plan) {
  if (plan.alarm) {
    alarm_ = clock_.after(std::max(*plan.alarm - clock_.now(), Duration{}), [this] {
      if (const std::shared_ptr<Forecast>& forecast = screen_.settings().forecast)
        carry_out(forecast->take_due(clock_.now()));
    });
  }
  // In the loop's next turn, so that the client's own reply leaves first.
  if (queued_.empty() && !plan.now.empty()) {
    next_turn_ = clock_.after(Duration{}, [this] { fetch_queued(); });
  }
  std::ranges::move(plan.now, std::back_inserter(queued_));
}

void Prefetcher::fetch_queued() {
  for (const ExpectedQuestion& expected : std::exchange(queued_, {})) fetch(expected);
}

// As if the client had asked now, so that what has come to be blocked for it is not fetched.
void Prefetcher::fetch(const ExpectedQuestion& expected) {
  const Asker& asker = expected.asker;
  if (fetches_.size() >= max_prefetches || !screen_.is_allowed(asker.sender)) return;
  Task<Answer> task = resolver_.resolve({.question = expected.question,
                                         .view = screen_.view_of(asker.client, asker.mac),
                                         .sender = asker.sender,
                                         .refresh = expected.is_renewal});
  if (!task.is_done()) ++prefetches_;
  fetches_.add(std::move(task), [this, question = expected.question](const Answer& answer) {
    note_answer(question, answer);
  });
}

}  // namespace anamed
