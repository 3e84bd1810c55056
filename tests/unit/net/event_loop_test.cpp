#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <thread>

#include "tests/unit/net/loopback.h"

namespace {
std::atomic<long> wall_offset;
std::atomic<long> monotonic_offset;
std::atomic<long>
    pause_before_wall;  // Both clocks move by this just before the wall clock is read.

#ifdef SYS_clock_gettime64  // A 32-bit system has a call for each size of time_t.
constexpr long clock_call = sizeof(time_t) == 8 ? SYS_clock_gettime64 : SYS_clock_gettime;
#else
constexpr long clock_call = SYS_clock_gettime;
#endif
}  // namespace

// Stands in for libc's, as libfaketime does.
extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
  if (clock == CLOCK_REALTIME) {
    const long pause = pause_before_wall.exchange(0);
    wall_offset += pause;
    monotonic_offset += pause;
  }
  const long outcome = syscall(clock_call, clock, time);
  time->tv_sec += clock == CLOCK_REALTIME ? wall_offset : monotonic_offset;
  return static_cast<int>(outcome);
}

namespace anamed::loopback {
namespace {

struct MovedClocks : Fixture {
  MovedClocks() {
    loop->on_clock_step([this](Duration step) {
      steps.push_back(std::chrono::round<std::chrono::minutes>(step));
      queries_at_step = handler.clients.size();
    });
  }
  MovedClocks(const MovedClocks&) = delete;
  ~MovedClocks() { wall_offset = monotonic_offset = 0; }

  std::vector<Duration> steps;
  std::size_t queries_at_step = 0;
};

TEST_CASE_FIXTURE(Fixture, "timers fire in order of deadline, and never once cancelled") {
  std::vector<int> fired;
  std::vector<int> expected;
  std::vector<PendingPointer> timers;
  for (int index = 0; index < 500; ++index) {
    const int delay = index * 7919 % 500;
    timers.push_back(loop->after(delay * 10us, [&fired, delay] { fired.push_back(delay); }));
    if (index % 3 != 0) expected.push_back(delay);
  }
  for (std::size_t index = 0; index < timers.size(); index += 3) timers[index].reset();
  std::sort(expected.begin(), expected.end());
  run_for(10ms);
  CHECK(fired == expected);
}

TEST_CASE_FIXTURE(Fixture, "a timer that keeps restarting with no delay lets sockets be served") {
  UdpPeer peer(*loop);
  std::size_t rounds = 0;
  PendingPointer timer;
  std::function<void()> again = [&] {
    CHECK(peer.received.size() == rounds++);
    peer.send(peer.address(), query(1));
    if (rounds < 10) timer = loop->after(0s, again);
  };
  timer = loop->after(0s, again);
  run_until([&] { return rounds == 10; });
}

TEST_CASE_FIXTURE(Fixture, "what another thread posts runs in order, before the loop stops") {
  int count = 0;
  std::thread other([&] {
    for (int index = 0; index < 1000; ++index) loop->post([&, index] { count += count == index; });
    loop->stop();
  });
  loop->run();
  other.join();
  CHECK(count == 1000);
}

TEST_CASE_FIXTURE(Fixture,
                  "a deferred call runs once however often it is scheduled, ahead of the hook") {
  std::string order;
  DeferredCall call(*loop, [&] { order += 'c'; });
  auto cancelled = std::make_unique<DeferredCall>(*loop, [&] { order += 'x'; });
  loop->before_waiting([&] { order += 'w'; });
  call.schedule();
  cancelled->schedule();
  call.schedule();
  cancelled.reset();
  run_for(1ms);
  CHECK(order.starts_with("cw"));
  CHECK(order.find_first_not_of('w', 1) == std::string::npos);
}

TEST_CASE_FIXTURE(MovedClocks, "a step of the wall clock is reported before the next query") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  UdpPeer client(*loop);
  const PendingPointer jump = loop->after(0s, [&] {
    wall_offset = -3600;
    client.send(server, query(1));
  });
  run_until([&] { return !client.received.empty(); });
  CHECK(queries_at_step == 0);
  wall_offset = 3600;
  run_for(1ms);
  CHECK(steps == std::vector<Duration>{-1h, 2h});
}

TEST_CASE_FIXTURE(MovedClocks, "a pause between the readings of the two clocks is no step") {
  pause_before_wall = 120;
  run_for(1ms);
  run_for(1ms);
  CHECK(wall_offset == 120);
  CHECK(steps.empty());
}

TEST_CASE_FIXTURE(MovedClocks, "a monotonic clock that goes back stalls no timer") {
  const Instant start = loop->now();
  bool has_fired = false;
  const PendingPointer timer = loop->after(20ms, [&] { has_fired = true; });
  loop->before_waiting([] { wall_offset = monotonic_offset = -7200; });
  run_until([&] { return has_fired; });
  CHECK(loop->now() >= start + 20ms);
  CHECK(steps == std::vector<Duration>{-2h});
}

TEST_CASE_FIXTURE(MovedClocks, "when both clocks leap ahead, time has simply passed") {
  bool has_fired = false;
  const PendingPointer timer = loop->after(1h, [&] { has_fired = true; });
  run_for(1ms);
  CHECK_FALSE(has_fired);
  wall_offset = monotonic_offset = 3600;
  run_for(1ms);
  CHECK(has_fired);
  CHECK(steps.empty());
}

}  // namespace
}  // namespace anamed::loopback
