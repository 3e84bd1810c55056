#include "daemon/serve/burst_watch.h"

#include <doctest/doctest.h>

namespace anamed {
namespace {

struct WatchedBurst {
  void send(int count) {
    for (; count > 0; --count) watch.note_query();
  }
  void run_for(Duration time) const {
    const PendingPointer timer = loop->after(time, [this] { loop->stop(); });
    loop->run();
  }

  std::unique_ptr<EventLoop> loop = *EventLoop::create();
  std::size_t fetches = 0;
  int ends = 0;
  BurstWatch watch{*loop, [this] { return fetches; }, [this] { ++ends; }};
};

TEST_CASE_FIXTURE(WatchedBurst, "a burst ends once, when its fetches have ended too") {
  fetches = 600;
  send(600);
  run_for(350ms);
  CHECK(ends == 0);
  fetches = 1;
  run_for(350ms);
  CHECK(ends == 1);
}

TEST_CASE_FIXTURE(WatchedBurst, "queries at a slow pace make no burst") {
  send(300);
  run_for(1100ms);
  send(300);
  run_for(350ms);
  CHECK(ends == 0);
  send(1200);
  run_for(350ms);
  run_for(150ms);
  CHECK(ends == 1);
}

}  // namespace
}  // namespace anamed
