// A cached packet ends with any entry that it was made from.
#include "tests/unit/responder/serving.h"

namespace anamed::test {
namespace {

TEST_CASE_FIXTURE(Serving, "CD clients get mended data as soon as another client has fetched it") {
  world.add_zone("other.", "alias CNAME www.example.");
  std::string question = "www.example. A";
  std::uint64_t hits = 2;
  SUBCASE("at the name itself") {}
  SUBCASE("behind an alias") {
    question = "alias.other. A";
    hits = 1;
  }
  Message with_cd = query_for(question);
  with_cd.header.checking_disabled = true;
  with_cd.edns->dnssec_ok = true;
  zone.damage("www A", [](RrSet& rrset) { rrset.rdatas = rrset_of(". A 203.0.113.66").rdatas; });
  const RdataList bad = ask(with_cd).answer.back().rdatas;
  zone.mend();
  for (int time = 0; time < 2; ++time) REQUIRE(ask(with_cd).answer.back().rdatas == bad);
  REQUIRE(packet_cache_hits() == hits);

  REQUIRE(ask("www.example. A").answer.size() == 1);
  CHECK(ask(with_cd).answer.back().rdatas == rrset_of(". A 192.0.2.1").rdatas);
}

TEST_CASE_FIXTURE(Serving, "a secure denial from elsewhere ends what a CD client was given") {
  Message with_cd = query_for("gone.example. A");
  with_cd.header.checking_disabled = true;
  zone.rewrite([](const Query& query, Message& reply) {
    if (!query.is("gone.example. A")) return;
    reply.header.rcode = Rcode::no_error;
    reply.answer = {rrset_of("gone.example. A 203.0.113.66")};
  });
  REQUIRE(ask("gond.example. A").header.rcode == Rcode::name_error);
  REQUIRE(ask(with_cd).answer.size() == 1);
  zone.recover();
  REQUIRE(ask("gone.example. A").header.rcode == Rcode::name_error);
  CHECK(ask(with_cd).header.rcode == Rcode::name_error);
}

TEST_CASE_FIXTURE(Serving, "a synthesised NODATA ends a forged ANAME that a CD client was given") {
  zone.add("text TXT only");
  Message with_cd = query_for("text.example. A");
  with_cd.header.checking_disabled = true;
  zone.rewrite([](const Query& query, Message& reply) {
    if (query.is("text.example. A")) reply.answer = {rrset_of("text.example. ANAME www.example.")};
  });
  REQUIRE(ask("text.example. MX").answer.empty());
  REQUIRE(ask(with_cd).answer.size() == 2);
  zone.recover();
  REQUIRE(ask("text.example. A").answer.empty());
  CHECK(ask(with_cd).answer.empty());
}

TEST_CASE_FIXTURE(Serving, "forged data is given to CD clients for 30 s, whatever its TTL") {
  Message with_cd = query_for("www.example. A");
  with_cd.header.checking_disabled = true;
  zone.damage("www A", [](RrSet& rrset) { rrset.rdatas = rrset_of(". A 203.0.113.66").rdatas; });
  const RdataList forged = ask(with_cd).answer.back().rdatas;
  zone.mend();
  world.advance(20s);
  ask(with_cd);
  world.advance(9s);
  CHECK(ask(with_cd).answer.back().rdatas == forged);
  CHECK(packet_cache_hits() == 2);
  world.advance(1s);
  CHECK(ask(with_cd).answer.back().rdatas == rrset_of(". A 192.0.2.1").rdatas);
}

TEST_CASE("replacements affect only the replies that were begun before them") {
  Replacements replacements;
  Dependencies before{.since = replacements.count()};
  before.add(name_of("www.example."));
  CHECK_FALSE(replacements.affects(before));
  replacements.note(name_of("www.example."));
  CHECK(replacements.affects(before));

  Dependencies after = before;
  after.since = replacements.count();
  CHECK_FALSE(replacements.affects(after));
  for (int number = 0; number < 100; ++number)
    after.add(name_of("n" + std::to_string(number) + "."));
  replacements.note(name_of("unrelated."));
  CHECK(replacements.affects(after));  // It has too many names to tell.
}

}  // namespace
}  // namespace anamed::test
