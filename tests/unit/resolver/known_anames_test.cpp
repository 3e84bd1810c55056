#include "resolver/known_anames.h"

#include "tests/unit/resolver/scenery.h"

namespace anamed::test {
namespace {

const UnixTime some_time{1'800'000'000s};

AnameSighting sighting_of(std::string_view owner, std::string_view zone, Ttl later = {}) {
  return {.zone = name_of(zone), .owner = name_of(owner), .time = some_time + later};
}

TEST_CASE("the known ANAMEs are bounded, and the zone that was seen longest ago gives way") {
  KnownAnames known;
  for (int number = 0; number < 100; ++number)
    known.note(sighting_of(numbered("n", number, ".wild."), "wild."));
  CHECK(known.list().size() == max_anames_per_zone);
  for (int number = 1; number <= static_cast<int>(max_aname_zones); ++number) {
    const std::string zone = numbered("z", number, ".");
    known.note(sighting_of(zone, zone, Ttl{number}));
  }
  CHECK(known.list().size() == max_aname_zones);
  CHECK(!known.is_zone_probed(name_of("wild.")));
  CHECK(known.is_zone_probed(name_of("z1.")));
}

TEST_CASE("a zone is forgotten with its last ANAME, after fruitless probes, or in time") {
  KnownAnames known;
  const Name zone = name_of("example.");
  const auto probe_in_vain = [&](int times) {
    for (int number = 0; number < times; ++number)
      known.note_absence(zone, {name_of(numbered("n", number, ".example.")), RrType::aname});
  };
  SUBCASE("its last ANAME") {
    known.note(sighting_of("example.", "example."));
    known.note(sighting_of("www.example.", "example."));
    probe_in_vain(2 * max_fruitless_probes);
    REQUIRE(!known.is_zone_probed(zone));
    known.note(sighting_of("example.", "example."));
    known.note_absence(zone, {zone, RrType::aname});
    known.note_absence(zone, {name_of("www.example."), RrType{65280}});
    REQUIRE(known.is_zone_probed(zone));
    known.note_absence(zone, {name_of("www.example."), RrType::aname});
  }
  SUBCASE("fruitless probes") {
    known.note({.zone = zone, .time = some_time});
    probe_in_vain(max_fruitless_probes - 1);
    REQUIRE(known.is_zone_probed(zone));
    probe_in_vain(1);
  }
  SUBCASE("probes of its last owner that fail") {
    for (int round = 0; round < 2; ++round) {
      known.note(sighting_of("example.", "example."));
      for (int count = 1; count < max_fruitless_probes; ++count)
        known.note_failed_probe(zone, zone);
      REQUIRE(known.evidence_for(zone));
    }
    known.note_failed_probe(zone, zone);
  }
  SUBCASE("in time") {
    known.note(sighting_of("example.", "example."));
    known.drop_expired(some_time + aname_remembered_for);
    REQUIRE(known.is_zone_probed(zone));
    known.drop_expired(some_time + aname_remembered_for + 1s);
  }
  CHECK(known.empty());
}

TEST_CASE("new zones renew the cached packets at most once in 10 s, and none is left out") {
  KnownAnames known;
  const Instant start{1h};
  CHECK(known.plan_packet_renewal(start) == start);
  CHECK(known.plan_packet_renewal(start + 1s) == start + 10s);
  CHECK(!known.plan_packet_renewal(start + 9s));
  CHECK(known.plan_packet_renewal(start + 1h) == start + 1h);
}

TEST_CASE("drift lasts from the first comparison in a row that found a difference") {
  KnownAnames known;
  known.note(sighting_of("example.", "example."));
  const auto compare = [&](std::uint32_t outdated, Ttl later) {
    known.note_drift(question_of("example. A"), {2, outdated, 0, some_time + later});
    return known.list().front().ipv4->since;
  };
  CHECK(!compare(0, 0s));
  CHECK(compare(1, 10s) == some_time + 10s);
  CHECK(compare(2, 20s) == some_time + 10s);
  CHECK(!compare(0, 30s));
}

TEST_CASE("an ANAME that came through a forwarder unsigned makes no other name be probed") {
  World world;
  world.add_zone("cdn.", "edge A 198.51.100.1", unsigned_zone);
  world.add_zone("shop.", "@ ANAME edge.cdn.\n@ A 192.0.2.1", unsigned_zone).aname_place =
      AnamePlace::nowhere;
  world.add_zone("other.", "@ A 192.0.2.1", unsigned_zone);
  set_routes(world, {route_to(".", Route::Kind::forward, world.add_forwarder())});
  world.ask("shop. ANAME");
  CHECK(world.ask("shop. A").addresses == Addresses{"198.51.100.1"});
  world.ask("other. A");
  CHECK(world.times_asked("other. ANAME") == 0);
}

}  // namespace
}  // namespace anamed::test
