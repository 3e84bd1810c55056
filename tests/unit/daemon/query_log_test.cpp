#include "daemon/query_log/query_log.h"

#include <doctest/doctest.h>

#include <filesystem>

#include "base/hash.h"
#include "base/text.h"
#include "daemon/query_log/query_csv.h"
#include "responder/reply_metadata.h"
#include "tests/support/power_cut/simulated_disk.h"
#include "tests/support/scratch/outcomes.h"
#include "tests/support/scratch/scratch_folder.h"

namespace anamed {
namespace {

constexpr UnixTime log_test_start{Ttl{1'800'000'000}};

struct StoreScene {
  StoreScene() { reopen(); }

  void reopen(std::uint64_t size = 64 << 20) {
    store.emplace(folder.path(""));
    store->set_bounds(std::chrono::days{8}, size);
    REQUIRE(store->open());
  }

  void add(const std::string& text, const char* client = "192.168.1.21",
           Source source = Source::cache) {
    const Name name = *Name::parse(text);
    store->add({.time = now,
                .name = name,
                .name_hash = hash_bytes(name.wire()),
                .outcome = {.source = source},
                .took = 3ms},
               encode_client({*IpAddress::parse(client)}));
  }

  SearchPage page(const LogSearch& search) {
    LogResult<SearchPage> found = search_log(*store, search, DeviceDirectory());
    REQUIRE(static_cast<bool>(found));
    return std::move(*found);
  }

  std::vector<std::string> names(const LogSearch& search = {}) {
    std::vector<std::string> all;
    for (const FoundQuery& found : page(search).queries)
      all.push_back(found.query.question.name.to_host_name());
    return all;
  }

  ScratchFolder folder;
  std::optional<LogStore> store;
  UnixTime now = log_test_start;
};

using LoggedNames = std::vector<std::string>;

TEST_CASE_FIXTURE(StoreScene, "paging gives each match once, across blocks, pieces and restarts") {
  LoggedNames wanted;
  for (int number = 0; number < 600; ++number) {
    now += 5min;
    const std::string name = fmt::format("host{}.example", number % 250);
    add(name, number % 3 == 0 ? "192.168.1.21" : "192.168.1.210");
    if (number % 3 == 0 && name.find("t1") != std::string::npos)
      wanted.insert(wanted.begin(), name);
    if (number % 10 == 0) store->write();
    if (number % 110 == 0) reopen();
  }
  REQUIRE(store->headers().size() > 5);
  LogSearch search{
      .name = "t1", .client = value_of(parse_client_selector("192.168.1.21")), .limit = 7};
  LoggedNames found;
  for (std::optional<std::uint64_t> next = UINT64_MAX; next; next = page(search).next) {
    search.before = *next;
    std::ranges::copy(names(search), std::back_inserter(found));
  }
  CHECK(found == wanted);
}

TEST_CASE_FIXTURE(StoreScene, "a clock that steps back changes neither the order nor the times") {
  add("first.example");
  now -= 30s;
  add("second.example");
  const SearchPage all = page({});
  CHECK(names() == LoggedNames{"second.example", "first.example"});
  CHECK(all.queries.at(0).query.time == now);
  CHECK(all.queries.at(1).query.time == now + 30s);
  CHECK(names({.since = now + 1s}) == LoggedNames{"first.example"});
  CHECK(names({.until = now}) == LoggedNames{"second.example"});
}

TEST_CASE_FIXTURE(StoreScene, "what has expired is overwritten on disk") {
  add("old-secret.example");
  store->write();
  now += std::chrono::days{5};
  add("newer-secret.example");
  store->write();
  store->expire(now + std::chrono::days{4});
  const auto on_disk = [&] {
    return folder.read("queries.sqlite3") + folder.read("queries.sqlite3-wal");
  };
  CHECK(names() == LoggedNames{"newer-secret.example"});
  CHECK(on_disk().find("old-secret") == std::string::npos);
  CHECK(on_disk().find("newer-secret") != std::string::npos);
  store->expire(now + std::chrono::days{9});
  CHECK(on_disk().find("secret") == std::string::npos);
}

TEST_CASE_FIXTURE(StoreScene, "500 power cuts take only the newest batches, and undo no erasing") {
  struct Promise {
    LoggedNames written;  // Newest first.
    std::size_t synced = 0;
  };
  const LogSearch everything{.limit = 10'000};
  std::size_t cuts_with_loss = 0;
  for (unsigned seed = 0; seed < power_cut_count(); ++seed) {
    CAPTURE(seed);
    Promise promise{names(everything)};
    promise.synced = promise.written.size();
    Promise at_cut;
    store->close();
    {
      SimulatedDisk disk(folder.path(""), seed, [&] { at_cut = promise; });
      for (unsigned step = 0; step <= seed % 6; ++step) {
        REQUIRE(store->open());
        now += std::chrono::hours{(seed + step) % 3};  // So that some blocks are sealed.
        promise.written.insert(promise.written.begin(), fmt::format("s{}.c{}.example", step, seed));
        add(promise.written.front());
        store->write();
        disk.pass_moment();
        if ((seed + step) % 7 == 0) {
          store->close();
          promise.synced = promise.written.size();
        } else if (seed % 4 == 0 && step == seed % 6) {
          promise.synced = 0;
          REQUIRE(store->erase());
          promise = {};
        }
        disk.pass_moment();
      }
      store->close();
      disk.restore_power();
    }
    reopen();
    REQUIRE(store->usage().problem == "");
    const LoggedNames found = names(everything);
    REQUIRE(found.size() >= at_cut.synced);
    REQUIRE(found.size() <= at_cut.written.size());
    REQUIRE(std::equal(found.rbegin(), found.rend(), at_cut.written.rbegin()));
    if (found.size() < at_cut.written.size()) ++cuts_with_loss;
  }
  CHECK(cuts_with_loss > 0);
}

TEST_CASE_FIXTURE(StoreScene, "the files never outgrow their size, and the newest queries stay") {
  const auto fill = [&](int count, std::uint64_t size) {
    std::uint64_t largest = 0;
    for (int number = 1; number <= count; ++number) {
      add(fmt::format("a-long-name-that-is-asked-for-only-once-{}.example", number));
      if (number % 100 != 0) continue;
      store->write();
      largest = std::max(largest, store->usage().bytes);
    }
    CHECK(largest <= size);
    CHECK(largest > size / 2);
    CHECK(names({.name = fmt::format("-{}.", count)}).size() == 1);
    CHECK(store->usage().dropped == 0);
  };
  reopen(2 << 20);
  fill(40'000, 2 << 20);
  reopen(1 << 20);
  store->expire(now);
  fill(5000, 1 << 20);
}

TEST_CASE_FIXTURE(StoreScene, "the charts and top lists add up over sealed and open blocks") {
  for (int hour = 0; hour < 72; ++hour) {
    now += 1h;
    add("www.example");
    add("www.example", "192.168.1.22", Source::resolved);
    add("ads.example", "192.168.1.22", Source::blocked);
  }
  const LogResult<LogTopLists> top = top_lists_of_log(*store, now - 9h, DeviceDirectory());
  CHECK(top->names == std::vector<Tally>{{"www.example.", 20}});
  CHECK(top->blocked == std::vector<Tally>{{"ads.example.", 10}});
  CHECK(top->clients.at(0).client.id() == "192.168.1.22");
  CHECK(top->clients.at(0).count == 20);

  std::map<std::string_view, std::uint64_t> queries;
  const LogResult<std::vector<History::Range>> ranges = history_of_log(*store, now);
  for (const History::Range& range : *ranges) {
    for (const History::Figures& period : range.periods) queries[range.name] += period[0];
  }
  CHECK(queries == decltype(queries){{"minutes", 3}, {"hour", 3}, {"day", 72}, {"log", 216}});
}

TEST_CASE_FIXTURE(StoreScene, "a changed byte within a sealed block is noticed") {
  add("bank.example");
  now += 7h;
  add("later.example");
  store.reset();
  std::string file = folder.read("queries.sqlite3");
  for (std::size_t at = 0; (at = file.find("bank", at)) != std::string::npos;) file[at] = 't';
  folder.write("queries.sqlite3", file);
  reopen();
  const LogResult<SearchPage> found = search_log(*store, {}, DeviceDirectory());
  REQUIRE_FALSE(static_cast<bool>(found));
  CHECK(found.error().is_damage);
}

TEST_CASE("a block of schema version 1 is read") {
  LogBlock block{.header = {.count = 2}};
  block[Column::clients] = *from_hex("1004c0a801150602000000000103746162");
  block[Column::outcomes] = *from_hex(
      "2401030502000100"
      "1c"
      "6400010000030261"
      "6473"
      "000000000c0a0000"
      "7c7c612e746573745e24");
  append_bytes(block[Column::names], as_bytes("x.a.test.\n"));
  block[Column::rows] = *from_hex(
      "c901000000e807"
      "0400000000");
  const std::optional<DecodedBlock> decoded = DecodedBlock::decode(block);
  REQUIRE(decoded.has_value());
  CHECK(decoded->rows.at(0).took == 1ms);
  CHECK(decoded->rows.at(1).time == UnixTime(102s));
  const NamedClient client = decode_client(decoded->clients.at(0)).value();
  CHECK(fmt::format("{} {} {}", client.address.to_string(), client.id(), client.name) ==
        "192.168.1.21 02:00:00:00:00:01 tab");
  const LoggedOutcome& outcome = decoded->outcomes.at(0);
  CHECK((outcome.type == RrType::aaaa && outcome.transport == ClientTransport::tcp));
  CHECK((outcome.result.rcode == Rcode::name_error && outcome.result.source == Source::blocked));
  const Reason reason = unpack_reasons(outcome.packed_reasons, *Name::parse("x.a.test")).at(0);
  CHECK((reason.why == Why::blocked && reason.detail == "ads" &&
         reason.name.to_string() == "a.test."));
  REQUIRE(reason.rule != nullptr);
  CHECK(describe(*reason.rule) == "the rule ||a.test^$ on line 12");

  block[Column::rows][4] = 1;  // A name that it does not have.
  CHECK_FALSE(DecodedBlock::decode(block).has_value());
}

TEST_CASE("a queue that nobody drains drops queries and counts them") {
  int wakes = 0;
  QueryQueue queue([&] { ++wakes; });
  const Name name = *Name::parse("www.example");
  for (int number = 0; number < 100'000; ++number) queue.push({.name = name});
  std::uint64_t kept = 0;
  queue.drain([&](const AnsweredQuery& query) { kept += query.name == name ? 1 : 0; });
  CHECK(kept > 30'000);
  CHECK(queue.dropped() > 0);
  CHECK(kept + queue.dropped() == 100'000);
  CHECK(wakes == 2);
}

TEST_CASE("no text becomes a formula in a CSV file") {
  CHECK(to_csv_text("Anna's \"iPad\", old") == R"("Anna's ""iPad"", old")");
  CHECK(to_csv_text("=1+1") == R"("'=1+1")");
  CHECK(to_csv_text(" -2") == R"(" '-2")");
  CHECK(to_csv_text("@@||a-b.example^") == R"("'@@||a-b.example^")");
  CHECK(to_csv_text("a;+b") == R"("a;'+b")");
  CHECK(to_csv_text("\t=a\r\n") == R"("\009=a\013\010")");
}

}  // namespace
}  // namespace anamed
