#include "tests/unit/resolver/scenery.h"

namespace anamed::test {
namespace {

struct ExpiringZone {
  World world;
  Authority& zone =
      world.add_zone("example.", "www 60 A 192.0.2.1\nother 60 A 192.0.2.2\nnow 0 A 192.0.2.3");

  void expire_in_silence(Duration time = 61s) {
    zone.go_silent();
    world.advance(time);
  }
};

TEST_CASE_FIXTURE(
    ExpiringZone,
    "a client gets stale data with TTL 30 after 1.8 s, and the refresh goes on (RFC 8767 §4, §5)") {
  world.ask("www.example. A");
  world.advance(61s);
  zone.replace("www 60 A 192.0.2.9");
  zone.behave({.delay = 3s});
  const Response response = world.ask("www.example. A");
  CHECK(response.answer == records("www.example. 30 A 192.0.2.1"));
  CHECK(response.ede == Ede::stale_answer);
  CHECK(response.security == Security::secure);
  CHECK(response.elapsed == 1800ms);
  world.advance(2s);
  CHECK(world.ask("www.example. A").addresses == Addresses{"192.0.2.9"});
}

TEST_CASE_FIXTURE(ExpiringZone, "fresh data is preferred where it comes in time (RFC 8767 §5)") {
  world.ask("www.example. A");
  world.advance(61s);
  zone.replace("www 60 A 192.0.2.9");
  CHECK(world.ask("www.example. A").addresses == Addresses{"192.0.2.9"});
}

TEST_CASE_FIXTURE(ExpiringZone,
                  "stale data comes at once when the authorities are known to be down") {
  world.ask_together({"www.example. A", "other.example. A"});
  expire_in_silence();
  world.ask("www.example. A");
  world.advance(10s);
  const Response response = world.ask("other.example. A");
  CHECK(response.ede == Ede::stale_answer);
  CHECK(response.elapsed == 0s);
}

TEST_CASE_FIXTURE(ExpiringZone,
                  "an error from the authority does not replace the old data (RFC 8767 §4)") {
  world.ask("www.example. A");
  world.advance(61s);
  zone.behave({.lame = Rcode::server_failure});
  CHECK(world.ask("www.example. A").ede == Ede::stale_answer);
}

TEST_CASE_FIXTURE(ExpiringZone, "a stale NXDOMAIN has its own code (RFC 8914 §4.20)") {
  world.ask("gone.example. A");
  expire_in_silence(301s);
  const Response response = world.ask("gone.example. A");
  CHECK(response.rcode == Rcode::name_error);
  CHECK(response.ede == Ede::stale_name_error);
}

TEST_CASE_FIXTURE(ExpiringZone, "some data is never served stale") {
  std::string question = "www.example. A";
  Duration wait = 61s;
  SUBCASE("with serve-stale off") { world.settings().serve_stale = false; }
  SUBCASE("past max-stale") { wait = 25h; }
  SUBCASE("with a TTL of 0") { question = "now.example. A"; }
  SUBCASE("if it was bogus") { zone.damage("www A", corrupt_signatures); }
  world.ask(question);
  expire_in_silence(wait);
  CHECK(world.ask(question).rcode == Rcode::server_failure);
}

TEST_CASE_FIXTURE(ExpiringZone, "stale data has no AD once its signature has expired") {
  zone.signing().validity.expiration = start_time + 1h;
  REQUIRE(world.ask("www.example. A").security == Security::secure);
  expire_in_silence(2h);
  const Response response = world.ask("www.example. A");
  CHECK(response.ede == Ede::stale_answer);
  CHECK(response.security == Security::insecure);
}

TEST_CASE_FIXTURE(ExpiringZone,
                  "an answer that a newer one replaced does not come back (RFC 8767 §7)") {
  world.ask("www.example. A");
  world.advance(61s);
  zone.remove("www A");
  SUBCASE("by a CNAME") { zone.add("www 60 CNAME other"); }
  SUBCASE("by NXDOMAIN") { REQUIRE(world.ask("www.example. AAAA").rcode == Rcode::name_error); }
  world.ask("www.example. TXT");
  expire_in_silence(10min);
  CHECK(world.ask("www.example. A").addresses != Addresses{"192.0.2.1"});
}

TEST_CASE_FIXTURE(ExpiringZone,
                  "data in use is refreshed before it expires, and nobody waits for it") {
  CHECK(world.ask("www.example. A").full.refresh_after == 54s);
  world.advance(55s);
  zone.behave({.delay = 50ms});
  SUBCASE("by a hit in the cache") { CHECK(world.ask("www.example. A").elapsed == 0s); }
  SUBCASE("for a cached packet") {
    CHECK(world.ask("www.example. A", {.refresh = true}).full.keep_for == 60s);
  }
  world.advance(10s);
  CHECK(world.ask("www.example. A").source == Source::cache);
  CHECK(world.times_asked("www.example. A") == 2);
}

TEST_CASE_FIXTURE(ExpiringZone, "a CD client's refresh of validated data is validated, and kept") {
  world.ask("www.example. A");
  world.advance(55s);
  for (int hit = 0; hit < 3; ++hit) {
    world.ask("www.example. A", with_cd);
    world.advance(1s);
  }
  world.advance(10s);
  CHECK(world.ask("www.example. A").security == Security::secure);
  CHECK(world.times_asked("www.example. A") == 2);
}

TEST_CASE_FIXTURE(ExpiringZone, "prefetch adds at most a ninth to the queries for a busy name") {
  for (const int ttl : {5, 10, 19, 60}) {
    zone.add(numbered("n", ttl, numbered(" ", ttl, " A 192.0.2.1")));
    const std::string question = numbered("n", ttl, ".example. A");
    for (int second = 0; second < 90 * ttl; ++second) {
      world.ask(question);
      world.advance(1s);
    }
    CHECK(world.times_asked(question) <= 100 + 1);
  }
}

TEST_CASE_FIXTURE(ExpiringZone, "nothing is refreshed with prefetch off") {
  world.settings().prefetch = false;
  CHECK(!world.ask("www.example. A").full.refresh_after);
  world.advance(59s);
  CHECK(world.ask("www.example. A").queries == 0);
}

TEST_CASE_FIXTURE(ExpiringZone,
                  "a failure is cached for 5 s, and longer each time (RFC 9520 §3.2)") {
  world.ask("other.example. A");
  zone.behave({.lame = Rcode::server_failure});
  for (const Duration hold : {5s, 10s, 20s, 30s, 30s}) {
    CHECK(world.ask("www.example. A").queries > 0);
    world.advance(hold - 1ms);
    const Response cached = world.ask("www.example. A");
    CHECK(cached.queries == 0);
    CHECK(cached.ede == Ede::no_reachable_authority);
    CHECK(cached.has(Ede::cached_error));
    world.advance(1ms);
  }
}

TEST_CASE_FIXTURE(
    ExpiringZone,
    "a silent server gets one question three times at most over a transport (RFC 9520 §3.1)") {
  world.ask("other.example. A");
  zone.go_silent();
  const Response response = world.ask("www.example. A");
  CHECK(response.why == Why::servers_silent);
  CHECK(response.elapsed == 4s);
  CHECK(world.times_asked("www.example. A") == 3 + 1);
  CHECK(response.spent.queries_tcp == 1);
}

TEST_CASE("tries over UDP still count after TCP has failed (RFC 9520 §3.1)") {
  World world;
  Authority& zone = world.add_zone("plain.", "www A 192.0.2.1", unsigned_zone);
  world.ask("plain. SOA");
  // Over TCP it rejects EDNS, and then replies with another ID.
  zone.behave({.ignores = &Query::is_udp, .rewrite = [](const Query& query, Message& reply) {
                 if (!query.message.edns) ++reply.header.id;
                 reply = {.header = reply.header, .question = reply.question};
                 reply.header.rcode = Rcode::refused;
               }});
  const Response response = world.ask("www.plain. A");
  CHECK(response.rcode == Rcode::server_failure);
  CHECK(response.spent.queries_tcp == 2);
  CHECK(world.times_asked("www.plain. A") == 3 + 2);
}

TEST_CASE_FIXTURE(ExpiringZone, "an answer does not come back after a denial that was inferred") {
  zone.add("a.b 60 A 192.0.2.1");
  REQUIRE(world.ask("a.b.example. A").rcode == Rcode::no_error);
  zone.remove("a.b A");
  world.advance(301s);
  SUBCASE("from a name error above it") { world.settings().aggressive_nsec = false; }
  SUBCASE("from a cached range") { world.ask("c.example. A"); }
  REQUIRE(world.ask("a.b.example. A").rcode == Rcode::name_error);
  expire_in_silence(10min);
  CHECK(world.ask("a.b.example. A").addresses.empty());
}

TEST_CASE_FIXTURE(ExpiringZone,
                  "a TTL with its high bit set is long, and is capped (RFC 8767 §4)") {
  zone.damage("www A", [](RrSet& rrset) { rrset.ttl = Ttl{0x80000001}; });
  world.settings().validate = false;
  CHECK(world.ask("www.example. A").answer == records("www.example. 86400 A 192.0.2.1"));
}

TEST_CASE_FIXTURE(
    ExpiringZone,
    "a zone that is down is not asked for each name, nor its parent (RFC 9520 §3.3)") {
  world.ask("www.example. A");
  expire_in_silence(10min);
  const std::size_t at_parent = world.root().query_count();
  const std::size_t at_zone = zone.query_count();
  for (int name = 0; name < 100; ++name) {
    REQUIRE(world.ask(numbered("n", name, ".example. A")).rcode == Rcode::server_failure);
  }
  CHECK(world.root().query_count() - at_parent <= 4);
  CHECK(zone.query_count() - at_zone <= 10);
}

}  // namespace
}  // namespace anamed::test
