#include <fmt/core.h>

#include "responder/forecast.h"
#include "tests/unit/responder/serving.h"

namespace anamed::test {
namespace {

struct FetchingAhead : Serving {
  FetchingAhead() {
    settings.forecast = std::make_shared<Forecast>();
    responder.reconfigure(settings);
    site.behave({.delay = 30ms});
    cdn.behave({.delay = 30ms});
  }

  Duration wait_for(std::string_view question) {
    const Instant begun = world.clock.now();
    CHECK(ask(question).header.rcode == Rcode::no_error);
    return world.clock.now() - begun;
  }

  // Gives how many of them waited.
  int use_regularly(std::string_view question, int times, Duration period) {
    int waits = 0;
    for (int use = 0; use < times; ++use) {
      const Duration waited = wait_for(question);
      waits += waited > 0s ? 1 : 0;
      world.advance(period - waited);
    }
    return waits;
  }

  Authority& site = world.add_zone("site.",
                                   "www 60 A 192.0.2.1\nimg 60 A 192.0.2.2\n* 60 A 192.0.2.3\n"
                                   "alias 60 CNAME edge.cdn.",
                                   unsigned_zone);
  Authority& cdn = world.add_zone("cdn.", "edge 20 A 192.0.2.4", unsigned_zone);
};

TEST_CASE_FIXTURE(FetchingAhead, "a name in regular use stays fresh, also past its delegation") {
  use_regularly("www.site. A", 4, 45s);
  CHECK(use_regularly("www.site. A", 100, 45s) == 0);
}

TEST_CASE_FIXTURE(FetchingAhead, "a name on a timer is fetched once for each use") {
  use_regularly("alias.site. A", 4, 600s);
  const std::size_t before = world.times_asked("edge.cdn. A");
  CHECK(use_regularly("alias.site. A", 20, 600s) == 0);
  CHECK(world.times_asked("edge.cdn. A") - before == 20);
}

TEST_CASE_FIXTURE(FetchingAhead, "fetching ahead ends when use does") {
  use_regularly("www.site. A", 30, 45s);
  world.advance(2min);
  const std::size_t before = world.queries().size();
  world.advance(48h);
  CHECK(world.queries().size() == before);
}

TEST_CASE_FIXTURE(FetchingAhead, "nothing is fetched ahead once that is switched off") {
  use_regularly("www.site. A", 6, 100s);
  settings.forecast = nullptr;
  responder.reconfigure(settings);
  world.advance(100s);
  CHECK(use_regularly("www.site. A", 6, 100s) == 6);
}

TEST_CASE_FIXTURE(FetchingAhead, "nothing is fetched for a client that is no longer allowed") {
  use_regularly("www.site. A", 6, 100s);
  ask("www.site. A");
  settings.allow.clear();
  responder.reconfigure(settings);
  const std::size_t before = world.queries().size();
  world.advance(1h);
  CHECK(world.queries().size() == before);
}

TEST_CASE_FIXTURE(FetchingAhead, "the names that followed a name are fetched with it") {
  const auto load_page = [this](Duration pause) {
    ask("www.site. A");
    world.advance(200ms);
    const Duration waited = wait_for("img.site. A");
    world.advance(pause);
    return waited;
  };
  CHECK(load_page(7min) > 0s);
  CHECK(load_page(31min) == 0s);
  CHECK(load_page(2min) == 0s);
}

TEST_CASE_FIXTURE(FetchingAhead, "an expired alias and its target are fetched side by side") {
  ask("alias.site. A");
  world.advance(17min);
  CHECK(wait_for("alias.site. A") < 35ms);
}

TEST_CASE_FIXTURE(FetchingAhead, "AAAA is fetched with A while the client asks for it next") {
  for (int number = 0; number < 6; ++number) {
    ask(fmt::format("new{}.site. A", number));
    world.advance(2ms);
    CHECK((wait_for(fmt::format("new{}.site. AAAA", number)) > 0s) == (number < 2));
  }
  for (int number = 6; number < 10; ++number) ask(fmt::format("new{}.site. A", number));
  CHECK(world.times_asked("new8.site. AAAA") + world.times_asked("new9.site. AAAA") == 0);
}

TEST_CASE_FIXTURE(FetchingAhead, "random names and one burst earn no fetches") {
  for (int number = 0; number < 100; ++number) {
    ask(fmt::format("random{}.site. A", number));
    world.advance(1s);
  }
  for (int repeat = 0; repeat < 200; ++repeat) ask("www.site. A");
  world.advance(3h);
  CHECK(responder.statistics().prefetches == 0);
}

TEST_CASE("a client gets three fetches for two repeated questions, and no more") {
  Forecast forecast;
  const Asker asker;
  Instant now{1h};
  std::size_t expected = 0;
  const auto ask = [&](const std::string& name) {
    expected += forecast.note_question(*Name::parse(name), RrType::a, asker, true, now).now.size();
  };
  for (std::size_t round = 0; round < 50; ++round, now += 3s) {
    ask("leader.");
    for (int number = 0; number < 20; ++number) ask(fmt::format("n{}-{}.", round, number));
  }
  CHECK(expected > 0);
  CHECK(expected <= 49 * 3 / 2);
}

TEST_CASE("a flood of new names does not push out those in regular use") {
  Forecast forecast;
  const Asker asker;
  const Name regular = *Name::parse("regular.");
  Instant now{1h};
  for (int use = 0; use < 5; ++use)
    forecast.note_question(regular, RrType::a, asker, true, now += 600s);
  for (std::size_t number = 0; number < 2 * max_forecast_names; ++number)
    forecast.note_question(*Name::parse(fmt::format("n{}.", number)), RrType::a, asker, true, now);
  const Forecast::Plan plan = forecast.take_due(now + 599s);
  REQUIRE(plan.now.size() == 1);
  CHECK(plan.now.front().question.name == regular);
}

}  // namespace
}  // namespace anamed::test
