// What is done about each kind of sloppiness, what is remembered of it, and what it may cost.

#include "tests/support/sloppy/quirks.h"
#include "tests/unit/resolver/scenery.h"

namespace anamed::test {
namespace {

struct SloppyZone {
  explicit SloppyZone(int servers = 1)
      : zone(world.add_zone("example.",
                            "www A 192.0.2.1\nwww MX 1 www\na.b A 192.0.2.2\nc.d A 192.0.2.3",
                            {.signing = {.denial = Denial::none}, .servers = servers})) {}

  void give(std::string_view quirk) {
    for (Server* server : zone.servers) give_quirks(*server, {&quirk_named(quirk)});
  }

  std::string quirks_named_for(std::string_view question) {
    const auto trace = std::make_shared<Trace>();
    world.ask(question, {.trace = trace});
    std::string named;
    for (const TraceStep& step : *trace) {
      if (const auto* quirk = std::get_if<trace_event::Quirk>(&step.what)) named += quirk->what;
    }
    return named;
  }

  World world;
  Authority& zone;
};

bool is_no_data(const Response& response) {
  return response.rcode == Rcode::no_error && response.answer.empty();
}

const Addresses www_address{"192.0.2.1"};

TEST_CASE_FIXTURE(SloppyZone, "an empty reply without AA is NODATA if no server does better") {
  SUBCASE("wholly empty") { give("NODATA is empty and lacks AA"); }
  SUBCASE("with NS records") { give("NODATA has only NS records and lacks AA"); }
  SUBCASE("from a home router") {
    give("NODATA has only NS records and lacks AA");
    set_routes(world, {route_to("example.", Route::Kind::forward, zone.server())});
  }
  CHECK(is_no_data(world.ask("www.example. AAAA")));
  CHECK(world.ask("www.example. A").addresses == www_address);
}

TEST_CASE("empty replies yield to the one server that answers, even if it loses a packet") {
  SloppyZone sloppy(5);
  sloppy.give("an empty reply to everything");
  Server& good = sloppy.zone.server(4);
  good.recover();
  good.ignores = [&](const Query&) { return good.queries.size() == 1; };
  CHECK(sloppy.world.ask("www.example. A").addresses == www_address);
}

TEST_CASE("empty replies yield to the one server that answers, however late it is found") {
  World world;
  Authority& hosts = world.add_zone("hosts.", "", unsigned_zone);
  Authority& zone = world.add_zone(
      "example.", "www A 192.0.2.1",
      {.signing = {.denial = Denial::none}, .servers = 10, .servers_named_in = &hosts});
  hosts.behave({.delay = 600ms});
  for (std::size_t index = 0; index < 9; ++index)
    give_quirks(zone.server(index), {&quirk_named("an empty reply to everything")});
  CHECK(world.ask("www.example. A").addresses == www_address);
}

TEST_CASE("if a server that is silent over UDP fails over TCP, the next is asked over TCP") {
  for (const std::size_t failing : {0, 1}) {
    SloppyZone sloppy(2);
    sloppy.give("is silent over UDP");
    give_quirks(sloppy.zone.server(failing),
                {&quirk_named("is silent over UDP"), &quirk_named("SERVFAIL to everything")});
    CHECK(sloppy.world.ask("www.example. A").addresses == www_address);
  }
}

TEST_CASE_FIXTURE(SloppyZone, "a late reply to a query without RD does not rule its server out") {
  give("answers only with RD");
  zone.server().delay = 600ms;
  CHECK(world.ask("www.example. A").addresses == www_address);
  for (const Query& query : zone.server().queries) CHECK(query.message.edns.has_value());
}

TEST_CASE("a server that lost EDNS before its zone was known to be signed is asked again") {
  World world;
  Authority& zone =
      world.add_zone("example.", "www A 192.0.2.1", {.signing = {.denial = Denial::nsec3}});
  REQUIRE(world.ask("www.example. A", with_cd).addresses == www_address);
  world.restart();  // Before the DS is validated.
  give_quirks(zone.server(), {&quirk_named("cuts datagrams at 512 bytes without TC")});
  world.root().behave({.delay = 2s});
  CHECK(world.ask("missing.example. A").security == Security::secure);
  CHECK(std::ranges::any_of(zone.server().queries,
                            [](const Query& query) { return !query.message.edns; }));
}

TEST_CASE("errors over TCP bring two silent servers a query that way, and no more") {
  SloppyZone sloppy(13);
  for (Server* server : sloppy.zone.servers) {
    give_quirks(*server,
                {&quirk_named("is silent over UDP"), &quirk_named("REFUSED to everything")});
  }
  CHECK(sloppy.world.ask("www.example. A").rcode == Rcode::server_failure);
  CHECK(std::ranges::count_if(sloppy.zone.servers, [](const Server* server) {
          return !std::ranges::all_of(server->queries, &Query::is_udp);
        }) <= 2);
}

TEST_CASE_FIXTURE(SloppyZone,
                  "a server with no TCP that spoils every reply to EDNS is asked without it") {
  zone.behave({.refuses_streams = true,
               .ignores =
                   [](const Query& query) {
                     return query.message.edns && !query.message.edns->options.empty();
                   },
               .rewrite =
                   [](const Query& query, Message& reply) {
                     if (query.message.edns) ++reply.header.id;
                   }});
  CHECK(world.ask("www.example. A").addresses == www_address);
}

TEST_CASE("an empty reply denies nothing in a signed zone") {
  World world;
  world.add_zone("example.", "www AAAA 2001:db8::1")
      .rewrite([](const Query& query, Message& reply) {
        if (!query.is("www.example. AAAA")) return;
        empty_out(reply, Rcode::no_error);
        reply.header.authoritative = false;
      });
  CHECK(world.ask("www.example. AAAA").why == Why::servers_lame);
}

TEST_CASE("what one of three servers cannot bear is left out for the others, and for later names") {
  SloppyZone sloppy(3);
  SUBCASE("options") { sloppy.give("drops queries with options"); }
  SUBCASE("EDNS") { sloppy.give("drops queries with EDNS"); }
  SUBCASE("UDP") { sloppy.give("is silent over UDP"); }
  const Response first = sloppy.world.ask("www.example. A");
  CHECK(first.addresses == www_address);
  CHECK(first.elapsed < 4s);
  for (int name = 0; name < 20; ++name)
    CHECK(sloppy.world.ask(numbered("n", name, ".example. A")).elapsed == 0s);
}

TEST_CASE("silence never costs a signed zone its EDNS") {
  World world;
  Authority& zone = world.add_zone("example.", "www A 192.0.2.1", {.servers = 6});
  zone.go_silent();
  CHECK(world.ask("www.example. A").rcode == Rcode::server_failure);
  for (const Query& query : world.queries()) CHECK(query.message.edns.has_value());
}

TEST_CASE_FIXTURE(SloppyZone, "an NXDOMAIN that ignores our cookie is asked for again without it") {
  give("NXDOMAIN to options");
  CHECK(world.ask("www.example. A").addresses == www_address);
  const Response missing = world.ask("missing.example. A");
  CHECK(missing.rcode == Rcode::name_error);
  CHECK(missing.queries == 1);
}

TEST_CASE_FIXTURE(SloppyZone, "a server that fails minimised names is soon asked for full ones") {
  SUBCASE("by silence") { give("drops queries for empty non-terminals"); }
  SUBCASE("by REFUSED") { give("REFUSED for empty non-terminals"); }
  SUBCASE("by NXDOMAIN") { give("NXDOMAIN for empty non-terminals"); }
  REQUIRE(world.ask("a.b.example. A").addresses == Addresses{"192.0.2.2"});
  CHECK(world.ask("c.d.example. A").addresses == Addresses{"192.0.2.3"});
  CHECK(world.times_asked("d.example. A") == 0);
  world.advance(16min);
  world.ask("c.d.example. MX");
  CHECK(world.times_asked("d.example. A") > 0);
}

TEST_CASE_FIXTURE(SloppyZone, "a name that does not exist is no reason to stop minimising") {
  REQUIRE(world.ask("a.missing.example. A").rcode == Rcode::name_error);
  world.ask("c.d.example. A");
  CHECK(world.times_asked("d.example. A") == 1);
}

TEST_CASE_FIXTURE(SloppyZone, "silence stands only for the type that was asked (RFC 9520 §3.2)") {
  give("drops HTTPS");
  for (const Response& response :
       world.ask_together({"www.example. HTTPS", "a.b.example. HTTPS", "example. HTTPS"})) {
    REQUIRE(response.why == Why::servers_silent);
  }
  CHECK(world.ask("ns1.example. HTTPS").elapsed < 1s);
  CHECK(world.ask("www.example. MX").answer == records("www.example. MX 1 www.example."));
}

TEST_CASE_FIXTURE(SloppyZone, "where a type fails, A shows aliases, cuts and missing names") {
  zone.add("alias CNAME child");
  world.add_zone("child.example.", "@ AAAA 2001:db8::1", unsigned_zone);
  SUBCASE("by silence") { give("drops AAAA"); }
  SUBCASE("by an error") { give("SERVFAIL for AAAA"); }
  CHECK(world.ask("child.example. AAAA").addresses == Addresses{"2001:db8::1"});
  CHECK(world.ask("alias.example. AAAA").addresses == Addresses{"2001:db8::1"});
  CHECK(world.ask("missing.example. AAAA").rcode == Rcode::name_error);
  CHECK(world.ask("www.example. AAAA").rcode == Rcode::server_failure);
}

TEST_CASE_FIXTURE(SloppyZone, "A is asked again in place of a type that gave an error") {
  zone.add("alias CNAME www.other.");
  world.add_zone("other.", "www AAAA 2001:db8::1", unsigned_zone);
  give("SERVFAIL for AAAA");
  zone.server().ignores = [&](const Query& query) {
    return query.is("alias.example. A") && world.times_asked("alias.example. A") == 1;
  };
  CHECK(world.ask("alias.example. AAAA").addresses == Addresses{"2001:db8::1"});
}

TEST_CASE("a lame server's empty reply does not hide a cut from a type that the other one fails") {
  SloppyZone sloppy(2);
  sloppy.world.add_zone("child.example.", "@ AAAA 2001:db8::1", unsigned_zone);
  give_quirks(sloppy.zone.server(0), {&quirk_named("an empty reply to everything")});
  SUBCASE("by silence") { give_quirks(sloppy.zone.server(1), {&quirk_named("drops AAAA")}); }
  SUBCASE("by an error") {
    give_quirks(sloppy.zone.server(1), {&quirk_named("SERVFAIL for AAAA")});
  }
  CHECK(sloppy.world.ask("child.example. AAAA").addresses == Addresses{"2001:db8::1"});
}

TEST_CASE_FIXTURE(SloppyZone, "glue that must be asked for comes over TCP if datagrams are lost") {
  world.add_zone("child.example.", "@ A 192.0.2.9", unsigned_zone);
  give("gives glue only when asked for it");
  zone.server().ignores = [](const Query& query) {
    return query.is("ns1.child.example. A") && query.is_udp();
  };
  CHECK(world.ask("child.example. A").addresses == Addresses{"192.0.2.9"});
}

TEST_CASE_FIXTURE(SloppyZone, "A is asked in place of a type that the server is spared") {
  give("drops HTTPS");
  world.ask("www.example. A");
  for (int name = 0; name < 3; ++name) world.start(numbered("n", name, ".example. HTTPS"));
  world.ask("example. HTTPS");
  CHECK(world.ask("missing.example. HTTPS").rcode == Rcode::name_error);
}

TEST_CASE_FIXTURE(SloppyZone, "silence about one name does not fail the next") {
  give("drops queries for missing names");
  REQUIRE(world.ask("missing.example. A").why == Why::servers_silent);
  CHECK(world.ask("www.example. A").addresses == www_address);
}

TEST_CASE_FIXTURE(SloppyZone, "a NODATA with made-up NS records at the name is no cut") {
  give("NODATA has made-up NS records at the name");
  const Response response = world.ask("www.example. AAAA");
  CHECK(is_no_data(response));
  CHECK(response.elapsed == 0s);
  CHECK(world.ask("www.example. A").addresses == www_address);
}

TEST_CASE_FIXTURE(SloppyZone, "a real referral with AA is followed, and its outage is no denial") {
  Authority& child = world.add_zone("child.example.", "@ AAAA 2001:db8::1", unsigned_zone);
  give("referrals have AA");
  CHECK(world.ask("child.example. AAAA").addresses == Addresses{"2001:db8::1"});
  child.go_silent();
  CHECK(world.ask("child.example. MX").rcode == Rcode::server_failure);
}

TEST_CASE_FIXTURE(SloppyZone, "a flawed referral is followed, and kept") {
  world.add_zone("child.example.", "* A 192.0.2.9", unsigned_zone);
  SUBCASE("with glue only over TCP") { give("referrals have glue only over TCP"); }
  SUBCASE("with glue only on request") { give("gives glue only when asked for it"); }
  SUBCASE("with an unrelated answer") { give("referrals have an unrelated answer"); }
  CHECK(world.ask("a.child.example. A").addresses == Addresses{"192.0.2.9"});
  CHECK(world.ask("b.child.example. A").queries == 1);
}

TEST_CASE_FIXTURE(SloppyZone, "zero bytes before the answer make it malformed, not NODATA") {
  give("eleven zero bytes before the records");
  CHECK(world.ask("www.example. A").addresses == www_address);
  CHECK_FALSE(zone.server().queries.back().message.edns.has_value());
}

TEST_CASE_FIXTURE(SloppyZone, "an answer that had to be thinned yields to a whole one") {
  zone.add("www A 192.0.2.7");
  give("eleven zero bytes before the records");
  CHECK(world.ask("www.example. A").addresses == Addresses{"192.0.2.1", "192.0.2.7"});
}

TEST_CASE_FIXTURE(SloppyZone, "a reply that had to be thinned is never a denial or a cut") {
  Authority& child = world.add_zone("child.example.", "@ A 192.0.2.9", unsigned_zone);
  zone.rewrite([](const Query& query, Message& reply) {
    RrSet unreadable{query.question().name, RrType::aaaa, 1h};
    unreadable.rdatas.add(Bytes(4, 1));
    reply.answer.push_back(unreadable);
  });
  CHECK(world.ask("www.example. A").addresses == www_address);
  for (const char* question : {"www.example. AAAA", "missing.example. A", "child.example. A"})
    CHECK(world.ask(question).why == Why::servers_lame);
  CHECK(child.query_count() == 0);
}

TEST_CASE_FIXTURE(SloppyZone, "YXDOMAIN without a DNAME is unusable, whatever it holds") {
  zone.rewrite([](const Query&, Message& reply) { reply.header.rcode = Rcode::yx_domain; });
  CHECK(world.ask("www.example. A").why == Why::servers_lame);
}

TEST_CASE("any RRset that fits a TCP message resolves") {
  for (const std::size_t count : {270U, 3000U}) {
    World world;
    std::string text;
    for (std::size_t index = 0; index < count; ++index)
      text += numbered("@ TXT t", static_cast<int>(index), "\n");
    world.add_zone("example.", text);
    const Response response = world.ask("example. TXT");
    CHECK(response.answer.lines.size() == count);
    CHECK(response.security == Security::secure);
  }
}

TEST_CASE("the last of a server's addresses is found") {
  SloppyZone sloppy;
  const std::string good = "ns1.example. A " + sloppy.zone.server().addresses[0].to_string();
  std::string text;
  for (int host = 1; host <= 7; ++host) text += numbered("ns1.example. A 198.19.0.", host, "\n");
  sloppy.world.root().replace(text + good);
  const Response response = sloppy.world.ask("www.example. A");
  CHECK(response.addresses == www_address);
  CHECK(response.elapsed < 5s);
}

TEST_CASE("the last of twenty servers is found while the client waits") {
  SloppyZone sloppy(20);
  SUBCASE("among dead ones") { sloppy.give("is dead"); }
  SUBCASE("among lame ones") { sloppy.give("REFUSED to everything"); }
  sloppy.zone.server(19).recover();
  const Response response = sloppy.world.ask("www.example. A");
  CHECK(response.addresses == www_address);
  CHECK(response.elapsed < 5s);
}

TEST_CASE("a parent's and a child's NSEC at one cut stay apart (RFC 4035 §5.3.2)") {
  World world;
  Authority& parent = world.add_zone("z.", "* CNAME child.z.");
  Authority& child = world.add_zone("child.z.", "@ A 192.0.2.1", {.served_by = &parent});
  parent.rewrite([&](const Query& query, Message& reply) {
    if (!query.is("d.z. AAAA")) return;
    for (const RrSet& rrset : child.answer(question_of("child.z. AAAA")).authority)
      reply.authority.push_back(rrset);
  });
  const Response response = world.ask("d.z. AAAA", with_do);
  CHECK(response.rcode == Rcode::no_error);
  CHECK(response.security == Security::secure);
  CHECK(response.count(RrType::nsec) == 2);
}

TEST_CASE("only loss at several unrelated servers earns more than three tries (RFC 9520 §3.1)") {
  World world;
  int lossy_zones = 0;
  std::ptrdiff_t fewest = 3;
  std::ptrdiff_t most = 3;
  SUBCASE("one") { lossy_zones = 1; }
  SUBCASE("two") { lossy_zones = 2; }
  SUBCASE("three") {
    lossy_zones = 3;
    fewest = 10;
    most = 16;
  }
  Authority& dead = world.add_zone("dead.", {}, unsigned_zone);
  dead.go_silent();
  for (int number = 0; number < lossy_zones; ++number) {
    Authority& zone = world.add_zone(numbered("z", number, "."), "* A 192.0.2.1", unsigned_zone);
    zone.behave({.ignores = [&zone](const Query&) { return zone.query_count() % 2 == 0; }});
    for (int name = 0; name < 5; ++name)
      REQUIRE(world.ask(numbered("n", name, numbered(".z", number, ". A"))).rcode ==
              Rcode::no_error);
  }
  world.settings().aggressive_nsec = false;
  REQUIRE(world.ask("www.dead. A").why == Why::servers_silent);
  const std::ptrdiff_t over_udp = std::ranges::count_if(dead.server().queries, &Query::is_udp);
  CHECK(over_udp >= fewest);
  CHECK(over_udp <= most);
  CHECK(std::ssize(dead.server().queries) == over_udp + 1);
}

TEST_CASE("the trace names each quirk that was worked around") {
  struct Case {
    std::string_view quirk, question, words;
  };
  for (const Case& each : std::initializer_list<Case>{
           {"drops queries with options", "www.example. A", "only to a query without EDNS options"},
           {"drops queries with EDNS", "www.example. A", "only to a query without EDNS (RFC"},
           {"is silent over UDP", "www.example. A", "only over TCP"},
           {"REFUSED to options", "www.example. A", "an error to queries with EDNS options"},
           {"FORMERR to EDNS", "www.example. A", "an error to queries with EDNS"},
           {"garbles replies to options", "www.example. A",
            "malformed replies to queries with EDNS options"},
           {"eleven zero bytes before the records", "www.example. A", "malformed replies"},
           {"NXDOMAIN to options", "www.example. A", "false denials to queries with a cookie"},
           {"NXDOMAIN to EDNS", "www.example. A", "false denials to queries with EDNS"},
           {"returns a wrong cookie", "www.example. A", "cookie"},
           {"answers only with RD", "www.example. A", "is a resolver"},
           {"never sets AA", "www.example. A", "without the AA flag"},
           {"trailing bytes", "www.example. A", "bytes after the end"},
           {"NXDOMAIN for empty non-terminals", "a.b.example. A", "only names below them"},
           {"denials lack the SOA", "www.example. AAAA", "without its zone's SOA"},
           {"NODATA is empty and lacks AA", "www.example. AAAA", "neither the AA flag nor a SOA"},
           {"NODATA has made-up NS records at the name", "www.example. AAAA", "is no zone"},
           {"referrals have AA", "x.child.example. A", "AA flag on a referral"},
           {"referrals have an unrelated answer", "x.child.example. A", "unrelated records"},
           {"referrals have their NS records in Answer", "x.child.example. A",
            "NS records in the Answer"},
           {"referrals have glue only over TCP", "x.child.example. A", "glue"}}) {
    CAPTURE(each.quirk);
    SloppyZone sloppy;
    sloppy.world.add_zone("child.example.", "x A 192.0.2.9", unsigned_zone);
    sloppy.give(each.quirk);
    CHECK(sloppy.quirks_named_for(each.question).find(each.words) != std::string::npos);
  }
}

TEST_CASE_FIXTURE(SloppyZone,
                  "the trace names a quirk that is remembered, and none of a sound server") {
  CHECK(quirks_named_for("missing.example. A").empty());
  CHECK(quirks_named_for("a.b.example. AAAA").empty());
  world.advance(16min);
  give("drops queries with options");
  world.ask("www.example. A");
  CHECK(quirks_named_for("www.example. MX").find("without EDNS options") != std::string::npos);
}

}  // namespace
}  // namespace anamed::test
