#include "tests/unit/resolver/scenery.h"

namespace anamed::test {
namespace {

using LinkState = SimulatedNetwork::Link;

TEST_CASE("after an outage of any length, answers resume within 5 s, with stale ones meanwhile") {
  for (const Duration outage : {Duration{8s}, Duration{90s}, Duration{2h}}) {
    for (const LinkState state : {LinkState::silent, LinkState::no_route}) {
      World world;
      world.add_zone("example.", "www 5 A 192.0.2.1\nnew A 192.0.2.2", {.servers = 2});
      world.ask("www.example. A");
      world.advance(5s);
      world.network.ipv4 = state;
      for (const Instant end = world.clock.now() + outage; world.clock.now() < end;
           world.advance(outage / 50)) {
        CHECK(world.ask("www.example. A").ede == Ede::stale_answer);
        CHECK(world.ask("new.example. A").ede == Ede::no_reachable_authority);
      }
      CHECK(world.resolver().health().warnings.at(0).why == Why::uplink_down);
      world.network.ipv4 = LinkState::up;
      world.advance(5s);
      CHECK(world.ask("new.example. A").addresses == Addresses{"192.0.2.2"});
      CHECK(world.ask("www.example. A").source != Source::stale);
      CHECK(world.resolver().health().warnings.empty());
    }
  }
}

TEST_CASE("one silent zone is not taken for an outage") {
  World world;
  world.add_zone("example.").go_silent();
  for (int name = 0; name < 5; ++name) {
    CHECK(world.ask(numbered("n", name, ".example. A")).why == Why::servers_silent);
    world.advance(3s);
  }
  CHECK(world.resolver().health().warnings.empty());
}

TEST_CASE("with a fifth of all packets lost, fewer than one answer in a thousand is") {
  World world;
  world.add_zone("example.");
  constexpr int zones = 50;
  for (int zone = 0; zone < zones; ++zone) {
    world.add_zone(numbered("z", zone, ".example."), "* A 192.0.2.1",
                   {.signing = {.denial = zone % 10 == 0 ? Denial::nsec : Denial::none},
                    .servers = 1 + zone % 2});
  }
  world.network.loss = 0.36;  // A fifth each way.
  std::ptrdiff_t failures = 0;
  for (int round = 0; round < 60; ++round) {
    Addresses questions;
    for (int zone = 0; zone < zones; ++zone)
      questions.push_back(numbered("n", round, numbered(".z", zone, ".example. A")));
    failures +=
        std::ranges::count(world.ask_together(questions), Rcode::server_failure, &Response::rcode);
  }
  CHECK(failures < 3);
}

TEST_CASE("loss on a link whose queues add seconds costs as few answers") {
  World world;
  Authority& zone = world.add_zone("example.", "* A 192.0.2.1", unsigned_zone);
  world.ask("example. SOA");
  zone.behave({.delay = 1900ms, .loss = 0.2});
  std::ptrdiff_t failures = 0;
  for (int round = 0; round < 50; ++round) {
    Addresses questions;
    for (int name = 0; name < 100; ++name)
      questions.push_back(numbered("n", 100 * round + name, ".example. A"));
    failures +=
        std::ranges::count(world.ask_together(questions), Rcode::server_failure, &Response::rcode);
  }
  CHECK(failures < 5);
}

TEST_CASE("IPv6 that is configured but dead costs one slow question") {
  World world({.has_ipv6 = true});
  for (int zone = 0; zone < 40; ++zone) {
    world.add_zone(numbered("z", zone, "."), "www A 192.0.2.1", {.servers = 2, .has_ipv6 = true});
  }
  world.network.ipv6 = LinkState::silent;
  int slow = 0;
  for (int zone = 0; zone < 40; ++zone) {
    const Response response = world.ask(numbered("www.z", zone, ". A"));
    CHECK(response.rcode == Rcode::no_error);
    slow += response.elapsed > 0s ? 1 : 0;
    world.advance(1min);
  }
  CHECK(slow <= 1);
  CHECK(world.resolver().health().ipv6_unreachable);
}

TEST_CASE("a host with IPv6 alone resolves through glueless servers") {
  World world({.has_ipv6 = true});
  Authority& host = world.add_zone("host.", {}, {.has_ipv6 = true});
  world.add_zone("example.", "www A 192.0.2.1", {.has_ipv6 = true, .servers_named_in = &host});
  world.network.ipv4 = LinkState::no_route;
  CHECK(world.ask("www.example. A").security == Security::secure);
}

TEST_CASE("a network that intercepts port 53 is named, until it stops") {
  World world;
  world.add_zone("example.", "* A 192.0.2.1");
  Server& interceptor = world.add_forwarder();
  SUBCASE("from the start, by a resolver that answers") {}
  SUBCASE("from the start, by a resolver that refuses RD=0") { interceptor.lame = Rcode::refused; }
  SUBCASE("once the delegations are cached") {
    world.ask("zz.example. TXT");
    interceptor.lame = Rcode::refused;
  }
  world.network.interceptor = &interceptor;
  world.ask("first.example. A");
  world.advance(1s);
  CHECK(world.ask("second.example. A").why == Why::port_intercepted);
  CHECK(world.resolver().health().warnings.at(0).why == Why::port_intercepted);
  world.network.interceptor = nullptr;
  world.add_zone("other.", "www A 192.0.2.1");
  world.advance(1h);
  CHECK(world.ask("www.other. A").rcode == Rcode::no_error);
  CHECK(world.resolver().health().warnings.empty());
}

}  // namespace
}  // namespace anamed::test
