#include <fmt/core.h>

#include "resolver/work_limits.h"
#include "tests/unit/resolver/dnssec_checks.h"

namespace anamed::test {
namespace {

constexpr std::string_view usual_records = R"(
    www A 192.0.2.1
    x.empty A 192.0.2.2
    *.wild A 192.0.2.3
    alias CNAME www)";

struct SignedWorld {
  World world;
  Authority& zone = world.add_zone("example.", usual_records);
};

TEST_CASE_FIXTURE(SignedWorld, "a signed answer costs one check for each link of the chain") {
  const Response response = world.ask("www.example. A", with_do);
  CHECK(outcome(response) == "secure NOERROR");
  CHECK(response.find("www.example. A")->rrset->signatures.size() == 1);
  CHECK(response.queries <= 5);
  CHECK(response.spent.signature_checks == 4);
  CHECK(response.spent.digests == 2);

  const Response next = world.ask("x.empty.example. A");
  CHECK(outcome(next) == "secure NOERROR");
  CHECK(next.spent.digests == 0);
  CHECK(world.times_asked("example. DNSKEY") == 1);
  CHECK(world.times_asked("example. DS") == 0);  // The referral brought it.

  world.restart();
  const Response cached = world.ask("www.example. A");
  CHECK(outcome(cached) == "secure NOERROR");
  CHECK(cached.spent.signature_checks == 0);
}

TEST_CASE("every algorithm and digest type makes a secure chain") {
  World world;
  for (const std::uint8_t algorithm : Bytes{5, 7, 8, 10, 13, 14, 15, 16}) {
    const std::string apex = fmt::format("algorithm{}.", algorithm);
    const Authority& zone =
        world.add_zone(apex, usual_records, {.signing = {.algorithm = algorithm}, .has_ds = false});
    world.root().add(zone.ds(Bytes{1, 2, 4}[algorithm % 3]));
    CHECK(outcome(world.ask("www." + apex + " A")) == "secure NOERROR");
  }
}

TEST_CASE("every kind of answer validates under every kind of denial") {
  for (const Denial denial : {Denial::nsec, Denial::nsec3, Denial::narrow_nsec3, Denial::compact}) {
    CAPTURE(denial);
    World world;
    world.settings().aggressive_nsec = false;
    world.add_zone("example.", usual_records, {.signing = {denial, 13, 2, {1, 2}}});
    CHECK(outcome(world.ask("missing.example. A")) ==
          (denial == Denial::compact ? "secure NODATA" : "secure NXDOMAIN"));
    CHECK(outcome(world.ask("www.example. TXT")) == "secure NODATA");
    CHECK(outcome(world.ask("empty.example. A")) == "secure NODATA");
    CHECK(outcome(world.ask("a.b.wild.example. A")) == "secure NOERROR");
    CHECK(outcome(world.ask("a.wild.example. TXT")) == "secure NODATA");
    CHECK(outcome(world.ask("*.wild.example. A")) == "secure NOERROR");
    CHECK(outcome(world.ask("alias.example. A")) == "secure NOERROR");
    CHECK(outcome(world.ask("www.example. DS")) == "secure NODATA");
    CHECK(outcome(world.ask("www.example. ANY")) == "secure NOERROR");
    CHECK(outcome(world.ask("example. DS")) == "secure NOERROR");
    CHECK(outcome(world.ask("example. DNSKEY")) == "secure NOERROR");
    CHECK(outcome(world.ask(". DS")) == "secure NODATA");
  }
}

TEST_CASE("a delegation with no DS is insecure, and so is all below it") {
  for (const Denial denial : {Denial::nsec, Denial::nsec3, Denial::opt_out, Denial::compact}) {
    CAPTURE(denial);
    World world;
    world.add_zone("example.", "", {.signing = {denial}});
    world.add_zone("plain.deep.example.", usual_records, unsigned_zone);
    world.add_zone("island.plain.deep.example.", usual_records);
    world.add_zone("orphan.example.", usual_records, {.has_ds = false});
    for (const std::string apex : {"plain.deep", "island.plain.deep", "orphan"}) {
      CAPTURE(apex);
      const Response response = world.ask("www." + apex + ".example. A");
      CHECK(outcome(response) == "insecure NOERROR");
      CHECK_FALSE(response.ede);
      CHECK(outcome(world.ask("missing." + apex + ".example. A")) == "insecure NXDOMAIN");
    }
  }
}

TEST_CASE("opt-out leaves data secure and denials of names insecure (RFC 5155 §9.2)") {
  World world;
  world.add_zone("example.", usual_records, {.signing = {Denial::opt_out}});
  CHECK(outcome(world.ask("www.example. A")) == "secure NOERROR");
  CHECK(outcome(world.ask("www.example. TXT")) == "secure NODATA");
  CHECK(outcome(world.ask("missing.example. A")) == "insecure NXDOMAIN");
  CHECK(outcome(world.ask("a.wild.example. A")) == "insecure NOERROR");
}

TEST_CASE_FIXTURE(SignedWorld, "a parent and its children may share a server") {
  world.add_zone("signed.example.", usual_records, {.served_by = &zone});
  world.add_zone("plain.example.", usual_records, {.signing = {Denial::none}, .served_by = &zone});
  CHECK(outcome(world.ask("www.signed.example. A")) == "secure NOERROR");
  CHECK(outcome(world.ask("missing.signed.example. A")) == "secure NXDOMAIN");
  CHECK(outcome(world.ask("www.plain.example. A")) == "insecure NOERROR");
  CHECK(outcome(world.ask("missing.plain.example. A")) == "insecure NXDOMAIN");
  CHECK(outcome(world.ask("plain.example. DS")) == "secure NODATA");
}

TEST_CASE_FIXTURE(SignedWorld, "a chain of aliases is as secure as its least secure step") {
  world.add_zone("plain.", "www A 192.0.2.9\nback CNAME www.example.", unsigned_zone);
  world.add_zone("broken.", "www A 192.0.2.9").damage("www A", corrupt_signatures);
  zone.add("to-plain CNAME www.plain.\nto-broken CNAME www.broken.\nto-nothing CNAME missing");
  CHECK(outcome(world.ask("to-plain.example. A")) == "insecure NOERROR");
  CHECK(outcome(world.ask("back.plain. A")) == "insecure NOERROR");
  CHECK(outcome(world.ask("to-broken.example. A")) == "SERVFAIL bad_signature");
  CHECK(outcome(world.ask("to-nothing.example. A")) == "secure NXDOMAIN");
}

TEST_CASE("what we do not support is insecure, and says so each time") {
  World world;
  world.add_zone("algorithm.", usual_records, {.signing = {.algorithm = 253}});
  world.root().add(world.add_zone("digest.", usual_records, {.has_ds = false}).ds(3));
  world.add_zone("iterations.", usual_records, {.signing = {Denial::nsec3, 13, 51}});
  for (int time = 0; time < 2; ++time, world.restart()) {
    for (const auto& [question, code] : {std::pair{"www.algorithm. A", Ede::unsupported_algorithm},
                                         {"www.digest. A", Ede::unsupported_digest},
                                         {"missing.iterations. A", Ede::unsupported_iterations},
                                         {"a.wild.iterations. A", Ede::unsupported_iterations}}) {
      const Response response = world.ask(question);
      CHECK(outcome(response).starts_with("insecure"));
      CHECK(response.ede == code);
      CHECK(response.spent.hash_rounds == 0);
    }
  }
  CHECK(outcome(world.ask("www.iterations. A")) == "secure NOERROR");
}

TEST_CASE_FIXTURE(SignedWorld, "each way of being bogus has its code") {
  Ede expected{};
  std::string question = "www.example. A";
  const auto sign_for = [&](std::string_view rrset, std::size_t key, Validity validity) {
    zone.damage(rrset, [this, signer = zone.keys()[key], validity](RrSet& target) {
      target.signatures = list_of(std::array{signer.sign(target, zone.apex(), validity)});
    });
  };
  for (const auto& [rrset, key] : {std::pair{"www A", 1}, {"@ DNSKEY", 0}}) {
    const auto with = [&](const char* fault, Ede code, const std::function<void()>& change) {
      SUBCASE(fmt::format("{} {}", rrset, fault).c_str()) {
        expected = code;
        change();
      }
    };
    with("corrupt", Ede::dnssec_bogus, [&] { zone.damage(rrset, corrupt_signatures); });
    with("unsigned", Ede::rrsigs_missing, [&] { zone.damage(rrset, strip_signatures); });
    with("expired", Ede::signature_expired,
         [&] { sign_for(rrset, key, {.expiration = start_time - 1h}); });
    with("early", Ede::signature_not_yet_valid,
         [&] { sign_for(rrset, key, {.inception = start_time + 48h}); });
    with("reversed", Ede::expired_before_valid,
         [&] { sign_for(rrset, key, {start_time + 48h, start_time - 48h}); });
  }
  SUBCASE("the keys changed but not the DS") {
    expected = Ede::dnskey_missing;
    zone.keys()[0] = SigningKey({15});
  }
  SUBCASE("the zone is no longer signed") {
    expected = Ede::dnskey_missing;
    zone.signing().denial = Denial::none;
  }
  SUBCASE("no zone bit") {
    expected = Ede::no_zone_key_bit;
    zone.keys()[1] = zone.keys()[1].with_flags(0);
  }
  SUBCASE("a corrupt DS") {
    expected = Ede::dnssec_bogus;
    world.root().damage("example. DS", corrupt_signatures);
  }
  SUBCASE("no proof") {
    expected = Ede::nsec_missing;
    question = "missing.example. A";
    tamper(zone, question, drop_proofs);
  }
  SUBCASE("a corrupt SOA") {
    expected = Ede::dnssec_bogus;
    question = "missing.example. A";
    zone.damage("@ SOA", corrupt_signatures);
  }
  const Response response = world.ask(question);
  CAPTURE(response.text);
  CHECK(response.rcode == Rcode::server_failure);
  CHECK(response.answer.empty());
  CHECK(response.ede == expected);
  CHECK(response.text.find("example.") != std::string::npos);
  CHECK(response.queries <= 8);

  const Response again = world.ask(question);
  CHECK(again.ede == expected);
  CHECK(again.has(Ede::cached_error));
  CHECK(again.queries == 0);
}

TEST_CASE_FIXTURE(SignedWorld, "keys that cannot be fetched leave the answer indeterminate") {
  zone.server().ignores = [](const Query& query) { return query.is("example. DNSKEY"); };
  const Response response = world.ask("www.example. A");
  CHECK(response.rcode == Rcode::server_failure);
  CHECK(response.ede == Ede::dnssec_indeterminate);
}

TEST_CASE_FIXTURE(SignedWorld, "keys that fail before the answer comes are no cached failure") {
  zone.rewrite([](const Query& query, Message& reply) {
    if (query.is("example. DNSKEY")) empty_out(reply, Rcode::refused);
    if (query.is_udp() && query.is("www.example. A")) reply.header.truncated = true;
  });
  const Response response = world.ask("www.example. A");
  CHECK(response.ede == Ede::dnssec_indeterminate);
  CHECK_FALSE(response.has(Ede::cached_error));
  CHECK(world.ask("www.example. A").has(Ede::cached_error));
}

TEST_CASE_FIXTURE(SignedWorld, "a mended zone is secure again within a minute") {
  zone.damage("@ DNSKEY", corrupt_signatures);
  REQUIRE(outcome(world.ask("www.example. A")) == "SERVFAIL bad_signature");
  zone.mend();
  world.advance(61s);
  CHECK(outcome(world.ask("www.example. A")) == "secure NOERROR");
}

TEST_CASE("another server is tried before data is called bogus") {
  for (const RrType spoiled : {RrType::a, RrType::dnskey}) {
    World world;
    Authority& zone = world.add_zone("example.", usual_records, {.servers = 2});
    int replies = 0;
    zone.rewrite([&](const Query& query, Message& reply) {
      if (query.question().type == spoiled && replies++ == 0) corrupt_signatures(reply.answer[0]);
    });
    CHECK(outcome(world.ask("www.example. A")) == "secure NOERROR");
    CHECK(replies == 2);
  }
}

TEST_CASE_FIXTURE(SignedWorld, "what a CD client gets reaches no other client unvalidated") {
  zone.damage("www A", corrupt_signatures);
  const Response unchecked = world.ask("www.example. A", with_cd);
  CHECK(unchecked.addresses.size() == 1);
  CHECK(unchecked.security != Security::secure);
  CHECK(outcome(world.ask("www.example. A")) == "SERVFAIL bad_signature");
  CHECK(world.ask("www.example. A", with_cd).addresses.size() == 1);  // RFC 4035 §4.7

  CHECK(world.ask("x.empty.example. A", with_cd).addresses.size() == 1);
  CHECK(outcome(world.ask("x.empty.example. A")) == "secure NOERROR");
}

TEST_CASE_FIXTURE(SignedWorld, "a CD client's answer is validated afterwards, and then lasts") {
  CHECK(world.ask("www.example. A", with_cd).security == Security::unchecked);
  CHECK(world.times_asked("example. DNSKEY") == 0);
  world.advance(1min);
  CHECK(world.ask("www.example. A", with_cd).source == Source::cache);
  CHECK(outcome(world.ask("www.example. A")) == "secure NOERROR");
  CHECK(world.times_asked("www.example. A") == 1);
}

TEST_CASE_FIXTURE(SignedWorld, "a bogus reply to a CD client fails no other client") {
  zone.damage("www A", corrupt_signatures);
  world.ask("www.example. A", with_cd);
  world.advance(1s);
  zone.mend();
  CHECK(outcome(world.ask("www.example. A")) == "secure NOERROR");
}

TEST_CASE_FIXTURE(SignedWorld, "a bogus reply to a CD client is never a stale answer") {
  zone.damage("www A", corrupt_signatures);
  world.ask("www.example. A", with_cd);
  world.advance(31s);
  zone.go_silent();
  CHECK(world.ask("www.example. A", with_cd).rcode == Rcode::server_failure);
}

TEST_CASE_FIXTURE(SignedWorld, "validating a CD client's answer does not undo a flush") {
  world.ask("www.example. A", with_cd);
  world.cache().flush_zone(name_of("example."));
  world.advance(1s);
  CHECK(world.ask("www.example. A").source == Source::resolved);
}

TEST_CASE_FIXTURE(SignedWorld, "only so many answers of CD clients wait to be validated") {
  zone.add("*.many A 192.0.2.9");
  world.settings().aggressive_nsec = false;
  std::vector<std::string> questions(max_background_validations + 10);
  for (std::size_t number = 0; number < questions.size(); ++number)
    questions[number] = "n" + std::to_string(number) + ".many.example. A";
  world.ask_together(questions, with_cd);
  world.advance(1min);
  const auto is_cached = [](const Response& response) { return response.source == Source::cache; };
  CHECK(std::ranges::count_if(world.ask_together(questions, with_cd), is_cached) ==
        max_background_validations);
}

TEST_CASE("broken keys do not use up a CD client's budget") {
  World world;
  constexpr int aliases = 12;
  for (int number = 0; number <= aliases; ++number) {
    const std::string next = "www CNAME www.z" + std::to_string(number + 1) + ".";
    world
        .add_zone("z" + std::to_string(number) + ".", number < aliases ? next : "www A 192.0.2.1",
                  {.servers = 16})
        .behave({.delay = 1ms, .rewrite = [](const Query& query, Message& reply) {
                   if (query.question().type == RrType::dnskey)
                     reply.header.rcode = Rcode::server_failure;
                 }});
  }
  CHECK(world.ask("www.z0. A", with_cd).addresses.size() == 1);
}

TEST_CASE_FIXTURE(SignedWorld, "a CD client's question in flight is not shared unvalidated") {
  zone.damage("www A", corrupt_signatures);
  world.start("www.example. A", with_cd);
  CHECK(outcome(world.ask("www.example. A")) == "SERVFAIL bad_signature");
}

TEST_CASE_FIXTURE(SignedWorld, "a server's address is validated when a client asks for it") {
  world.add_zone("other.", usual_records, {.servers_named_in = &zone});
  zone.damage("ns1-other A", corrupt_signatures);
  CHECK(outcome(world.ask("www.other. A")) == "secure NOERROR");
  CHECK(outcome(world.ask("ns1-other.example. A")) == "SERVFAIL bad_signature");
}

TEST_CASE_FIXTURE(SignedWorld, "an answer lives no longer than its signature") {
  zone.signing().validity.expiration = start_time + 100s;
  world.settings().min_ttl = 1h;
  CHECK(world.ask("www.example. A").answer == records("www.example. 100 A 192.0.2.1"));
  world.advance(101s);
  CHECK(outcome(world.ask("www.example. A")) == "SERVFAIL signature_expired");
}

TEST_CASE_FIXTURE(SignedWorld, "a new key is found when the cached key set has expired") {
  REQUIRE(outcome(world.ask("www.example. A")) == "secure NOERROR");
  zone.keys()[1] = SigningKey({15, 256});
  world.advance(3601s);
  CHECK(outcome(world.ask("www.example. A")) == "secure NOERROR");
}

TEST_CASE("an anchor may be a DS or a key at any name, nested or absent") {
  World world;
  Authority& island = world.add_zone("island.", usual_records, {.has_ds = false});
  REQUIRE(outcome(world.ask("www.island. A")) == "insecure NOERROR");
  std::string expected = "secure NOERROR";
  SUBCASE("a DS") { world.trust(island.ds()); }
  SUBCASE("a key") { world.trust(island.rrset("@ DNSKEY")); }
  SUBCASE("a wrong one") {
    world.trust(Zone("island.", "").ds());
    expected = "SERVFAIL no_key_matches_ds";
  }
  SUBCASE("none at all") {
    world.anchors() = {};
    CHECK(outcome(world.ask(". SOA")) == "insecure NOERROR");
    expected = "insecure NOERROR";
  }
  CHECK(outcome(world.ask("www.island. A")) == expected);
}

TEST_CASE_FIXTURE(SignedWorld, "a negative anchor lets a broken zone resolve while it is set") {
  zone.damage("@ DNSKEY", corrupt_signatures);
  const TrustAnchors strict = world.anchors();
  REQUIRE(outcome(world.ask("www.example. A")) == "SERVFAIL bad_signature");
  world.anchors().add_negative(name_of("example."));
  CHECK(outcome(world.ask("www.example. A")) == "insecure NOERROR");
  CHECK(outcome(world.ask(". SOA")) == "secure NOERROR");
  world.anchors() = strict;
  CHECK(outcome(world.ask("www.example. A")) == "SERVFAIL bad_signature");
}

TEST_CASE("one anchored key that signs is enough during a root rollover") {
  World world;
  std::vector<SigningKey>& keys = world.root().keys();
  keys.emplace_back(KeyOptions{15});
  world.trust(world.root().ds());
  SUBCASE("the old key is revoked") { keys[0] = keys[0].revoked(); }
  SUBCASE("the old key is gone") { keys.erase(keys.begin()); }
  SUBCASE("the key set needs TCP") {
    while (keys.size() < 16) keys.emplace_back();
  }
  CHECK(outcome(world.ask(". SOA")) == "secure NOERROR");
}

TEST_CASE_FIXTURE(SignedWorld, "the sentinel tells which root keys are trusted (RFC 8509)") {
  const int tag = world.root().keys()[0].tag();
  const auto ask = [&](const char* claim, int key, const char* type, const AskOptions& options) {
    const std::string name = fmt::format("root-key-sentinel-{}-ta-{:05}.wild.example.", claim, key);
    return outcome(world.ask(name + " " + type, options));
  };
  CHECK(ask("is", tag, "A", {}) == "secure NOERROR");
  CHECK(ask("not", tag ^ 1, "A", {}) == "secure NOERROR");
  CHECK(ask("not", tag, "A", {}) == "SERVFAIL sentinel");
  CHECK(ask("is", tag ^ 1, "A", {}) == "SERVFAIL sentinel");
  CHECK(ask("not", tag, "TXT", {}) == "secure NODATA");
  CHECK(ask("not", tag, "A", with_cd).ends_with("NOERROR"));
}

TEST_CASE_FIXTURE(SignedWorld, "a forwarder's answers are validated") {
  world.add_zone("plain.example.", usual_records, unsigned_zone);
  set_routes(world, {route_to(".", Route::Kind::forward, world.add_forwarder())});
  zone.damage("x.empty A", strip_signatures);
  CHECK(outcome(world.ask("alias.example. A")) == "secure NOERROR");
  CHECK(outcome(world.ask("missing.example. A")) == "secure NXDOMAIN");
  CHECK(outcome(world.ask("www.plain.example. A")) == "insecure NOERROR");
  CHECK(outcome(world.ask("x.empty.example. A")) == "SERVFAIL signatures_missing");
  CHECK(zone.query_count() == 0);
}

TEST_CASE_FIXTURE(SignedWorld, "a stray signature in an unsigned zone does no harm") {
  Authority& plain = world.add_zone("plain.example.", usual_records, unsigned_zone);
  for (const char* signer : {"plain.example.", "example.", "other."}) {
    plain.damage("www A", [signer](RrSet& rrset) {
      rrset.signatures = list_of(std::array{SigningKey().sign(rrset, name_of(signer))});
    });
    world.cache().flush_zone({});
    CHECK(outcome(world.ask("www.plain.example. A")) == "insecure NOERROR");
  }
}

TEST_CASE("an unsigned child on its parent's servers outlives the parent's bad SOA") {
  for (const Denial denial : {Denial::nsec, Denial::nsec3, Denial::opt_out}) {
    for (const bool client_asks_first : {false, true}) {
      CAPTURE(denial);
      CAPTURE(client_asks_first);
      World world;
      Authority& parent = world.add_zone("example.", "", {.signing = {.denial = denial}});
      world.add_zone("child.example.", "* A 192.0.2.1",
                     {.signing = {.denial = Denial::none}, .served_by = &parent});
      parent.damage("@ SOA", strip_signatures);
      if (client_asks_first)
        CHECK(outcome(world.ask("child.example. DS")) == "SERVFAIL signatures_missing");
      CHECK(outcome(world.ask("www.child.example. A")) == "insecure NOERROR");
      const auto asked = parent.query_count();
      CHECK(outcome(world.ask("child.example. DS")) == "SERVFAIL signatures_missing");
      CHECK(world.ask("child.example. DS", with_cd).count(RrType::soa) == 1);
      CHECK(parent.query_count() == asked);
      CHECK(outcome(world.ask("other.child.example. A")) == "insecure NOERROR");
    }
  }
}

TEST_CASE("a bad SOA does not excuse a bad denial of DS beside it") {
  World world;
  Authority& parent = world.add_zone("example.");
  world.add_zone("child.example.", "www A 192.0.2.1",
                 {.signing = {.denial = Denial::none}, .served_by = &parent});
  parent.damage("@ SOA", strip_signatures);
  parent.damage("child NSEC", strip_signatures);
  CHECK(outcome(world.ask("www.child.example. A")).starts_with("SERVFAIL"));
}

TEST_CASE("a client's bogus DS is asked for once, and spares the DS that came with the referral") {
  World world;
  Authority& parent = world.add_zone("example.");
  world.add_zone("child.example.", "* A 192.0.2.1", unsigned_zone);
  parent.damage("@ SOA", strip_signatures);
  CHECK(outcome(world.ask("www.child.example. A")) == "insecure NOERROR");
  CHECK(outcome(world.ask("child.example. DS")) == "SERVFAIL signatures_missing");
  const auto asked = parent.query_count();
  CHECK(outcome(world.ask("child.example. DS")) == "SERVFAIL signatures_missing");
  CHECK(outcome(world.ask("other.child.example. A")) == "insecure NOERROR");
  CHECK(parent.query_count() == asked);
  CHECK(world.ask("child.example. DS", with_cd).count(RrType::soa) == 1);
}

TEST_CASE_FIXTURE(SignedWorld,
                  "a bogus SOA is asked for once, though a denial has left a valid one") {
  CHECK(outcome(world.ask("missing.example. A")) == "secure NXDOMAIN");
  zone.damage("@ SOA", strip_signatures);
  CHECK(outcome(world.ask("example. SOA")) == "SERVFAIL signatures_missing");
  const auto asked = zone.query_count();
  CHECK(outcome(world.ask("example. SOA")) == "SERVFAIL signatures_missing");
  CHECK(zone.query_count() == asked);
}

TEST_CASE("a missing proof above a cut fails the child only if the child is signed") {
  for (const Denial of_child : {Denial::none, Denial::nsec}) {
    CAPTURE(of_child);
    World world;
    Authority& parent = world.add_zone("example.", "", {.signing = {.denial = Denial::opt_out}});
    Authority& child = world.add_zone("child.empty.example.", "www.deep A 192.0.2.1",
                                      {.signing = {.denial = of_child}, .served_by = &parent});
    child.signing().denial = Denial::none;
    parent.rewrite([&](const Query& query, Message& reply) {
      if (query.question().type != RrType::ds) return;
      reply.answer.clear();
      reply.authority = {parent.rrset("@ SOA")};
      if (query.question().name == name_of("empty.example.")) return;
      std::ranges::copy(parent.chain(), std::back_inserter(reply.authority));
    });
    const Response response = world.ask("www.deep.child.empty.example. A");
    CHECK(outcome(response) ==
          (of_child == Denial::none ? "insecure NOERROR" : "SERVFAIL signatures_missing"));
  }
}

TEST_CASE("an Opt-Out range does not excuse a wildcard's bad signature, whoever is asked") {
  World world;
  Authority& parent = world.add_zone("example.");
  const Signing opt_out{.denial = Denial::opt_out};
  Authority* zone = nullptr;
  SUBCASE("its own servers") {
    zone = &world.add_zone("child.example.", "* A 192.0.2.1", {.signing = opt_out});
  }
  SUBCASE("its parent's") {
    zone = &world.add_zone("child.example.", "* A 192.0.2.1",
                           {.signing = opt_out, .served_by = &parent});
  }
  SUBCASE("a forwarder") {
    zone = &world.add_zone("child.example.", "* A 192.0.2.1", {.signing = opt_out});
    set_routes(world, {route_to(".", Route::Kind::forward, world.add_forwarder())});
  }
  CHECK(outcome(world.ask("sound.child.example. A")).starts_with("insecure NOERROR"));
  zone->damage("* A",
               [](RrSet& rrset) { rrset.rdatas = rrsets_of("a. A 203.0.113.66").front().rdatas; });
  CHECK(world.ask("forged.child.example. A").rcode == Rcode::server_failure);
}

TEST_CASE("an Opt-Out parent's record in an unsigned child's denial does no harm") {
  World world;
  Authority& top = world.add_zone("example.");
  Authority& parent = world.add_zone("parent.example.", usual_records,
                                     {.signing = {.denial = Denial::opt_out}, .served_by = &top});
  Authority& child = world.add_zone("child.parent.example.", "www A 192.0.2.1",
                                    {.signing = {.denial = Denial::none}, .served_by = &top});
  child.rewrite([&](const Query&, Message& reply) {
    if (reply.header.rcode == Rcode::name_error) reply.authority = {parent.chain().front()};
  });
  CHECK(outcome(world.ask("missing.child.parent.example. A")) == "insecure NXDOMAIN");
}

}  // namespace
}  // namespace anamed::test
