#pragma once

#include "net/event_loop.h"

namespace anamed {

// Notices the end of a burst of upstream queries. The questions that waited for them took megabytes
// at once, which the allocator would otherwise keep.
class BurstWatch {
 public:
  BurstWatch(EventLoop& loop, std::function<void()> on_end)
      : on_end_(std::move(on_end)), timer_(loop, [this] { look(); }) {}

  void note_query() {
    if (++queries_ < queries_in_a_burst || timer_.is_running()) return;
    queries_ = 0;
    timer_.start(interval);
  }

 private:
  static constexpr unsigned queries_in_a_burst = 1024;
  static constexpr Duration interval = 100ms;
  static constexpr unsigned queries_in_a_quiet_interval = 50;

  void look() {
    std::exchange(queries_, 0) > queries_in_a_quiet_interval ? timer_.start(interval) : on_end_();
  }

  std::function<void()> on_end_;
  Timer timer_;
  unsigned queries_ = 0;
};

}  // namespace anamed
