// Preloaded into a resolver, this gives it a clock that stands still until bench/moved_clock.py
// moves it. Unlike libfaketime, it also makes the event loops' timers follow that clock.
//
// The folder in MOVED_CLOCK holds the file `clock`, and a FIFO `alarm-N` for each deadline in that
// file. Whoever moves the clock past a deadline clears it and writes to its FIFO.
//
// Allocators read the clock before any constructor has run, so nothing here allocates.

#include <fcntl.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <climits>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>

namespace {

constexpr std::int64_t million = 1'000'000;
constexpr int most_empty_polls = 100;
constexpr std::size_t kernel_signal_set_size = 8;

// All times are in microseconds, and all but `boot` count from it.
struct SharedClock {
  std::atomic<std::int64_t> now;
  std::atomic<std::int64_t> boot;
  std::atomic<std::int64_t> alarms_taken;
  std::array<std::atomic<std::int64_t>, 32> deadlines;  // 0: none.
};

struct Alarm {
  int fifo = -1;
  std::atomic<std::int64_t>* deadline = nullptr;
};

int open_in_folder(const char* name) {
  std::array<char, PATH_MAX> path{};
  std::snprintf(path.data(), path.size(), "%s/%s", std::getenv("MOVED_CLOCK"), name);
  const int file = open(path.data(), O_RDWR | O_NONBLOCK | O_CLOEXEC);
  if (file < 0) std::abort();
  return file;
}

SharedClock& shared() {
  static std::atomic<void*> mapped;
  if (mapped == nullptr) {
    const int file = open_in_folder("clock");
    mapped = mmap(nullptr, sizeof(SharedClock), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
  }
  return *static_cast<SharedClock*>(mapped.load());
}

Alarm take_alarm() {
  const auto number = static_cast<std::size_t>(shared().alarms_taken++);
  std::array<char, 32> name{};
  std::snprintf(name.data(), name.size(), "alarm-%zu", number);
  const int fifo = open_in_folder(name.data());
  return {fifo, &shared().deadlines[number]};
}

void set_alarm(const Alarm& alarm, std::int64_t deadline) {
  std::array<char, 64> rings{};
  while (read(alarm.fifo, rings.data(), rings.size()) > 0) {
  }
  *alarm.deadline = deadline;
}

std::array<Alarm, 1024> timers;  // By descriptor.

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int clock_gettime(clockid_t clock, timespec* time) noexcept {
  if (clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID)
    return static_cast<int>(syscall(SYS_clock_gettime, clock, time));
  const bool is_wall = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
  const std::int64_t now = shared().now + (is_wall ? shared().boot.load() : 0);
  *time = {now / million, now % million * 1000};
  return 0;
}

int gettimeofday(timeval* time, void* /*zone*/) noexcept {
  const std::int64_t now = shared().now + shared().boot;
  *time = {now / million, now % million};
  return 0;
}

time_t time(time_t* copy) noexcept {
  const time_t now = (shared().now + shared().boot) / million;
  if (copy != nullptr) *copy = now;
  return now;
}

int epoll_pwait(int set, epoll_event* events, int room, int milliseconds, const sigset_t* mask) {
  const auto wait = [&](int limit) {
    return static_cast<int>(
        syscall(SYS_epoll_pwait, set, events, room, limit, mask, kernel_signal_set_size));
  };
  if (milliseconds < 0) return wait(milliseconds);
  // PowerDNS spins through the last millisecond before a timeout, which here would never end.
  thread_local int empty_polls = 0;
  if (milliseconds == 0 && ++empty_polls < most_empty_polls) {
    const int count = wait(0);
    if (count != 0) empty_polls = 0;
    return count;
  }
  empty_polls = 0;
  thread_local Alarm alarm;
  if (alarm.fifo < 0) alarm = take_alarm();
  const std::int64_t deadline = shared().now + std::int64_t{std::max(milliseconds, 1)} * 1000;
  while (true) {
    *alarm.deadline = deadline;
    std::array<pollfd, 2> both{{{set, POLLIN, 0}, {alarm.fifo, POLLIN, 0}}};
    const int ready = ppoll(both.data(), both.size(), nullptr, mask);
    *alarm.deadline = 0;
    if (ready < 0) return ready;
    if (both[1].revents != 0) set_alarm(alarm, 0);
    const int count = both[0].revents != 0 ? wait(0) : 0;
    if (count != 0 || shared().now >= deadline) return count;
  }
}

int epoll_wait(int set, epoll_event* events, int room, int milliseconds) {
  return epoll_pwait(set, events, room, milliseconds, nullptr);
}

// One on the wall clock serves to notice its steps, of which there are none.
int timerfd_create(int clock, int flags) noexcept {
  if (clock == CLOCK_REALTIME) return static_cast<int>(syscall(SYS_timerfd_create, clock, flags));
  const Alarm alarm = take_alarm();
  if (static_cast<std::size_t>(alarm.fifo) >= timers.size()) std::abort();
  timers[static_cast<std::size_t>(alarm.fifo)] = alarm;
  return alarm.fifo;
}

int timerfd_settime(int timer, int flags, const itimerspec* setting, itimerspec* old) noexcept {
  const auto index = static_cast<std::size_t>(timer);
  if (index >= timers.size() || timers[index].fifo < 0)
    return static_cast<int>(syscall(SYS_timerfd_settime, timer, flags, setting, old));
  const std::int64_t value =
      setting->it_value.tv_sec * million + (setting->it_value.tv_nsec + 999) / 1000;
  const bool is_relative = value != 0 && (flags & TFD_TIMER_ABSTIME) == 0;
  set_alarm(timers[index], value + (is_relative ? shared().now.load() : 0));
  return 0;
}

// A thread in a short sleep would pass for one that has finished its work.
int nanosleep(const timespec* length, timespec* left) {
  if (length->tv_sec == 0 && length->tv_nsec < million) return 0;
  return static_cast<int>(syscall(SYS_nanosleep, length, left));
}

// By the kernel's stamp every query would be hours old, and PowerDNS drops old ones.
int setsockopt(int socket, int level, int name, const void* value, socklen_t size) noexcept {
  if (level == SOL_SOCKET && name == SO_TIMESTAMP) return 0;
  return static_cast<int>(syscall(SYS_setsockopt, socket, level, name, value, size));
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
