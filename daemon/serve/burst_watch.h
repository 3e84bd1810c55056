#pragma once

#include "net/event_loop.h"

namespace anamed {

// Notices the end of a burst of upstream queries. The questions that waited for them took megabytes
// at once, which the allocator would otherwise keep.
class BurstWatch {
 public:
  BurstWatch(EventLoop& loop, std::function<void()> on_end) : timer_(loop, std::move(on_end)) {}

  void note_query() {
    if (++queries_ % queries_in_a_burst == 0) timer_.start(quiet_time);
  }

 private:
  static constexpr unsigned queries_in_a_burst = 1024;
  static constexpr Duration quiet_time = 2s;

  Timer timer_;
  unsigned queries_ = 0;
};

}  // namespace anamed
