#pragma once

#include "net/event_loop.h"

namespace anamed {

// Notices the end of a burst of upstream queries. The questions that waited for them took megabytes
// at once, which the allocator would otherwise keep.
class BurstWatch {
 public:
  BurstWatch(EventLoop& loop, std::function<std::size_t()> count_fetches,
             std::function<void()> on_end)
      : loop_(loop),
        count_fetches_(std::move(count_fetches)),
        on_end_(std::move(on_end)),
        timer_(loop, [this] { look(); }) {}

  void note_query() {
    if (++queries_ < queries_in_a_burst || timer_.is_running()) return;
    queries_ = 0;
    const Duration took = loop_.now() - std::exchange(counted_since_, loop_.now());
    if (took < longest_start || has_many_fetches()) timer_.start(interval);
  }

 private:
  static constexpr unsigned queries_in_a_burst = 512;
  static constexpr Duration longest_start = 1s;
  static constexpr Duration interval = 100ms;
  static constexpr unsigned queries_in_a_quiet_interval = 25;
  static constexpr std::size_t many_fetches = 32;

  bool has_many_fetches() const { return count_fetches_() >= many_fetches; }

  void look() {
    counted_since_ = loop_.now();
    const bool goes_on =
        std::exchange(queries_, 0) > queries_in_a_quiet_interval || has_many_fetches();
    goes_on ? timer_.start(interval) : on_end_();
  }

  EventLoop& loop_;
  std::function<std::size_t()> count_fetches_;
  std::function<void()> on_end_;
  Timer timer_;
  unsigned queries_ = 0;
  Instant counted_since_ = loop_.now();
};

}  // namespace anamed
