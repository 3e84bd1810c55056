// Where the chain of trust must not stand in the way of an honest answer.
#include "tests/unit/resolver/dnssec_checks.h"

namespace anamed::test {
namespace {

TEST_CASE("nothing below a proven unsigned cut needs a DS (RFC 4035 §4.3)") {
  for (const Denial child : {Denial::none, Denial::nsec}) {
    World world;
    Authority& plain = world.add_zone("plain.", "", unsigned_zone);
    ZoneOptions options{.signing = {.denial = child}};
    bool forwards = false;
    SUBCASE("with servers of its own") {}
    SUBCASE("on the same servers") { options.served_by = &plain; }
    SUBCASE("through a forwarder") { forwards = true; }
    world.add_zone("kid.plain.", "* A 192.0.2.1", options);
    Server& asked = forwards ? world.add_forwarder() : plain.server();
    if (forwards) set_routes(world, {route_to(".", Route::Kind::forward, asked)});
    asked.ignores = [](const Query& query) { return query.is("kid.plain. DS"); };
    // The second comes when the proof has expired and the delegations have not.
    for (const char* question : {"a.kid.plain. A", "b.kid.plain. A"}) {
      const Response response = world.ask(question);
      CHECK(outcome(response) == "insecure NOERROR");
      CHECK(response.elapsed == 0s);
      world.advance(10min);
    }
    CHECK(world.times_asked("kid.plain. DS") == 0);
  }
}

TEST_CASE("an unsigned NXDOMAIN for A does not hide the name's other types") {
  World world;
  Authority& zone = world.add_zone("plain.", "sip SRV 0 0 5060 host", unsigned_zone);
  tamper(zone, "sip.plain. A", [](Message& reply) { reply.header.rcode = Rcode::name_error; });
  CHECK(world.ask("sip.plain. A").rcode == Rcode::name_error);
  CHECK(world.ask("sip.plain. SRV").answer == records("sip.plain. SRV 0 0 5060 host.plain."));
}

TEST_CASE("a type that a signed zone's servers fail is denied by another type's proof") {
  World world;
  world.add_zone("example.", "www A 192.0.2.1")
      .behave({.delay = 10ms, .rewrite = [](const Query& query, Message& reply) {
                 if (query.is("www.example. AAAA")) empty_out(reply, Rcode::server_failure);
                 if (query.is("example. DNSKEY") && query.is_udp()) reply.header.truncated = true;
               }});
  CHECK(outcome(world.ask("www.example. AAAA")) == "secure NODATA");
}

TEST_CASE("a type that fails is not denied if the name has it, or if the zone is unsigned") {
  World world;
  const ReplyHook fail_aaaa = [](const Query& query, Message& reply) {
    if (query.question().type == RrType::aaaa) empty_out(reply, Rcode::server_failure);
  };
  world.add_zone("example.", "www AAAA 2001:db8::1").rewrite(fail_aaaa);
  world.add_zone("plain.", "www A 192.0.2.1", unsigned_zone).rewrite(fail_aaaa);
  for (int time = 0; time < 3; ++time)
    CHECK(world.ask("www.example. AAAA").rcode == Rcode::server_failure);
  CHECK(world.times_asked("www.example. PTR") == 1);
  CHECK(world.ask("www.plain. AAAA").rcode == Rcode::server_failure);
  CHECK(world.times_asked("www.plain. PTR") == 0);
}

TEST_CASE("the most NSEC3 iterations that are accepted are affordable at any depth") {
  for (const int depth : {32, 120}) {
    World world;
    world.add_zone("deep.", deep_name(depth / 2, "a") + " TXT here",
                   {.signing = {.denial = Denial::nsec3, .iterations = 50}});
    CHECK(outcome(world.ask(deep_name(depth, "a.deep. PTR"))) == "secure NXDOMAIN");
    world.settings().qname_minimisation = false;
    CHECK(outcome(world.ask(deep_name(depth / 2 - 1, "y.") +
                            deep_name(depth / 2 - 1, "a.deep. PTR"))) == "secure NXDOMAIN");
  }
}

TEST_CASE("a zone may prove that an anchored zone below it does not exist (RFC 6840 §5.10)") {
  World world;
  Authority& zone = world.add_zone("example.");
  world.trust(zone.ds());
  world.trust(Zone("sub.example.", "").ds());
  for (const char* question : {"www.sub.example. A", "sub.example. DNSKEY"}) {
    CHECK(outcome(world.ask(question)) == "secure NXDOMAIN");
  }
  world.cache().flush_zone(Name());
  zone.damage("* NSEC", corrupt_signatures);
  CHECK(world.ask("www.sub.example. A").rcode == Rcode::server_failure);
}

TEST_CASE("a deep chain of cuts is given up once, when the question's time is spent") {
  World world;
  std::string apex = "example.";
  Authority* zone = &world.add_zone(apex);
  // Work that doubled at each cut would never end.
  for (int depth = 0; depth < 30; ++depth) {
    zone->server().ignores = [](const Query& query) { return query.question().type == RrType::ds; };
    apex.insert(0, "a.b.");
    zone = &world.add_zone(apex, "* A 192.0.2.1");
    REQUIRE(world.ask("unchecked." + apex + " A", with_cd).addresses == Addresses{"192.0.2.1"});
  }
  const Response response = world.ask("www." + apex + " A");
  CHECK(outcome(response) == "SERVFAIL chain_of_trust_unavailable");
  CHECK(response.elapsed <= 10s);
}

TEST_CASE("a zone far below its parent is secure through a forwarder") {
  World world;
  world.add_zone("arpa.", "", {.signing = {.denial = Denial::nsec3, .iterations = 50}});
  const std::string apex = deep_name(31, "arpa.");
  world.add_zone(apex, "www A 192.0.2.1");
  Server& forwarder = world.add_forwarder();
  set_routes(world, {route_to(".", Route::Kind::forward, forwarder)});
  CHECK(outcome(world.ask("www." + apex + " A")) == "secure NOERROR");
}

TEST_CASE("a name on the way is asked for once (RFC 9156 §3)") {
  World world;
  world.add_zone("plain.", "app A 192.0.2.1\n*.app A 192.0.2.2", unsigned_zone);
  SUBCASE("when a client has asked for it") { world.ask("app.plain. A"); }
  SUBCASE("when none has") {}
  for (int number = 0; number < 6; ++number) {
    CHECK(world.ask(numbered("n", number, ".app.plain. A")).addresses == Addresses{"192.0.2.2"});
  }
  CHECK(world.times_asked("app.plain. A") == 1);
}

TEST_CASE("the root's servers are given without RD, as dig +trace asks for them") {
  World world;
  CHECK(world.ask(". NS", {.recursion_desired = false}).answer == records(". NS ns1."));
  CHECK(world.ask(". SOA", {.recursion_desired = false}).rcode == Rcode::refused);
}

struct LanRoute {
  void route(std::string_view zone, Route::Kind kind, bool validates = true) {
    router.addresses = {*IpAddress::parse("192.168.1.1")};
    world.add_private_zone(router, zone, "* A 10.0.0.2");
    Route lan = route_to(zone, kind, router);
    lan.validates = validates;
    set_routes(world, {lan});
  }
  void cut_uplink() {
    world.root().go_silent();
    example.go_silent();
  }

  World world;
  Authority& example = world.add_zone("example.", "www A 192.0.2.1");
  Server& router = world.network.add_server();
};

TEST_CASE_FIXTURE(LanRoute, "a route to the LAN answers from a cold start with no uplink") {
  SUBCASE("a forward") { route("my.lab.", Route::Kind::forward); }
  SUBCASE("a stub") { route("my.lab.", Route::Kind::stub); }
  cut_uplink();
  const Response first = world.ask("first.my.lab. A");
  CHECK(first.answer == records("first.my.lab. 30 A 10.0.0.2"));
  CHECK(first.why == Why::route_unchecked);
  CHECK(first.elapsed == 250ms);
  for (int number = 0; number < 20; ++number) {
    const Response response = world.ask(numbered("n", number, ".my.lab. A"));
    CHECK(response.addresses == Addresses{"10.0.0.2"});
    CHECK(response.elapsed == 0s);
    world.advance(7s);
  }
}

TEST_CASE_FIXTURE(LanRoute, "a route to the LAN does not wait when its proof has expired") {
  route("my.lab.", Route::Kind::forward);
  CHECK(world.ask("a.my.lab. A").why == Why::private_route);
  cut_uplink();
  world.advance(2h);
  const Response response = world.ask("b.my.lab. A");
  CHECK(response.answer == records("b.my.lab. 30 A 10.0.0.2"));
  CHECK(response.ede == Ede::stale_answer);
  CHECK(response.elapsed == 0s);
}

TEST_CASE_FIXTURE(LanRoute,
                  "a route that hides a signed zone fails, and the reason names the key") {
  route("example.", Route::Kind::forward);
  const Response response = world.ask("a.example. A");
  CHECK(response.rcode == Rcode::server_failure);
  CHECK(response.text.find("example. is signed in the public DNS; if its [[forward]] leads to a "
                           "private zone, set validate = false") != std::string::npos);
  cut_uplink();
  world.advance(2h);
  CHECK(world.ask("b.example. A").rcode == Rcode::server_failure);

  route("example.", Route::Kind::forward, false);
  const Response unvalidated = world.ask("a.example. A");
  CHECK(unvalidated.answer == records("a.example. A 10.0.0.2"));
  CHECK(unvalidated.why == Why::route_not_validated);
  CHECK(unvalidated.queries == 1);
}

TEST_CASE_FIXTURE(LanRoute, "a public denial that the router passes on hides no private name") {
  SUBCASE("at a private address") { route("my.lab.", Route::Kind::forward); }
  SUBCASE("at a public one") {
    world.add_private_zone(router, "my.lab.", "* A 10.0.0.2");
    set_routes(world, {route_to("my.lab.", Route::Kind::forward, router)});
  }
  const auto deny = replay(world.root().answer(question_of("my.lab. A")));
  router.rewrite = [&](const Query& query, Message& reply) {
    if (query.question().type != RrType::a) deny(reply);
  };
  for (const char* question : {"nas.my.lab. AAAA", "my.lab. SOA"})
    CHECK(outcome(world.ask(question)) == "insecure NXDOMAIN");
  CHECK(world.ask("nas.my.lab. A").addresses == Addresses{"10.0.0.2"});
  CHECK(world.ask("printer.my.lab. A").addresses == Addresses{"10.0.0.2"});
}

TEST_CASE_FIXTURE(LanRoute, "a route to a public address waits for its proof") {
  world.add_private_zone(router, "my.lab.", "* A 10.0.0.2");
  set_routes(world, {route_to("my.lab.", Route::Kind::forward, router)});
  cut_uplink();
  CHECK(outcome(world.ask("a.my.lab. A")) == "SERVFAIL chain_of_trust_unavailable");
}

}  // namespace
}  // namespace anamed::test
