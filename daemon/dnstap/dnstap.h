#pragma once

#include <thread>

#include "daemon/dnstap/frame_queue.h"

namespace anamed {

// The thread that writes dnstap frames, while dnstap is on. It outlives the workers.
class Dnstap {
 public:
  ~Dnstap() { stop(); }

  // For the service's thread. With the same settings the stream goes on undisturbed.
  void configure(const DnstapSettings& settings);
  std::shared_ptr<MessageTap> tap() const { return queue_; }  // Null while it is off.
  std::string problem() const;                                // Empty when all is well.

  const DnstapCounters& counters() const { return counters_; }  // For any thread.

 private:
  void stop();
  void run();
  void set_problem(const Status& status);

  DnstapSettings settings_;
  DnstapCounters counters_;
  std::shared_ptr<FrameQueue> queue_;
  mutable std::mutex problem_lock_;
  std::string problem_;
  std::thread writer_;
};

}  // namespace anamed
