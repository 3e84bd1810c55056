#pragma once

#include <algorithm>
#include <cstddef>
#include <thread>

#include "base/time.h"

namespace anamed {

// Waking a thread costs more than a cached packet does. So under heavy load a listener pauses after
// it has emptied its socket, so that the next batch is larger, as with a network card's interrupt
// moderation.
//
// Only a large batch starts that. Clients that keep few queries open would be waiting for the very
// replies that a pause delays, and they never make one. For the same reason there is no pause after
// a batch that is nearly as large as the largest of late. Pauses that gather next to nothing end
// it, as the large batch was then only a burst.
class BatchDelay {
 public:
  static constexpr Duration pause = 20us;  // The kernel adds its timer slack, usually 50 µs.
  static constexpr std::size_t large_batch = 16;
  static constexpr std::size_t least_gathered = 3;
  static constexpr int max_fruitless_pauses = 3;  // In a row.
  static constexpr Duration memory = 10ms;

  struct Batch {
    std::size_t received = 0;
    std::size_t answered = 0;  // At once.
    bool leaves_more = false;
  };

  explicit BatchDelay(bool is_on) : is_on_(is_on) {}

  // Call it once the batch's replies are sent.
  void pause_after(const Batch& batch, Instant now) {
    if (is_on_ && is_due_after(batch, now)) std::this_thread::sleep_for(pause);
  }

  bool is_due_after(const Batch& batch, Instant now) {
    if (has_paused_)
      fruitless_pauses_ = batch.received < least_gathered ? fruitless_pauses_ + 1 : 0;
    if (batch.answered >= largest_ || now >= largest_until_) {
      largest_ = batch.answered;
      largest_until_ = now + memory;
    }
    if (batch.answered >= large_batch) {
      busy_until_ = now + memory;
      fruitless_pauses_ = 0;
    }
    const bool is_busy = now < busy_until_ && fruitless_pauses_ < max_fruitless_pauses;
    // Queries that were not answered at once have given the thread other work.
    const bool has_work = batch.leaves_more || batch.answered < batch.received;
    has_paused_ = is_busy && !has_work && batch.answered < std::max(large_batch, largest_ * 3 / 4);
    return has_paused_;
  }

 private:
  bool is_on_;
  bool has_paused_ = false;
  int fruitless_pauses_ = 0;
  std::size_t largest_ = 0;
  Instant largest_until_{};
  Instant busy_until_{};
};

}  // namespace anamed
