#include <doctest/doctest.h>
#include <fmt/core.h>

#include "tests/support/world/world.h"

namespace anamed::test {
namespace {

struct TwoServers {
  explicit TwoServers(bool has_glue = true)
      : zone(world.add_zone("example.", "* 60 A 192.0.2.1",
                            {.signing = {.denial = Denial::none},
                             .servers = 2,
                             .servers_named_in = has_glue ? nullptr : &host})) {}

  // Of those for `count` new names, how many took less than `limit`.
  int answers_within(Duration limit, int count) {
    int within = 0;
    for (int left = count; left > 0; --left)
      within += world.ask(fmt::format("n{}.example. A", ++names)).elapsed < limit ? 1 : 0;
    return within;
  }

  World world;
  Authority& host = world.add_zone("host.", "", unsigned_zone);
  Authority& zone;
  int names = 0;
};

TEST_CASE("the nearer server of a zone without glue is found, whichever was looked up first") {
  for (const std::size_t nearer : {0U, 1U}) {
    TwoServers scene(false);
    scene.zone.behave({.delay = 100ms});
    scene.zone.server(nearer).delay = 20ms;
    scene.answers_within(0s, 200);
    CHECK(scene.answers_within(50ms, 100) >= 85);
  }
}

TEST_CASE_FIXTURE(TwoServers, "a second server is asked as soon as the first is late") {
  zone.behave({.delay = 10ms});
  answers_within(0s, 200);
  bool is_lost = false;
  zone.behave({.delay = 10ms, .rewrite = [&](auto&, Message& reply) {
                 if (!std::exchange(is_lost, true)) ++reply.header.id;
               }});
  const std::uint64_t timeouts = world.resolver().counters().timeouts;
  const Duration elapsed = world.ask("late.example. A").elapsed;
  CHECK(elapsed >= 50ms);
  CHECK(elapsed < 100ms);
  CHECK(world.resolver().counters().timeouts == timeouts);
}

TEST_CASE_FIXTURE(TwoServers, "one lost packet does not keep the nearer server out of use") {
  zone.behave({.delay = 100ms});
  zone.server().delay = 10ms;
  answers_within(0s, 200);
  zone.server().is_silent = true;
  answers_within(0s, 1);
  zone.server().is_silent = false;
  world.advance(11s);
  CHECK(answers_within(50ms, 100) >= 85);
}

TEST_CASE("a name is not minimised towards a zone that has answered it") {
  World world;
  world.add_zone("com.", "", unsigned_zone);
  world.add_zone("example.com.", "a.b 60 A 192.0.2.1\nc.b 60 A 192.0.2.2\nd.b 60 A 192.0.2.3",
                 unsigned_zone);
  world.ask("a.b.example.com. A");
  world.advance(4h);
  world.ask("a.b.example.com. A");
  CHECK(world.times_asked("a.b.example.com. A") == 2);
  CHECK(world.times_asked("b.example.com. A") == 1);
  // Other names are, and what that shows is kept again.
  world.ask("c.b.example.com. A");
  world.ask("d.b.example.com. A");
  CHECK(world.times_asked("b.example.com. A") == 2);
}

}  // namespace
}  // namespace anamed::test
