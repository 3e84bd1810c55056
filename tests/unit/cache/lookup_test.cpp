#include <thread>

#include "base/log.h"
#include "cache/nodes.h"
#include "cache_fixture.h"

namespace anamed::cache_test {
namespace {

using enum RrType;
using Kind = Entry::Kind;

const Name shop = name_of("shop.example.");
const Name www = name_of("www.shop.example.");
const Name deep = name_of("a.b.www.shop.example.");

Entry with(Entry entry, Security security, Rank rank = Rank::answer) {
  entry.verdict = {security};
  entry.rank = rank;
  return entry;
}

}  // namespace

TEST_CASE_FIXTURE(Fixture, "what is stored is seen at once by every session, and once written") {
  CacheSession other(cache);
  CHECK(other.find(www, a, context, start) == nullptr);
  store(data(www));
  CHECK(*other.find(www, a, context, start) == data(www));
  CHECK(cache.usage().entries == 0);
  cache.write_now();
  CHECK(cache.usage().entries == 1);
  CHECK(*CacheSession(cache).find(www, a, context, start) == data(www));
  store(data(www, a, 200s));
  CHECK(*other.find(www, a, context, start) == data(www, a, 200s));
  CHECK(!find(www, aaaa));
  CHECK(!find(shop));
}

TEST_CASE_FIXTURE(Fixture,
                  "other contexts and the far future count as absent, the near one as expired") {
  store(data(www));
  CHECK(session.find(www, a, other_context, start) == nullptr);
  CHECK(!find(www, a, -1s)->lifetime.is_fresh(start - 1s));
  CHECK(!find(www, a, -1001s));
  Entry weaker = with(data(www), Security::bogus, Rank::referral);
  weaker.context = other_context;
  store(weaker);
  CHECK(*session.find(www, a, other_context, start) == weaker);
}

TEST_CASE_FIXTURE(Fixture, "the type comes first, then a CNAME, then a name error") {
  store(denial(www, any, Kind::name_error));
  CHECK(find(www)->kind == Kind::name_error);
  store(data(www, cname));
  CHECK(find(www)->rrset.type == cname);
  CHECK(find(www, ns)->rrset.type == cname);
  store(data(www));
  CHECK(find(www)->rrset.type == a);
  CHECK(find(www, any)->kind == Kind::data);
}

TEST_CASE_FIXTURE(Fixture,
                  "a CNAME does not stand for DNSSEC types, nor at an apex for NS or SOA") {
  Entry alias = data(shop, cname);
  alias.zone = shop;
  store(alias);
  CHECK(find(shop, a) == alias);
  for (const RrType type : {ds, dnskey, RrType::nsec, rrsig, ns, soa}) CHECK(!find(shop, type));
}

TEST_CASE_FIXTURE(Fixture, "denials of one type, and lower ranks, say nothing of other types") {
  store(denial(www, aaaa, Kind::name_error));
  store(denial(www, cname, Kind::no_data));
  store(with(data(www, ds), Security::secure, Rank::referral));
  CHECK(!find(www, a));
  CHECK(!find(www, any));
  CHECK(find(www, aaaa)->kind == Kind::name_error);
}

TEST_CASE("a fresh entry stays against a weaker one (RFC 2181 §5.4.1)") {
  const auto stays = [](const Entry& held, Entry offered, Ttl after = 1s) {
    Fixture fixture;
    fixture.store(held);
    offered.lifetime.stored += after;
    fixture.store(offered);
    return fixture.find(www, a, after) == held;
  };
  const Entry insecure = with(data(www), Security::insecure);
  CHECK(stays(insecure, with(data(www), Security::bogus)));
  CHECK(stays(insecure, with(data(www), Security::unchecked)));
  CHECK(stays(insecure, with(data(www), Security::secure, Rank::authority)));
  CHECK(!stays(insecure, insecure));
  CHECK(!stays(insecure, with(data(www), Security::bogus), 100s));
  CHECK(!stays(with(data(www), Security::bogus), with(data(www), Security::unchecked)));
}

TEST_CASE_FIXTURE(Fixture, "an expired entry is given until max_stale, which may change") {
  store(data(www));
  CHECK(find(www, a, 1099s) == data(www));
  CHECK(!find(www, a, 1100s));
  cache.set_timing(1h, 0s);
  CHECK(find(www, a, 99s));
  CHECK(!find(www, a, 100s));
}

TEST_CASE("an old answer that a newer one replaced is never stale data") {
  const auto stale_type = [](const Entry& older, Entry newer, RrType asked) {
    std::array<RrType, 2> found{};
    for (const bool has_expired : {false, true}) {
      Fixture fixture;
      fixture.store(older);
      newer.lifetime.stored = start + (has_expired ? 200s : 10s);
      fixture.store(newer);
      found[has_expired] = fixture.find(www, asked, 500s).value_or(Entry{}).rrset.type;
    }
    REQUIRE(found[0] == found[1]);
    return found[0];
  };
  CHECK(stale_type(data(www), data(www, cname), a) == cname);
  CHECK(stale_type(data(www), denial(www, any, Kind::name_error), a) == any);
  CHECK(stale_type(data(www, cname), data(www, txt), a) == none);
  CHECK(stale_type(denial(www, any, Kind::name_error), data(www, txt), a) == none);
  CHECK(stale_type(data(www), data(www, txt), a) == a);
  CHECK(stale_type(data(www), denial(www, aaaa, Kind::name_error), a) == a);
  CHECK(stale_type(data(www, cname), denial(www, ds, Kind::no_data), a) == cname);
}

TEST_CASE_FIXTURE(Fixture, "a TTL of 0 or an oversized entry only removes") {
  store(data(www));
  store(data(www, txt));
  store(data(deep, cname));
  cache.write_now();
  Entry huge = data(www, txt);
  huge.rrset.rdatas.add(Bytes(max_cache_value_size));
  store(huge);
  store(data(www, a, 0s));
  store(data(deep, a, 0s, start + 200s));
  CHECK(!find(www));
  CHECK(!find(www, txt));
  CHECK(!find(deep, a, 200s));
  cache.write_now();
  CHECK(cache.usage().entries == 0);
}

TEST_CASE_FIXTURE(Fixture, "denials of many types at a name do not displace its data") {
  store(data(www));
  for (std::uint16_t type = 1000; type < 1200; ++type) {
    store(denial(www, RrType{type}, Kind::no_data, 100s, start + 1s));
  }
  CHECK(cache.list(www).entries.size() == max_entries_per_name);
  CHECK(find(www) == data(www));
}

TEST_CASE_FIXTURE(Fixture, "above a name: the highest fresh DNAME or secure name error") {
  const auto above = [&](Ttl after) {
    const EntryPointer entry = session.find_above(deep, context, start + after);
    return entry ? entry->rrset.owner.to_string() : "nothing";
  };
  store(data(deep, dname));
  store(denial(www, any, Kind::name_error));
  CHECK(above(0s) == "nothing");
  store(with(denial(www, any, Kind::name_error, 200s), Security::secure));
  CHECK(above(0s) == "www.shop.example.");
  CacheSession(cache).store(Fixture::vouch_for(data(shop, dname)));
  CHECK(above(0s) == "shop.example.");
  CHECK(above(150s) == "www.shop.example.");
  CHECK(above(250s) == "shop.example.");
  CHECK(above(2000s) == "nothing");
}

TEST_CASE_FIXTURE(Fixture, "the closest delegation is the deepest fresh one") {
  CHECK(session.closest_delegation(deep, context, start) == nullptr);
  store(delegation({}, 300s));
  store(delegation(shop, 200s));
  store(delegation(deep, 100s));
  CHECK(*session.closest_delegation(deep, context, start) == delegation(deep));
  CHECK(session.closest_delegation(deep, context, start + 100s)->zone == shop);
  CHECK(session.closest_delegation(deep, context, start + 200s)->zone.is_root());
  CHECK(session.closest_delegation(deep, other_context, start) == nullptr);
  CHECK(*cache.list(shop).delegation == delegation(shop, 200s));
}

TEST_CASE("a flush hides written and pending records alike, but not later ones") {
  for (const bool is_written : {false, true}) {
    for (const Name& zone : {shop, Name()}) {
      Fixture fixture;
      const Name sibling = name_of("shops.example.");
      for (const Name& name : {shop, www, deep, sibling}) fixture.store(data(name));
      fixture.store(delegation(shop));
      if (is_written) fixture.cache.write_now();
      REQUIRE(fixture.session.closest_delegation(www, context, start));

      fixture.cache.flush_name(www);
      CHECK(!fixture.find(www));
      CHECK(fixture.find(deep));
      fixture.cache.flush_zone(zone);
      CHECK(fixture.cache.generation() == 2);
      fixture.store(data(www));
      for (int look = 0; look < 2; ++look, fixture.cache.write_now()) {
        CHECK(!fixture.find(shop));
        CHECK(!fixture.find(deep));
        CHECK(!fixture.session.closest_delegation(www, context, start));
        CHECK(fixture.find(www));
        CHECK(fixture.find(sibling).has_value() == !zone.is_root());
      }
    }
  }
}

TEST_CASE_FIXTURE(Fixture, "flushing a name removes the name errors above it") {
  store(with(denial(www, any, Kind::name_error), Security::secure));
  REQUIRE(session.find_above(deep, context, start));
  cache.flush_name(deep);
  CHECK(!session.find_above(deep, context, start));
}

TEST_CASE_FIXTURE(Fixture, "held writes are visible, bounded, never written, and then forgotten") {
  store(data(shop));
  store(data(www));
  cache.hold_writes(true);
  store(data(www, a, 200s));
  cache.write_now();
  CHECK(find(www) == data(www, a, 200s));
  for (std::size_t number = 0; number < 500; ++number) {
    Entry large = data(numbered(number, "held."));
    large.rrset.rdatas.add(Bytes(15'000));
    store(large);
  }
  cache.write_now();
  CHECK(cache.usage().entries == 1);
  CHECK(!find(numbered(0, "held.")));
  CHECK(find(numbered(499, "held.")));
  cache.hold_writes(false);
  CHECK(cache.generation() == 1);
  CHECK(!find(numbered(499, "held.")));
  CHECK(!find(www));
  CHECK(find(shop));
}

TEST_CASE("past the limit, pending writes only remove what they would have replaced") {
  PendingWrites pending;
  const auto put = [&](std::string key, bool replaces) {
    pending.put(std::make_shared<Change>(Change{std::move(key), Bytes(1 << 20)}), replaces);
  };
  for (int number = 0; number < 20; ++number) put(fmt::format("{:02}", number), false);
  put("99", true);
  const Overlay batch = pending.batch();
  CHECK(batch.changes.size() == (max_pending_bytes >> 20) + 1);
  CHECK(batch.changes.back()->value.empty());
  pending.settle(batch);
  CHECK(pending.is_empty());
}

TEST_CASE("no thread ever reads an older value than one that was stored before it looked") {
  Cache cache({.size = 16 << 20, .write_interval = 0s});
  constexpr std::size_t names = 50;
  std::array<std::atomic<std::int64_t>, names> newest{};
  std::atomic<bool> is_done = false;
  std::atomic<int> faults = 0;
  const auto read = [&] {
    CacheSession session(cache);
    for (std::size_t number = 0; !is_done; number = (number + 7) % names) {
      const Ttl least(newest[number]);
      const EntryPointer entry = session.find(numbered(number, "test."), soa, context, start);
      if ((entry ? entry->lifetime.ttl : 0s) < least) ++faults;
    }
  };
  std::array readers{std::thread(read), std::thread(read)};
  CacheSession session(cache);
  for (int round = 1; round <= 3000; ++round) {
    const std::size_t number = round % names;
    session.store(Fixture::vouch_for(data(numbered(number, "test."), soa, Ttl(round))));
    newest[number] = round;
    if (round % 100 == 0) cache.flush_zone(shop);
    if (round % 100 == 50) cache.write_now();
  }
  is_done = true;
  for (std::thread& reader : readers) reader.join();
  CHECK(faults == 0);
}

}  // namespace anamed::cache_test
