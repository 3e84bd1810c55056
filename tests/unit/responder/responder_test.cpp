#include "tests/unit/responder/serving.h"

namespace anamed::test {
namespace {

constexpr std::string_view www = "www.example. A";

TEST_CASE_FIXTURE(Serving,
                  "the first query waits, and the next is a cached packet with its TTL aged") {
  CHECK(records(ask(www).answer) == records("www.example. 100 A 192.0.2.1"));
  CHECK(exchanges.back().was_deferred);
  world.advance(30s);
  CHECK(records(ask(www).answer) == records("www.example. 70 A 192.0.2.1"));
  CHECK_FALSE(exchanges.back().was_deferred);
  const ResponderStatistics statistics = responder.statistics();
  CHECK(statistics.packet_cache_hits == 1);
  CHECK(statistics.by_verdict().back() == Tally{"secure", 2});
}

TEST_CASE_FIXTURE(Serving, "each client gets its own letter case, from the packet cache too") {
  for (const char letter : {'W', 'w', 'W'}) {
    Bytes wire = query_for(www).to_wire();
    wire[header_size + 1] = letter;
    ask_wire(wire);
    CHECK(exchanges.back().received[header_size + 1] == letter);
  }
  CHECK(packet_cache_hits() == 2);
}

TEST_CASE_FIXTURE(Serving, "DO, CD and RD each have cached packets of their own") {
  zone.add("bogus A 192.0.2.2");
  zone.damage("bogus A", [](RrSet& rrset) { rrset.signatures = {}; });
  Message signed_query = query_for(www), unchecked = query_for("bogus.example. A");
  Message iterative = query_for(www);
  signed_query.edns->dnssec_ok = unchecked.header.checking_disabled = true;
  iterative.header.recursion_desired = false;
  for (int round = 0; round < 3; ++round) {
    CHECK(ask(signed_query).answer.at(0).signatures.size() == 1);
    CHECK(ask(www).answer.at(0).signatures.empty());
    CHECK(ask(unchecked).answer.size() == 1);
    CHECK(error_codes(ask("bogus.example. A")).at(0) == 10);
    CHECK(error_codes(ask(iterative)) == std::vector{20});
  }
  CHECK(log.find("SERVFAIL for bogus.example. A from 192.168.1.7: bogus.example. A has no") !=
        log.npos);
}

TEST_CASE_FIXTURE(Serving, "a cached packet ends with whatever ends its data") {
  ask(www);
  zone.replace("www 100 A 192.0.2.2");
  SUBCASE("its TTL") { world.advance(100s); }
  SUBCASE("a flush") { world.cache().flush_name(name_of("www.example.")); }
  SUBCASE("a step forward") { world.clock.set_wall(start_time + 200s); }
  SUBCASE("a step back") { world.clock.set_wall(start_time - 10s); }
  CHECK(records(ask(www).answer) == records("www.example. 100 A 192.0.2.2"));
  CHECK(packet_cache_hits() == 0);
}

TEST_CASE_FIXTURE(Serving,
                  "nothing from before a reload stays in the packet cache, even if under way") {
  zone.add("slow A 192.0.2.3");
  ask(www);
  start(query_for("slow.example. A").to_wire());
  responder.reconfigure(settings);
  world.advance(1s);
  CHECK_FALSE(exchanges.back().received.empty());
  CHECK(responder.statistics().packet_cache_entries == 0);
}

TEST_CASE_FIXTURE(Serving, "a paused client and a filtered one share no cached packet") {
  ask(www);
  responder.set_pause({.clients = {*Prefix::parse("192.168.1.8")}});
  ask(www);
  CHECK(packet_cache_hits() == 1);
  responder.set_pause({.clients = {*Prefix::parse("192.168.1.7")}});
  ask(www);
  CHECK(packet_cache_hits() == 1);
}

TEST_CASE_FIXTURE(Serving, "late hits start one refresh, whose result replaces the packet") {
  ask(www);
  zone.replace("www 100 A 192.0.2.2");
  world.advance(95s);
  for (int hit = 0; hit < 3; ++hit) {
    CHECK(records(ask(www).answer) == records("www.example. 5 A 192.0.2.1"));
  }
  CHECK(responder.statistics().waiting == 1);
  world.advance(10s);
  CHECK(records(ask(www).answer) == records("www.example. 90 A 192.0.2.2"));
  // The packet ended with the entry that the refresh replaced, and has been made again.
  ask(www);
  CHECK(packet_cache_hits() == 4);
  CHECK(world.times_asked(www) == 2);
}

TEST_CASE_FIXTURE(Serving, "a failed refresh leaves the cached packet") {
  ask(www);
  zone.behave({.lame = Rcode::refused});
  world.advance(92s);
  ask(www);
  world.advance(3s);
  CHECK(records(ask(www).answer) == records("www.example. 5 A 192.0.2.1"));
}

TEST_CASE_FIXTURE(Serving, "random names never become cached packets, but a repeated one does") {
  zone.add("*.wild A 192.0.2.9");
  ask("first.wild.example. A");
  for (int number = 0; number < 300; ++number) {
    CHECK(ask("x" + std::to_string(number) + ".example. A").header.rcode == Rcode::name_error);
    CHECK(ask("x" + std::to_string(number) + ".wild.example. A").answer.size() == 1);
  }
  CHECK(responder.statistics().packet_cache_entries <= 2);
  for (int round = 0; round < 3; ++round)
    CHECK(error_codes(ask("xyz.example. A")) == std::vector{29});
  CHECK(packet_cache_hits() == 1);
}

TEST_CASE_FIXTURE(Serving,
                  "a cached packet that is too large for a client is truncated for it alone") {
  for (int number = 0; number < 50; ++number) zone.add("big A 192.0.2." + std::to_string(number));
  Message classic = query_for("big.example. A");
  classic.edns.reset();
  for (int round = 0; round < 2; ++round) {
    const Message reply = ask(classic);
    CHECK((reply.header.truncated && reply.answer.empty() && !reply.edns));
    CHECK(ask("big.example. A").answer.at(0).rdatas.size() == 50);
  }
  CHECK(packet_cache_hits() == 2);
  CHECK(responder.statistics().truncated == 2);
}

TEST_CASE_FIXTURE(Serving, "past the bounds on waiting, only what is cached is answered") {
  ask(www);
  world.add_zone("silent.", "", unsigned_zone).go_silent();
  int number = 0;
  const auto flood = [&](std::string_view sender, std::size_t count) {
    client.endpoint.address = *IpAddress::parse(sender);
    while (count-- > 0) start(query_for(std::to_string(++number) + ".silent. A").to_wire());
    return responder.statistics().waiting;
  };
  CHECK(flood("192.168.1.7", max_waiting_per_client + 5) == max_waiting_per_client);
  for (int other = 0; other < 8; ++other) flood("192.168.2." + std::to_string(other), 100);
  CHECK(flood("192.168.1.9", 1) == max_waiting_requests);
  const Message refusal = *Message::parse(exchanges.back().received);
  CHECK(refusal.header.rcode == Rcode::server_failure);
  CHECK(as_text(refusal.edns->options.at(0).data).substr(2).starts_with("too many"));
  Message signed_query = query_for(www);
  signed_query.edns->dnssec_ok = true;
  CHECK(ask(signed_query).answer.size() == 1);

  world.advance(11s);
  CHECK(responder.statistics().waiting == 0);
  CHECK(responder.statistics().queries() == exchanges.size());
}

TEST_CASE_FIXTURE(Serving, "recent queries and the query log keep a packet cache hit's reasons") {
  world.add_zone("plain.", "www A 192.0.2.5", unsigned_zone).behave({.delay = 30ms});
  settings.log_queries = true;
  responder.reconfigure(settings);
  responder.set_activity({.recent_queries = true});
  ask("www.plain. A");
  ask("www.plain. A");
  const std::vector<RecentQuery> recent = responder.recent_queries(0, 10);
  REQUIRE(recent.size() == 2);
  CHECK(recent[0].took >= 30ms);
  CHECK(recent[1].outcome.from_packet_cache);
  CHECK(recent[1].reasons == recent[0].reasons);
  CHECK(log.ends_with("192.168.1.7 udp www.plain. A: NOERROR, insecure, ready, 0 ms\n"));
}

TEST_CASE_FIXTURE(
    Serving, "a reply that was cached before queries were recorded is recorded with its reasons") {
  world.add_zone("plain.", "www A 192.0.2.5", unsigned_zone);
  ask("www.plain. A");
  responder.set_activity({.recent_queries = true});
  ask("www.plain. A");
  const std::vector<RecentQuery> recent = responder.recent_queries(0, 10);
  REQUIRE(recent.size() == 1);
  REQUIRE(recent[0].reasons.size() == 1);
  CHECK(recent[0].reasons[0].why == Why::unsigned_delegation);
}

}  // namespace
}  // namespace anamed::test
