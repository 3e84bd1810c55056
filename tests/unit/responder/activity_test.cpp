#include "responder/activity.h"

#include <doctest/doctest.h>

#include "base/hash.h"

namespace anamed {
namespace {

struct Recording {
  Recording() { activity.configure({.recent_queries = true, .top_lists = true}); }

  void record(const std::string& text, Source source = Source::cache) {
    const Name name = *Name::parse(text);
    activity.record({.instant = now,
                     .client = *IpAddress::parse("192.0.2.7"),
                     .name = name,
                     .name_hash = hash_bytes(name.wire()),
                     .outcome = {.source = source}});
  }

  Activity activity;
  Instant now;
};

TEST_CASE_FIXTURE(Recording, "the ring keeps the latest queries in order") {
  for (std::size_t number = 1; number <= 3000; ++number) record(std::to_string(number) + ".test");
  CHECK(activity.recent(0, 5000).size() == max_recent_queries);
  CHECK(activity.recent(0, 1).at(0).question.name.to_string() == "3000.test.");
  const std::vector<RecentQuery> last = activity.recent(2998, 10);
  REQUIRE(last.size() == 2);
  CHECK(last[0].sequence == 2999);
  CHECK(last[0].question.name.to_string() == "2999.test.");
  CHECK(activity.recent(3000, 10).empty());
}

TEST_CASE_FIXTURE(Recording, "what is turned off is forgotten") {
  record("secret.test");
  activity.configure({});
  CHECK_FALSE(activity.is_on());
  activity.configure({.recent_queries = true, .top_lists = true});
  CHECK(activity.top_lists(now).names.empty());
  record("later.test");
  CHECK(activity.recent(0, 10).size() == 1);
}

TEST_CASE_FIXTURE(Recording, "popular names top the lists through a flood of others") {
  for (std::size_t number = 0; number < 20'000; ++number) {
    record(std::to_string(number) + ".flood.test");
    if (number % 20 == 0) record("first.test");
    if (number % 50 == 0) record("second.test");
    if (number % 100 == 0) record("ads.test", Source::blocked);
  }
  const TopLists lists = activity.top_lists(now);
  REQUIRE(lists.names.size() == top_list_size);
  CHECK(lists.names[0].label == "first.test.");
  CHECK((lists.names[0].count > 900 && lists.names[0].count <= 1000));
  CHECK(lists.names[1].label == "second.test.");
  CHECK(lists.blocked == std::vector<Tally>{{"ads.test.", 200}});
  CHECK(lists.clients == std::vector<Tally>{{"192.0.2.7", 21'600}});
}

TEST_CASE_FIXTURE(Recording, "the top lists forget after a day") {
  record("old.test");
  CHECK(activity.top_lists(now + 23h).names.size() == 1);
  CHECK(activity.top_lists(now + 24h).names.empty());
}

TEST_CASE("the top lists and the statistics of threads add up") {
  TopLists lists{.names = {{"a.", 3}, {"b.", 2}}};
  lists += {.names = {{"b.", 2}, {"c.", 1}}};
  CHECK(lists.names == std::vector<Tally>{{"b.", 4}, {"a.", 3}, {"c.", 1}});

  ResponderStatistics one, other;
  one.count(ClientTransport::udp, {.source = Source::resolved}, 2ms);
  other.count(ClientTransport::tls, {.source = Source::blocked, .from_packet_cache = true}, 0ms);
  other.count(Ede{700});
  one += other;
  CHECK(one.queries() == 2);
  CHECK(one.by_transport() ==
        std::vector<Tally>{{"udp", 1}, {"tcp", 0}, {"tls", 1}, {"https", 0}, {"quic", 0}});
  CHECK(one.by_ede() == std::vector<Tally>{{"0", 1}});
  CHECK((one.packet_cache_hits == 0 && one.latencies[0] == 1 && one.latencies[1] == 1));
}

}  // namespace
}  // namespace anamed
