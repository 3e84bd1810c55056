// Replies that say more than their server may, or that are not the server's.

#include "tests/unit/resolver/hostile_zone.h"

namespace anamed::test {
namespace {

struct ForgedReferral : HostileZone {
  void add_referral(Message& reply, const std::string& zone, const std::string& server) const {
    reply.authority = rrsets_of(zone + " NS " + server);
    reply.additional = rrsets_of(server + " A " + forger.addresses[0].to_string());
  }

  Server& forger = world.network.add_server();
  Authority& child = world.add_zone("child.victim.", "www A 192.0.2.2", unsigned_zone);
};

TEST_CASE_FIXTURE(ForgedReferral, "NS count only in a referral that leads down to the name") {
  world.add_private_zone(forger, "victim.", "www A 203.0.113.66");
  std::string question = "www.victim. A";
  SUBCASE("not for the zone above") {
    question = "www.child.victim. A";
    tamper(child, question, [&](Message& reply) {
      reply.answer.clear();
      add_referral(reply, "victim.", "ns.child.victim.");
    });
  }
  SUBCASE("not for another name") {
    question = "other.victim. A";
    tamper(victim, question, [&](Message& reply) {
      reply.header.rcode = Rcode::no_error;
      add_referral(reply, "www.victim.", "ns.victim.");
    });
  }
  SUBCASE("not beside an answer") {
    tamper(victim, question,
           [&](Message& reply) { add_referral(reply, "www.victim.", "ns.victim."); });
  }
  world.ask(question);
  check_victim_is_untouched();
  CHECK(forger.queries.empty());
}

TEST_CASE_FIXTURE(ForgedReferral, "glue counts only within the zone that gives it") {
  tamper(evil, "sub.evil. A", [&](Message& reply) {
    reply.header.rcode = Rcode::no_error;
    add_referral(reply, "sub.evil.", "ns1.victim.");
  });
  world.ask("sub.evil. A");
  CHECK(std::ranges::count(questions_to(victim.server()), "sub.evil. A") == 1);
  CHECK(forger.queries.empty());
}

TEST_CASE_FIXTURE(ForgedReferral, "a DNAME counts only within the zone that gives it") {
  tamper(child, "www.child.victim. A",
         [](Message& reply) { reply.answer.push_back(rrset_of("victim. DNAME evil.")); });
  CHECK(world.ask("www.child.victim. A").addresses == Addresses{"192.0.2.2"});
  check_victim_is_untouched();
}

TEST_CASE_FIXTURE(HostileZone, "an alias brings no data for a name under a route") {
  Server& router = world.network.add_server();
  world.add_private_zone(router, "home.evil.", "nas A 10.0.0.2");
  set_routes(world, {route_to("home.evil.", Route::Kind::forward, router)});
  evil.add("alias CNAME nas.home\nnas.home A 203.0.113.66");
  CHECK(world.ask("alias.evil. A").addresses == Addresses{"10.0.0.2"});
  CHECK(world.ask("nas.home.evil. A").addresses == Addresses{"10.0.0.2"});
}

TEST_CASE_FIXTURE(HostileZone, "the right ID is not enough for a reply to count") {
  std::function<void(Message&)> spoil;
  SUBCASE("with another name") {
    spoil = [](Message& reply) { reply.question->name = name_of("other.victim."); };
  }
  SUBCASE("with another type") {
    spoil = [](Message& reply) { reply.question->type = RrType::mx; };
  }
  SUBCASE("with no question") {
    spoil = [](Message& reply) { reply.question.reset(); };
  }
  SUBCASE("with another cookie") {
    spoil = [](Message& reply) { reply.edns->options = {{OptionCode::cookie, Bytes(24, 7)}}; };
  }
  victim.behave({.rewrite_wire = [&](const Query&, const Bytes& reply) {
    Message forged = *Message::parse(reply);
    forged.answer = rrsets_of("www.victim. A 203.0.113.66");
    spoil(forged);
    return std::vector<Bytes>{forged.to_wire(), reply};
  }});
  check_victim_is_untouched();
  CHECK(victim.query_count() == 1);
}

TEST_CASE_FIXTURE(HostileZone, "a reply that came in fragments is asked for again over TCP") {
  victim.behave(
      {.delivery = Delivery::in_fragments, .rewrite = [](const Query& query, Message& reply) {
         if (query.is_udp()) reply.answer = rrsets_of("www.victim. A 203.0.113.66");
       }});
  check_victim_is_untouched();
  CHECK(victim.query_count() == 2);
}

TEST_CASE_FIXTURE(HostileZone, "fragments will do from a server that has no TCP") {
  victim.behave({.refuses_streams = true, .delivery = Delivery::in_fragments});
  check_victim_is_untouched();
  CHECK(victim.query_count() == 3);
}

}  // namespace
}  // namespace anamed::test
