// What a forged reply may and may not change. tests/forger/ generates many more of these.
#include "tests/unit/resolver/dnssec_checks.h"

namespace anamed::test {
namespace {

void put_answer(Message& reply, std::vector<RrSet> answer) {
  empty_out(reply, Rcode::no_error);
  reply.answer = std::move(answer);
}

TEST_CASE("a key set that only the ZSK signed is bogus, however it is asked for (RFC 4035 §5.2)") {
  World world;
  Authority& zone = world.add_zone("example.", "www A 192.0.2.1");
  const SigningKey rogue;
  RrSet keys{zone.apex(), RrType::dnskey, 1h};
  keys.rdatas.add(rogue.dnskey());
  keys.signatures.add(zone.keys().at(1).sign(keys, zone.apex()));
  RrSet address = rrset_of("www.example. A 203.0.113.66");
  address.signatures.add(rogue.sign(address, zone.apex()));
  zone.rewrite([&](const Query& query, Message& reply) {
    if (query.is("example. ANY")) put_answer(reply, {keys});
    if (query.is("www.example. A")) put_answer(reply, {address});
  });
  CHECK(outcome(world.ask("example. ANY")) == "SERVFAIL no_key_matches_ds");
  CHECK(outcome(world.ask("www.example. A")) == "SERVFAIL signing_key_missing");
  CHECK(outcome(world.ask("example. DNSKEY")) == "secure NOERROR");
}

TEST_CASE("a failure ends with the forged referral that caused it") {
  World world;
  Authority& parent = world.add_zone("example.", "");
  world.add_zone("shop.example.", "* A 192.0.2.1");
  Authority& forgers = world.add_zone("forger.", "");
  SUBCASE("when its server refuses") {}
  SUBCASE("when its server gives unsigned data") {
    forgers.rewrite([](const Query& query, Message& reply) {
      if (query.is("www.shop.example. A"))
        put_answer(reply, {rrset_of("www.shop.example. A 203.0.113.66")});
    });
  }
  parent.rewrite([&](const Query&, Message& reply) {
    for (RrSet& rrset : reply.authority) {
      if (rrset.type == RrType::ns)
        rrset = rrset_of("shop.example. 300 NS " + forgers.server().name.to_string());
    }
  });
  REQUIRE(world.ask("www.shop.example. A").rcode == Rcode::server_failure);
  parent.recover();
  for (int second = 0; second < 305; second += 5) {
    world.ask("www.shop.example. A");
    world.advance(5s);
  }
  CHECK(world.ask("www.shop.example. A").security == Security::secure);
}

TEST_CASE("an ANAME that is forged over UDP does not change its owner's addresses") {
  World world;
  Authority& zone =
      world.add_zone("example.", "www A 192.0.2.1\nevil A 203.0.113.66", unsigned_zone);
  zone.rewrite([](const Query& query, Message& reply) {
    if (query.is("www.example. ANAME") && query.is_udp())
      put_answer(reply, {rrset_of("www.example. ANAME evil.example.")});
  });
  world.ask("www.example. ANAME");
  CHECK(world.ask("www.example. A").addresses == std::vector<std::string>{"192.0.2.1"});
}

TEST_CASE("the unsigned tail of an alias is not believed (RFC 2181 §5.4.1)") {
  World world;
  Authority& parent = world.add_zone("example.", "www A 192.0.2.1", unsigned_zone);
  world.add_zone("sub.example.", "www A 192.0.2.1", unsigned_zone);
  for (const std::string target : {"www.sub.example.", "www.example."}) {
    REQUIRE(world.ask(target + " A").addresses == Addresses{"192.0.2.1"});
    const std::string alias = numbered("r", static_cast<int>(target.size()), ".example.");
    tamper(parent, alias + " A", [&](Message& reply) {
      put_answer(reply,
                 {rrset_of(alias + " CNAME " + target), rrset_of(target + " A 203.0.113.66")});
    });
    CHECK(world.ask(alias + " A").addresses == Addresses{"192.0.2.1"});
    CHECK(world.ask(target + " A").addresses == Addresses{"192.0.2.1"});
  }
}

TEST_CASE("an unsigned reply stands for the question that it answers, and for no other") {
  World world;
  Authority& zone = world.add_zone("example.", "www A 192.0.2.1\nwww TXT true", unsigned_zone);
  std::string forged = "www.example. A";
  Message forgery;
  SUBCASE("a CNAME") { forgery.answer = {rrset_of("www.example. CNAME example.")}; }
  SUBCASE("a DNAME") { forgery.answer = {rrset_of("example. DNAME elsewhere.")}; }
  SUBCASE("an NXDOMAIN") { forgery = zone.answer(question_of("gone.example. A")); }
  SUBCASE("an NXDOMAIN for ANY") {
    forged = "www.example. ANY";
    forgery = zone.answer(question_of("gone.example. A"));
  }
  SUBCASE("data for ANY") {
    forged = "www.example. ANY";
    forgery.answer = {rrset_of("www.example. TXT forged")};
  }
  tamper(zone, forged, replay(forgery));
  world.ask(forged);
  world.advance(1s);
  CHECK(world.ask("www.example. TXT").answer == records("www.example. TXT true"));
  CHECK(world.ask(forged).queries == 0);
}

TEST_CASE("a root key set that is signed ahead of time is bogus, and changes nothing else") {
  World world;
  world.add_zone("example.", "www A 192.0.2.1");
  RrSet early = world.root().rrset("@ DNSKEY");
  early.signatures = {};
  const UnixTime later = start_time + std::chrono::days{120};
  early.signatures.add(world.root().keys().at(0).sign(early, Name(), {later, later + 500h}));
  int forgeries = 1;
  SUBCASE("once") {}
  SUBCASE("each time") { forgeries = 100; }
  tamper(world.root(), ". DNSKEY", [&](Message& reply) {
    if (forgeries-- > 0) reply.answer = {early};
  });
  const std::string expected =
      forgeries == 1 ? "secure NOERROR" : "SERVFAIL signature_not_yet_valid";
  CHECK(outcome(world.ask("www.example. A")) == expected);
  CHECK(world.resolver().health().warnings.empty());
  forgeries = 0;
  world.advance(60s);
  CHECK(outcome(world.ask("www.example. A")) == "secure NOERROR");
}

TEST_CASE("clock recovery ends when the root's signatures fit the clock, or it is turned off") {
  World world;
  world.add_zone("example.", "* A 192.0.2.1");
  const UnixTime later = start_time + std::chrono::days{60};
  world.root().signing().validity = {later, later + 500h};
  REQUIRE(world.ask("a.example. A").has(Why::clock_behind));
  world.root().signing().validity = {};
  SUBCASE("at the next root signature") { world.ask("gone. A"); }
  SUBCASE("with no question from a client") {
    world.advance(30s);
    world.resolver().run_maintenance();
    world.advance(1s);
  }
  SUBCASE("at a reload") { world.settings().clock_recovery = false; }
  CHECK(world.resolver().health().warnings.empty());
  const Response response = world.ask("b.example. A");
  CHECK(outcome(response) == "secure NOERROR");
  CHECK_FALSE(response.has(Why::clock_behind));
}

TEST_CASE("a signed ANAME whose siblings were stripped is no denial") {
  World world;
  Authority& zone = world.add_zone("example.", "site ANAME www.cdn.\nsite A 192.0.2.1");
  Authority& cdn = world.add_zone("cdn.", "www A 192.0.2.2", unsigned_zone);
  tamper(zone, "site.example. A", [](Message& reply) { drop_type(reply.answer, RrType::a); });
  SUBCASE("a client that is substituted in any case gets the target") {
    CHECK(world.ask("site.example. A").addresses == Addresses{"192.0.2.2"});
    CHECK(outcome(world.ask("site.example. A", with_do)) == "SERVFAIL proof_missing");
    zone.recover();
    world.advance(60s);
    CHECK(world.ask("site.example. A", with_do).addresses == Addresses{"192.0.2.1"});
    return;
  }
  SUBCASE("with substitution off") { world.settings().substitute_aname = false; }
  SUBCASE("where secure siblings would stay") { world.settings().keep_secure = true; }
  SUBCASE("when the target fails") { cdn.behave({.lame = Rcode::refused}); }
  CHECK(outcome(world.ask("site.example. A")) == "SERVFAIL proof_missing");
}

TEST_CASE("a lone ANAME is no denial while the clock is behind") {
  World world;
  Authority& zone = world.add_zone("example.", "site ANAME www.cdn.\nsite A 192.0.2.1");
  world.add_zone("cdn.", "www A 192.0.2.2", unsigned_zone);
  const UnixTime later = start_time + std::chrono::days{2};
  world.root().signing().validity = {later, later + 500h};
  REQUIRE(world.ask("example. SOA").has(Why::clock_behind));
  tamper(zone, "site.example. A", [](Message& reply) { drop_type(reply.answer, RrType::a); });
  CHECK(outcome(world.ask("site.example. A", with_do)) == "SERVFAIL proof_missing");
}

TEST_CASE("the public denial of a routed zone that has its own anchor is not believed") {
  World world;
  Server& server = world.network.add_server();
  world.trust(world.add_private_zone(server, "lab.", "www A 10.0.0.1", {}).ds());
  SUBCASE("a forward") { set_routes(world, {route_to("lab.", Route::Kind::forward, server)}); }
  SUBCASE("a stub") { set_routes(world, {route_to("lab.", Route::Kind::stub, server)}); }
  const auto deny = replay(world.root().answer(question_of("lab. A")));
  server.rewrite = [&](const Query& query, Message& reply) {
    if (query.is("www.lab. TXT")) deny(reply);
  };
  CHECK(outcome(world.ask("www.lab. TXT")) == "SERVFAIL foreign_signer");
  CHECK(outcome(world.ask("www.lab. A")) == "secure NOERROR");
}

TEST_CASE("a forged FORMERR does not cost a route into a signed zone its signatures") {
  World world;
  world.settings().aggressive_nsec = false;
  std::string_view routed = "office.example.";
  SUBCASE("at a name that is no cut") { world.add_zone("example.", "*.office A 192.0.2.1"); }
  SUBCASE("above an anchor") {
    routed = "example.";
    world.add_zone("example.", "", unsigned_zone);
    world.trust(world.add_zone("office.example.", "* A 192.0.2.1").ds());
  }
  Server& forwarder = world.add_forwarder();
  set_routes(world, {route_to(routed, Route::Kind::forward, forwarder)});
  REQUIRE(outcome(world.ask("a.office.example. A")) == "secure NOERROR");
  forwarder.rewrite = [](const Query& query, Message& reply) {
    if (query.message.edns) empty_out(reply, Rcode::format_error);
  };
  REQUIRE(world.ask("b.office.example. A").rcode == Rcode::server_failure);
  forwarder.recover();
  world.advance(61s);
  CHECK(outcome(world.ask("b.office.example. A")) == "secure NOERROR");
}

TEST_CASE("an expired proof that a zone is unsigned never passes fresh data in silence") {
  World world;
  Authority& zone = world.add_zone("example.", "* A 192.0.2.1", unsigned_zone);
  REQUIRE(outcome(world.ask("a.example. A")) == "insecure NOERROR");
  world.root().add(zone.ds());
  world.advance(301s);
  tamper(world.root(), "example. DS", [](Message& reply) { empty_out(reply, Rcode::refused); });
  SUBCASE("it is marked stale") {
    const Response response = world.ask("b.example. A");
    CHECK(response.answer == records("b.example. 30 A 192.0.2.1"));
    CHECK(response.ede == Ede::stale_answer);
    CHECK(world.ask("b.example. A").ede == Ede::stale_answer);
    world.root().recover();
    world.advance(31s);
    CHECK(world.ask("b.example. A").rcode == Rcode::server_failure);
  }
  SUBCASE("or fails, without stale answers") {
    world.settings().serve_stale = false;
    CHECK(outcome(world.ask("b.example. A")) == "SERVFAIL chain_of_trust_unavailable");
  }
}

TEST_CASE("a bogus alias fails only the question that it came for") {
  World world;
  Authority& zone = world.add_zone("example.", "www A 192.0.2.1\nwww TXT true");
  std::string alias = "example. DNAME elsewhere.";
  SUBCASE("a DNAME at the apex") {}
  SUBCASE("a CNAME") { alias = "www.example. CNAME elsewhere."; }
  tamper(zone, "www.example. TXT", [&](Message& reply) { put_answer(reply, {rrset_of(alias)}); });
  CHECK(outcome(world.ask("www.example. TXT")) == "SERVFAIL signatures_missing");
  CHECK(outcome(world.ask("www.example. A")) == "secure NOERROR");
}

TEST_CASE("what a bogus key set has failed ends with it, a minute after the forgery") {
  World world;
  Authority& zone = world.add_zone("example.");
  world.add_zone("sub.example.", "www A 192.0.2.1");
  zone.damage("@ DNSKEY", corrupt_signatures);
  REQUIRE(world.ask("example. SOA").rcode == Rcode::server_failure);
  zone.mend();
  world.advance(59s);
  REQUIRE(world.ask("www.sub.example. A").rcode == Rcode::server_failure);
  world.advance(1s);
  CHECK(outcome(world.ask("www.sub.example. A")) == "secure NOERROR");
}

TEST_CASE("failures that follow from one another end within a minute of the cause") {
  World world;
  Authority& zone = world.add_zone("example.");
  world.add_zone("b.example.");
  world.add_zone("a.b.example.", "www A 192.0.2.1");
  for (const Ttl outage : {100s, 107s, 119s, 125s}) {
    world.cache().flush_zone(Name());
    tamper(zone, "example. DNSKEY", [](Message& reply) { empty_out(reply, Rcode::refused); });
    for (Ttl passed{}; passed < outage + 60s; ++passed) {
      if (passed == outage) zone.recover();
      // The second keeps the failures in the middle of the chain out of step with the first's.
      world.ask(passed % 3s == 0s ? "www.a.b.example. A" : "b.example. SOA");
      world.advance(1s);
    }
    CHECK(outcome(world.ask("www.a.b.example. A")) == "secure NOERROR");
  }
}

TEST_CASE("forged root servers from a priming reply end with their TTL") {
  World world;
  tamper(world.root(), ". NS",
         [](Message& reply) { reply.additional = {rrset_of("ns1. A 203.0.113.66")}; });
  world.ask("first. A");
  world.root().recover();
  world.advance(1h + 1min);
  const Response response = world.ask("second. A");
  CHECK(outcome(response) == "secure NXDOMAIN");
  CHECK(response.elapsed == 0s);
}

TEST_CASE("no TTL outlives a signature (RFC 4035 §5.3.3)") {
  World world;
  Authority& zone = world.add_zone("example.", "www 20 A 192.0.2.1\nalias CNAME www.slow.");
  zone.signing().validity.expiration = start_time + 100s;
  SUBCASE("in a stale answer") {
    REQUIRE(outcome(world.ask("www.example. A")) == "secure NOERROR");
    zone.behave({.lame = Rcode::refused});
    world.advance(92s);
    const Response response = world.ask("www.example. A");
    CHECK(response.security == Security::secure);
    CHECK(response.answer == records("www.example. 8 A 192.0.2.1"));
  }
  SUBCASE("while the next step of a chain is slow") {
    world.add_zone("slow.", "www A 192.0.2.2").behave({.delay = 2s});
    const Response response = world.ask("alias.example. A");
    CHECK(response.find("alias.example. CNAME")->ttl == 98s);
    CHECK(response.full.keep_for == 98s);
  }
}

TEST_CASE("an ANAME beside a wildcard answer is not taken for the wildcard's own") {
  World world;
  Authority& zone = world.add_zone("example.", "* A 192.0.2.1");
  tamper(zone, "a.example. A", [&](Message& reply) {
    reply.answer.push_back(zone.sign(rrset_of("a.example. ANAME elsewhere.")));
  });
  REQUIRE(world.ask("a.example. A", with_do).count(RrType::aname) == 1);
  CHECK(world.ask("b.example. A", with_do).answer == records("b.example. 300 A 192.0.2.1"));
}

TEST_CASE("a wildcard cannot stand for a DNAME (RFC 4592 §4.4)") {
  World world;
  Authority& zone = world.add_zone("example.", "* DNAME target.");
  world.add_zone("target.", "www A 192.0.2.1");
  tamper(zone, "www.sub.example. A", replay(zone.answer(question_of("sub.example. DNAME"))));
  CHECK(outcome(world.ask("www.sub.example. A")) == "SERVFAIL bad_label_count");
}

}  // namespace
}  // namespace anamed::test
