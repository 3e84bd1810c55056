#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "base/result.h"
#include "resolver/async/clock.h"

namespace anamed {

class DeferredCall;
class Timer;
class Watch;

// One thread's loop and time. Only `post`, `stop` and `is_waiting` may be called from other
// threads. Whatever was made with a loop must be destroyed before it.
class EventLoop final : public Clock {
 public:
  // Fails when descriptors run out. The process ignores SIGPIPE from then on.
  static Result<std::unique_ptr<EventLoop>> create();
  ~EventLoop() override;

  void run();   // Until `stop`. It may run again afterwards.
  void stop();  // After whatever was posted before.
  void post(std::function<void()> function);
  bool is_waiting() const;  // For events, and so not stuck in a callback.

  // As read when the loop woke, or when the latest queries arrived.
  Instant now() const override { return now_; }
  UnixTime wall() const override { return std::chrono::floor<std::chrono::seconds>(wall_); }
  void refresh_time();
  PendingPointer after(Duration delay, std::function<void()> callback) override;

  // Calls back each time, until the result is destroyed.
  [[nodiscard]] PendingPointer on_readable(int descriptor, std::function<void()> callback);

  // Each of these has one callback, which an empty function removes.
  void before_waiting(std::function<void()> callback);
  // The wall clock has moved by `step` (negative: back) more than now() has. Called before any
  // query is handled at the new time.
  void on_clock_step(std::function<void(Duration step)> callback);
  // The loop has woken after 10 s or more, in which a clock may have leapt past others' timers.
  void after_long_rest(std::function<void()> callback);
  // Asked to close a descriptor that can be spared. It says whether it did.
  void on_descriptor_shortage(std::function<bool()> callback);
  bool free_a_descriptor();

 private:
  friend DeferredCall;
  friend Timer;
  friend Watch;
  struct Parts;

  EventLoop();
  int open();  // Gives libuv's error code.
  void wake();
  void run_deferred_calls();
  void run_posted();
  void run_timers();
  void prepare_to_wait();
  void set_alarm(Instant deadline);
  void on_alarm();

  Instant now_;
  std::chrono::sys_time<Duration> wall_;
  std::unique_ptr<Parts> parts_;
};

// A timer that can be started again and again with no allocation.
class Timer {
 public:
  Timer(EventLoop& loop, std::function<void()> callback);
  Timer(const Timer&) = delete;
  ~Timer() { stop(); }

  void start(Duration delay);  // Replaces the earlier deadline.
  void stop();
  bool is_running() const { return position_ != not_queued; }

 private:
  friend EventLoop;
  friend class TimerQueue;
  static constexpr std::size_t not_queued = ~std::size_t{0};

  EventLoop& loop_;
  std::function<void()> callback_;
  std::size_t position_ = not_queued;
};

// Work that is done once before the loop next waits, however often it was asked for: the way to
// gather many replies into one system call.
class DeferredCall {
 public:
  DeferredCall(EventLoop& loop, std::function<void()> callback);
  DeferredCall(const DeferredCall&) = delete;
  ~DeferredCall();

  void schedule();

 private:
  friend EventLoop;

  EventLoop& loop_;
  std::function<void()> callback_;
  bool is_scheduled_ = false;
};

struct Readiness {
  bool readable = false;
  bool writable = false;

  bool operator==(const Readiness&) const = default;
};

// Calls back for as long as a descriptor is ready. An error counts as ready, so that the next read
// or write finds it. Destroy it before closing the descriptor; that is safe within the call.
class Watch final : public Pending {
 public:
  Watch(EventLoop& loop, int descriptor, std::function<void(Readiness)> callback);
  Watch(const Watch&) = delete;
  ~Watch() override;

  void want(Readiness wanted);  // Nothing, at first.

 private:
  struct Handle;
  Handle* handle_;  // Frees itself once libuv has let go of it.
};

}  // namespace anamed
