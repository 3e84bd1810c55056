#pragma once

#include "resolver/work_limits.h"

namespace anamed {

// Counts one thread's error reports against their limit.
class ReportAllowance {
 public:
  bool spend(Instant now) {
    if (now >= period_end_) {
      period_end_ = now + 1min;
      left_ = max_error_reports_per_minute;
    }
    if (left_ == 0) return false;
    --left_;
    return true;
  }

 private:
  Instant period_end_ = Instant::min();
  int left_ = 0;
};

}  // namespace anamed
