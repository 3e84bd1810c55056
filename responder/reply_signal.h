#pragma once

#include <atomic>
#include <functional>
#include <mutex>

namespace anamed {

// Lets a thread that reads the statistics sleep for as long as they do not change.
class ReplySignal {
 public:
  // The callback runs once, on the worker that next replies, and must not wait. An empty one
  // cancels it.
  void call_at_next_reply(std::function<void()> callback) {
    const std::lock_guard held(lock_);
    callback_ = std::move(callback);
    is_awaited_ = static_cast<bool>(callback_);
  }

  void raise() {
    if (!is_awaited_.load(std::memory_order_relaxed)) return;
    const std::lock_guard held(lock_);
    if (is_awaited_.exchange(false)) callback_();
  }

 private:
  std::atomic<bool> is_awaited_ = false;
  std::mutex lock_;
  std::function<void()> callback_;
};

}  // namespace anamed
