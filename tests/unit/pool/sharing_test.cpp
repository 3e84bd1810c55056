#include "cache/pool/pool_record.h"
#include "tests/unit/pool/simulated_pool.h"

namespace anamed::test {
namespace {

constexpr const char* pool_zone_text =
    "www 100 A 192.0.2.1\nmail 100 A 192.0.2.2\nalias 100 CNAME www\n*.wild 100 A 192.0.2.3";

struct TwoNodes {
  // The upstream queries that the action causes.
  std::size_t queries_for(const std::function<void()>& action) {
    const std::size_t before = world.queries().size();
    action();
    world.advance(1ms);
    return world.queries().size() - before;
  }

  Bytes& shared(std::string_view key) { return server.values.at(pool_key(key)); }

  void flush_everywhere(std::string_view name, bool is_of_zone) {
    const Flush flush = first.pool.flushes.next(name_of(name), is_of_zone, first.wall());
    first.apply(flush);
    second.apply(flush);
  }

  World world;
  Authority& zone = world.add_zone("example.", pool_zone_text);
  Authority& hashed =
      world.add_zone("hashed.", pool_zone_text, {.signing = {.denial = Denial::nsec3}});
  Authority& plain = world.add_zone("plain.", pool_zone_text, unsigned_zone);
  SimulatedPoolServer server{world.clock};
  PoolNode first{world, server};
  PoolNode second{world, server};
};

TEST_CASE_FIXTURE(TwoNodes, "a node gives another's answers without asking an authority") {
  for (const char* apex : {"example.", "hashed.", "plain."}) {
    for (const auto& [label, type] : {std::pair{"www.", " A"},
                                      {"alias.", " A"},
                                      {"www.", " TXT"},
                                      {"none.", " A"},
                                      {"a.b.wild.", " A"}}) {
      const std::string question = std::string(label) + apex + type;
      CAPTURE(question);
      const Response learned = first.ask(question, with_do);
      CHECK(queries_for([&] {
              const Response taken = second.ask(question, with_do);
              CHECK(taken.rcode == learned.rcode);
              CHECK(taken.security == learned.security);
              CHECK(taken.addresses == learned.addresses);
              CHECK(taken.full.authority.size() == learned.full.authority.size());
            }) == 0);
    }
  }
}

TEST_CASE_FIXTURE(TwoNodes, "delegations, servers' addresses and trust states are shared") {
  world.add_zone("glueless.example.", pool_zone_text, {.servers_named_in = &plain});
  first.ask("www.glueless.example. A");
  CHECK(queries_for([&] {
          CHECK(second.ask("mail.glueless.example. A").security == Security::secure);
        }) == 1);
}

TEST_CASE_FIXTURE(TwoNodes, "a node denies new names from another's ranges (RFC 8198)") {
  for (const char* apex : {".example. A", ".hashed. A"}) {
    for (int number = 0; number < 60; ++number) first.ask(numbered("n", number, apex));
    const auto ask_second = [&] {
      for (int number = 0; number < 60; ++number)
        CHECK(second.ask(numbered("n", number, apex)).rcode == Rcode::name_error);
    };
    CHECK(queries_for(ask_second) == 0);
  }
}

TEST_CASE_FIXTURE(TwoNodes, "a node learns of an ANAME from another's denial") {
  world.add_zone("shop.", "@ ANAME www.example.\n@ A 192.0.2.99").aname_place = AnamePlace::nowhere;
  first.ask("shop. TXT");
  first.ask("shop. A");
  second.ask("shop. TXT");
  CHECK(second.ask("shop. A").addresses == Addresses{"192.0.2.1"});
}

TEST_CASE_FIXTURE(TwoNodes, "a record with any byte changed, cut short or moved is a miss") {
  first.ask("www.plain. A");
  first.ask("mail.plain. A");
  const Bytes real = shared("answer:www.plain.:A");
  std::vector<Bytes> forged{shared("answer:mail.plain.:A"), {real.begin(), real.end() - 1}, {1}};
  for (std::size_t at = 0; at < real.size(); ++at) forged.emplace_back(real)[at] ^= 1;
  for (const Bytes& value : forged) {
    shared("answer:www.plain.:A") = value;
    PoolNode node(world, server);
    CHECK(queries_for(
              [&] { CHECK(node.ask("www.plain. A").addresses == Addresses{"192.0.2.1"}); }) == 1);
    CHECK(node.pool.bad == 1);
  }
}

TEST_CASE_FIXTURE(TwoNodes, "an answer with keys cannot stand in for a trust state") {
  first.ask("example. DNSKEY");
  shared("trust:example.:DNSKEY") = shared("answer:example.:DNSKEY");
  const std::size_t before = world.times_asked("example. DNSKEY");
  second.ask("www.example. A");
  CHECK(second.pool.bad > 0);
  CHECK(world.times_asked("example. DNSKEY") == before + 1);
}

TEST_CASE_FIXTURE(TwoNodes, "what a node learned under other terms is foreign") {
  SUBCASE("a negative anchor") { first.setup.anchors.add_negative(name_of("example.")); }
  SUBCASE("no anchor") { first.setup.anchors = {}; }
  SUBCASE("a least TTL") { first.setup.settings.min_ttl = 1h; }
  SUBCASE("a clock") { first.set_clock_ahead(10min); }
  SUBCASE("a route") {
    first.setup.policy = std::make_shared<const Policy>(
        Policy().with_routes({route_to("example.", Route::Kind::stub, zone.server())}));
  }
  first.reload();
  first.ask("www.example. A");
  const Response response = second.ask("www.example. A");
  CHECK(response.answer == records("www.example. 100 A 192.0.2.1"));
  CHECK(response.security == Security::secure);
  CHECK(world.times_asked("www.example. A") == 2);
  CHECK(second.pool.foreign > 0);
}

TEST_CASE_FIXTURE(TwoNodes, "a node with another secret gives nothing") {
  PoolNode stranger(world, server, std::string(32, 'x'));
  stranger.ask("www.example. A");
  second.ask("www.example. A");
  CHECK(second.pool.taken == 0);
  CHECK(second.pool.bad > 0);
}

TEST_CASE_FIXTURE(TwoNodes, "unchecked data serves only CD clients, and bogus data nobody") {
  zone.rewrite([](const Query& query, Message& reply) {
    if (query.is("www.example. A")) reply.answer.front().signatures = {};
  });
  first.ask("www.example. A", with_cd);
  CHECK(first.ask("www.example. A").rcode == Rcode::server_failure);
  CHECK(!server.values.contains(pool_key("answer:www.example.:A")));
  CHECK(queries_for([&] { second.ask("www.example. A", with_cd); }) == 0);
  CHECK(second.ask("www.example. A").rcode == Rcode::server_failure);
}

TEST_CASE_FIXTURE(TwoNodes, "a TTL never grows on the way") {
  std::string expected = "www.example. 70 A 192.0.2.1";
  SUBCASE("with equal clocks") {}
  SUBCASE("from a clock that is ahead") { first.set_clock_ahead(20s); }
  SUBCASE("to a clock that is behind") { second.set_clock_ahead(-20s); }
  SUBCASE("past the reader's limit") {
    second.setup.settings.max_ttl = 50s;
    second.reload();
    expected = "www.example. 20 A 192.0.2.1";
  }
  first.ask("www.example. A");
  world.advance(30s);
  CHECK(second.ask("www.example. A").answer == records(expected));
}

TEST_CASE_FIXTURE(TwoNodes, "an expired record that is put back is a miss") {
  first.ask("www.example. A");
  zone.replace("www 100 A 192.0.2.9");
  world.advance(100s);
  CHECK(second.ask("www.example. A").addresses == Addresses{"192.0.2.9"});
  CHECK(second.pool.outdated == 1);
}

TEST_CASE_FIXTURE(TwoNodes, "an old record that is put back does not follow a newer one") {
  first.ask("www.plain. A");
  const auto old = std::exchange(server.values, {});
  world.advance(5s);
  plain.replace("www 10 A 192.0.2.9");
  second.ask("www.plain. A");
  world.advance(11s);
  server.values = old;
  CHECK(second.ask("www.plain. A").addresses == Addresses{"192.0.2.9"});
}

TEST_CASE_FIXTURE(TwoNodes, "what was flushed does not come back, and what follows is shared") {
  first.ask("www.example. A");
  first.ask("new.example. A");
  first.ask("a.new.hashed. A");
  zone.replace("www 100 A 192.0.2.9\nnew 100 A 192.0.2.8");
  hashed.replace("a.new 100 A 192.0.2.7");
  SUBCASE("names") {
    for (const char* name : {"www.example.", "new.example.", "a.new.hashed."})
      flush_everywhere(name, false);
  }
  SUBCASE("everything") { flush_everywhere(".", true); }
  CHECK(second.ask("www.example. A").addresses == Addresses{"192.0.2.9"});
  CHECK(second.ask("new.example. A").addresses == Addresses{"192.0.2.8"});
  CHECK(second.ask("a.new.hashed. A").addresses == Addresses{"192.0.2.7"});
  CHECK(queries_for([&] { first.ask("www.example. A"); }) == 0);
}

TEST_CASE_FIXTURE(TwoNodes, "a node that has missed a flush gives the others nothing of the name") {
  second.apply(second.pool.flushes.next(name_of("www.plain."), false, second.wall()));
  world.advance(5s);
  first.ask("www.plain. A");
  CHECK(queries_for([&] { second.ask("www.plain. A"); }) == 1);
}

TEST_CASE_FIXTURE(TwoNodes, "a revoked zone ends on every node with its first delegation") {
  Authority& child = world.add_zone("ghost.plain.", "*.x 1 A 192.0.2.1", unsigned_zone);
  first.ask("www.plain. A");
  world.advance(50min);
  first.ask("a.x.ghost.plain. A");
  second.ask("b.x.ghost.plain. A");
  world.root().rewrite([](const Query&, Message& reply) { empty_out(reply, Rcode::refused); });
  world.advance(11min);
  const std::size_t before = child.query_count();
  CHECK(second.ask("c.x.ghost.plain. A").rcode == Rcode::server_failure);
  CHECK(child.query_count() == before);
}

TEST_CASE_FIXTURE(TwoNodes, "one node prefetches a name, and the others take its answer") {
  first.ask("www.example. A");
  second.ask("www.example. A");
  zone.behave({.delay = 100ms});
  world.advance(92s);
  for (int round = 0; round < 2; ++round) {
    first.ask("www.example. A");
    second.ask("www.example. A", {.refresh = round == 0});
    world.advance(3s);
  }
  CHECK(world.times_asked("www.example. A") == 2);
  CHECK(second.ask("www.example. A").answer == records("www.example. 94 A 192.0.2.1"));
}

TEST_CASE_FIXTURE(TwoNodes, "a server that is only just in time costs a question two waits") {
  server.delay = 4ms;
  world.add_zone("glueless.example.", pool_zone_text, {.servers_named_in = &plain});
  const Response response = first.ask("alias.glueless.example. A");
  CHECK(response.security == Security::secure);
  CHECK(response.elapsed <= 8ms);
}

TEST_CASE("a flush counts once, and not after a later one that includes it") {
  const UnixTime now{1000h};
  FlushList list;
  const Flush name = list.next(name_of("www.example."), false, now);
  CHECK(list.add(name, now, {}));
  CHECK(!list.add(name, now, {}));
  CHECK(list.latest_of(name_of("example."), false).number == 0);
  CHECK(list.latest_of(name_of("example."), true).number == name.number);
  CHECK(list.latest_of(name_of("a.www.example."), true).number == 0);

  const Flush zone = list.next(name_of("example."), true, now - 1h);
  CHECK(list.add(zone, now, {}));
  CHECK(list.all() == std::vector{zone});
  CHECK(!list.add(name, now, {}));
  list.forget_old(now + flush_memory);
  CHECK(list.size() == 0);
  CHECK(!list.add(zone, now + flush_memory, {}));
}

TEST_CASE("a full list of flushes gives way to one flush of everything") {
  const UnixTime now{1000h};
  FlushList list;
  for (int number = 0; std::cmp_less_equal(number, max_pool_flushes); ++number)
    list.add(list.next(name_of(numbered("n", number, ".example.")), false, now), now, {});
  REQUIRE(list.size() == 1);
  CHECK(list.latest_of(name_of("other."), false).number > 0);
}

}  // namespace
}  // namespace anamed::test
