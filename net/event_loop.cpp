#include "net/event_loop.h"

#include <sys/timerfd.h>
#include <unistd.h>
#include <uv.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <mutex>
#include <optional>

#include "base/log.h"
#include "net/descriptor.h"
#include "net/timer_queue.h"

namespace anamed {
namespace {

constexpr Duration least_clock_step = 1s;
// A leap of the monotonic clock can make a timer this late at most.
constexpr Duration longest_alarm = 10min;
constexpr Duration long_rest = 10s;

Duration read_clock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec / 1000);
}

struct ClockReading {
  Duration monotonic;
  std::chrono::sys_time<Duration> wall;
};

// A thread can be held up between two readings, as by swapping or a paused virtual machine, which
// would look like a step of the wall clock.
ClockReading read_clocks() {
  while (true) {
    const ClockReading reading{read_clock(CLOCK_MONOTONIC),
                               std::chrono::sys_time<Duration>(read_clock(CLOCK_REALTIME))};
    if (std::chrono::abs(read_clock(CLOCK_MONOTONIC) - reading.monotonic) < least_clock_step / 2)
      return reading;
  }
}

template <typename Owner>
Owner& owner_of(const auto* handle) {
  return *static_cast<Owner*>(handle->data);
}

// libuv uses a handle's memory until its close callback.
template <typename Owner>
void close_then_delete(auto& handle) {
  uv_close(reinterpret_cast<uv_handle_t*>(&handle),
           [](uv_handle_t* closed) { delete &owner_of<Owner>(closed); });
}

class OneShotTimer final : public Pending {
 public:
  OneShotTimer(EventLoop& loop, Duration delay, std::function<void()> callback)
      : callback_(std::move(callback)), timer_(loop, [this] { std::exchange(callback_, {})(); }) {
    timer_.start(delay);
  }

 private:
  std::function<void()> callback_;  // Taken out for the call, which may destroy this.
  Timer timer_;
};

}  // namespace

// libuv's own timers stall when the monotonic clock goes back, as it can under libfaketime, so a
// timerfd wakes the loop. It also spares the kernel a timer for every wait.
struct EventLoop::Parts {
  uv_loop_t loop{};
  uv_async_t wake_up{};
  uv_prepare_t before_poll{};
  uv_check_t after_poll{};
  uv_idle_t no_waiting{};
  bool is_open = false;

  Duration monotonic{};
  std::atomic<bool> is_awake = false;  // The time has been read since the loop last waited.
  TimerQueue timers;
  std::uint64_t first_unpolled_timer = 0;
  Descriptor alarm;
  std::unique_ptr<Watch> alarm_watch;
  std::optional<Instant> alarm_time;

  std::vector<DeferredCall*> deferred_calls;
  std::mutex posted_mutex;
  std::vector<std::function<void()>> posted;

  std::function<void()> before_waiting;
  std::function<void(Duration)> on_clock_step;
  std::function<void()> after_long_rest;
  std::function<bool()> on_descriptor_shortage;
};

EventLoop::EventLoop() : parts_(std::make_unique<Parts>()) {
  const auto [monotonic, wall] = read_clocks();
  parts_->monotonic = monotonic;
  now_ = Instant(monotonic);
  wall_ = wall;
}

Result<std::unique_ptr<EventLoop>> EventLoop::create() {
  std::signal(SIGPIPE, SIG_IGN);
  std::unique_ptr<EventLoop> loop(new EventLoop);
  if (const int failure = loop->open()) {
    return Error{
        fmt::format("cannot start an event loop: {}; raise the limit on open files "
                    "(ulimit -n, LimitNOFILE=) or lower server.threads",
                    describe_errno(-failure))};
  }
  return loop;
}

int EventLoop::open() {
  Parts& parts = *parts_;
  if (const int failure = uv_loop_init(&parts.loop)) return failure;
  parts.is_open = true;
  parts.alarm = Descriptor(timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC));
  if (!parts.alarm) return -errno;
  parts.alarm_watch =
      std::make_unique<Watch>(*this, parts.alarm.get(), [this](Readiness) { on_alarm(); });
  parts.alarm_watch->want({.readable = true});

  parts.wake_up.data = parts.before_poll.data = parts.after_poll.data = this;
  uv_idle_init(&parts.loop, &parts.no_waiting);
  uv_prepare_init(&parts.loop, &parts.before_poll);
  uv_prepare_start(&parts.before_poll,
                   [](uv_prepare_t* handle) { owner_of<EventLoop>(handle).prepare_to_wait(); });
  uv_check_init(&parts.loop, &parts.after_poll);
  uv_check_start(&parts.after_poll,
                 [](uv_check_t* handle) { owner_of<EventLoop>(handle).run_timers(); });
  return uv_async_init(&parts.loop, &parts.wake_up,
                       [](uv_async_t* handle) { owner_of<EventLoop>(handle).run_posted(); });
}

EventLoop::~EventLoop() {
  if (!parts_->is_open) return;
  parts_->posted.clear();
  parts_->alarm_watch.reset();
  const auto close_handle = [](uv_handle_t* handle, void*) {
    if (uv_is_closing(handle) == 0) uv_close(handle, nullptr);
  };
  uv_walk(&parts_->loop, close_handle, nullptr);
  uv_run(&parts_->loop, UV_RUN_DEFAULT);
  uv_loop_close(&parts_->loop);
}

void EventLoop::run() {
  refresh_time();
  uv_run(&parts_->loop, UV_RUN_DEFAULT);
  run_deferred_calls();
}

void EventLoop::stop() {
  post([this] { uv_stop(&parts_->loop); });
}

void EventLoop::post(std::function<void()> function) {
  // Held across the wake-up, as the function may lead to the loop's destruction.
  const std::lock_guard lock(parts_->posted_mutex);
  parts_->posted.push_back(std::move(function));
  uv_async_send(&parts_->wake_up);
}

void EventLoop::run_posted() {
  std::vector<std::function<void()>> functions;
  {
    const std::lock_guard lock(parts_->posted_mutex);
    functions.swap(parts_->posted);
  }
  refresh_time();
  for (const auto& function : functions) function();
}

void EventLoop::refresh_time() {
  const auto [monotonic, wall] = read_clocks();
  const Duration elapsed = std::max(monotonic - parts_->monotonic, Duration::zero());
  const Duration step = wall - wall_ - elapsed;
  parts_->monotonic = monotonic;
  parts_->is_awake.store(true, std::memory_order_relaxed);
  now_ += elapsed;
  wall_ = wall;
  if (std::chrono::abs(step) >= least_clock_step && parts_->on_clock_step) {
    parts_->on_clock_step(step);
  }
  if (elapsed >= long_rest && parts_->after_long_rest) parts_->after_long_rest();
}

bool EventLoop::is_waiting() const { return !parts_->is_awake.load(std::memory_order_relaxed); }

void EventLoop::wake() {
  if (is_waiting()) refresh_time();
}

void EventLoop::run_timers() {
  wake();
  while (const TimerQueue::Entry* first = parts_->timers.first()) {
    if (first->deadline > now_ || first->sequence >= parts_->first_unpolled_timer) break;
    Timer& timer = *first->timer;
    parts_->timers.remove(timer);
    timer.callback_();
  }
}

void EventLoop::run_deferred_calls() {
  std::vector<DeferredCall*>& deferred_calls = parts_->deferred_calls;
  for (std::size_t next = 0; next < deferred_calls.size();) {  // A call may add more.
    DeferredCall* call = std::exchange(deferred_calls[next++], nullptr);
    if (call == nullptr) continue;
    call->is_scheduled_ = false;
    call->callback_();
  }
  deferred_calls.clear();
}

void EventLoop::prepare_to_wait() {
  Parts& parts = *parts_;
  run_deferred_calls();
  if (parts.before_waiting) parts.before_waiting();
  const TimerQueue::Entry* first = parts.timers.first();
  if (!parts.deferred_calls.empty() || (first != nullptr && first->deadline <= now_)) {
    uv_idle_start(&parts.no_waiting, [](uv_idle_t*) {});
  } else {
    uv_idle_stop(&parts.no_waiting);
    if (first != nullptr) set_alarm(first->deadline);
  }
  parts.first_unpolled_timer = parts.timers.next_sequence();
  parts.is_awake.store(false, std::memory_order_relaxed);
}

// Most timers are stopped before they fire, so an alarm that is merely early is left alone.
void EventLoop::set_alarm(Instant deadline) {
  std::optional<Instant>& alarm_time = parts_->alarm_time;
  if (alarm_time && *alarm_time > now_ && *alarm_time <= deadline) return;
  const Duration delay = std::min(deadline - now_, longest_alarm);
  const itimerspec setting{.it_value = {.tv_sec = static_cast<time_t>(delay / 1s),
                                        .tv_nsec = static_cast<long>(delay % 1s / 1ns)}};
  timerfd_settime(parts_->alarm.get(), 0, &setting, nullptr);
  alarm_time = now_ + delay;
}

void EventLoop::on_alarm() {
  std::uint64_t expirations = 0;
  if (read(parts_->alarm.get(), &expirations, sizeof expirations) < 0) return;
  // That much time has passed, whatever the clock says.
  now_ = std::max(now_, std::exchange(parts_->alarm_time, {}).value_or(now_));
}

PendingPointer EventLoop::after(Duration delay, std::function<void()> callback) {
  return std::make_unique<OneShotTimer>(*this, delay, std::move(callback));
}

PendingPointer EventLoop::on_readable(int descriptor, std::function<void()> callback) {
  auto watch = std::make_unique<Watch>(*this, descriptor,
                                       [call = std::move(callback)](Readiness) { call(); });
  watch->want({.readable = true});
  return watch;
}

void EventLoop::before_waiting(std::function<void()> callback) {
  parts_->before_waiting = std::move(callback);
}

void EventLoop::on_clock_step(std::function<void(Duration)> callback) {
  parts_->on_clock_step = std::move(callback);
}

void EventLoop::after_long_rest(std::function<void()> callback) {
  parts_->after_long_rest = std::move(callback);
}

void EventLoop::on_descriptor_shortage(std::function<bool()> callback) {
  parts_->on_descriptor_shortage = std::move(callback);
}

bool EventLoop::free_a_descriptor() {
  return parts_->on_descriptor_shortage && parts_->on_descriptor_shortage();
}

Timer::Timer(EventLoop& loop, std::function<void()> callback)
    : loop_(loop), callback_(std::move(callback)) {}

void Timer::start(Duration delay) {
  stop();
  loop_.parts_->timers.add(*this, loop_.now() + std::max(delay, Duration::zero()));
}

void Timer::stop() {
  if (is_running()) loop_.parts_->timers.remove(*this);
}

DeferredCall::DeferredCall(EventLoop& loop, std::function<void()> callback)
    : loop_(loop), callback_(std::move(callback)) {}

DeferredCall::~DeferredCall() {
  if (!is_scheduled_) return;
  std::vector<DeferredCall*>& deferred_calls = loop_.parts_->deferred_calls;
  *std::find(deferred_calls.begin(), deferred_calls.end(), this) = nullptr;
}

void DeferredCall::schedule() {
  if (!std::exchange(is_scheduled_, true)) loop_.parts_->deferred_calls.push_back(this);
}

struct Watch::Handle {
  void start() {
    const int events = (wanted.readable ? UV_READABLE : 0) | (wanted.writable ? UV_WRITABLE : 0);
    uv_poll_start(&poll, events, [](uv_poll_t* handle, int status, int ready) {
      owner_of<Handle>(handle).on_ready(status, ready);
    });
  }

  void on_ready(int status, int events) {
    loop.wake();
    if (status < 0) start();  // libuv stops watching at any error.
    callback(status < 0 ? wanted
                        : Readiness{(events & UV_READABLE) != 0, (events & UV_WRITABLE) != 0});
  }

  EventLoop& loop;
  std::function<void(Readiness)> callback;
  uv_poll_t poll{};
  Readiness wanted{};
};

Watch::Watch(EventLoop& loop, int descriptor, std::function<void(Readiness)> callback)
    : handle_(new Handle{loop, std::move(callback)}) {
  handle_->poll.data = handle_;
  if (const int failure = uv_poll_init(&loop.parts_->loop, &handle_->poll, descriptor)) {
    log_line(LogLevel::error, "cannot watch a descriptor: {}", describe_errno(-failure));
    delete std::exchange(handle_, nullptr);
  }
}

Watch::~Watch() {
  if (handle_ != nullptr) close_then_delete<Handle>(handle_->poll);
}

void Watch::want(Readiness wanted) {
  if (handle_ != nullptr && std::exchange(handle_->wanted, wanted) != wanted) handle_->start();
}

}  // namespace anamed
