#pragma once

#include <atomic>

#include "base/time.h"
#include "net/descriptor.h"

namespace anamed {

// Lets a background thread sleep until another wakes or stops it. A condition variable's deadline
// is absolute, and is never reached where libfaketime has moved the clock.
class Alarm {
 public:
  Alarm();

  bool sleep(Duration most);  // False once stopped. May return early.
  // The same, until the descriptor has one of these events of poll(2) at the latest.
  bool sleep(Duration most, int descriptor, short events);
  void wake() const;
  void stop();
  const std::atomic<bool>& is_stopped() const { return is_stopped_; }

 private:
  Descriptor event_;  // Without one, each sleep takes its whole time.
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace anamed
