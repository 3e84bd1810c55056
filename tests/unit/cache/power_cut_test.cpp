#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <thread>

#include "base/files.h"
#include "cache/file_check.h"
#include "cache/journal.h"
#include "cache_fixture.h"
#include "tests/support/power_cut/simulated_disk.h"

namespace anamed::cache_test {
namespace {

// For each name that is cached, which of its versions is.
using Versions = std::map<std::size_t, unsigned>;
constexpr std::size_t names_under_cuts = 60;
constexpr std::size_t zones_under_cuts = 4;

std::string zone_under_cuts(std::size_t number) {
  return "zone" + std::to_string(number % zones_under_cuts) + ".";
}

Name name_under_cuts(std::size_t number) { return numbered(number, zone_under_cuts(number)); }

Entry version_of(std::size_t number, unsigned version) {
  Entry entry = data(name_under_cuts(number), RrType::a, long_ttl + Ttl(version));
  entry.rrset.rdatas.add(Bytes(version * 97 % 1500 + 100, static_cast<std::uint8_t>(version)));
  return entry;
}

Versions versions_in(Fixture& fixture) {
  Versions found;
  for (std::size_t number = 0; number < names_under_cuts; ++number) {
    const std::optional<Entry> entry = fixture.find(name_under_cuts(number));
    if (!entry) continue;
    found[number] = static_cast<unsigned>((entry->lifetime.ttl - long_ttl).count());
    REQUIRE(*entry == version_of(number, found[number]));
  }
  return found;
}

// There must have been a change.
void wait_for_point(Fixture& fixture) {
  const std::uint64_t before = fixture.cache.usage().durable_points;
  fixture.cache.set_sync_interval(1us);
  while (fixture.cache.usage().durable_points == before) std::this_thread::sleep_for(100us);
  fixture.cache.set_sync_interval(1h);
  fixture.cache.write_now();
}

std::string journal_in(const TemporaryFolder& folder) { return folder.path + "/cache.journal"; }

// As after a cut that left only the journal.
void copy_journal(const TemporaryFolder& from, const TemporaryFolder& to) {
  std::filesystem::copy_file(journal_in(from), journal_in(to));
}

// A cache's life between two cuts, and what it may hold if the power fails just now.
class Run {
 public:
  Run(const TemporaryFolder& folder, unsigned seed) : folder_(folder), random_(seed) {}

  void begin() { current = durable = versions_in(fixture_.emplace(folder_.path)); }

  void take_step() {
    store_some();
    const auto choice = random_() % 20;
    if (choice < 8) return fixture_->cache.write_now();
    if (choice < 13) {
      wait_for_point(*fixture_);
    } else if (choice < 18) {
      flush(choice - 13);
    } else {
      fixture_.reset();
      REQUIRE(versions_in(fixture_.emplace(folder_.path)) == current);
    }
    durable = current;
  }

  void end() {
    fixture_.reset();
    durable = current;
  }

  Versions durable;  // At the last point that was completed.
  Versions current;

 private:
  void store_some() {
    for (auto count = 1 + random_() % 20; count > 0; --count) {
      const std::size_t number = random_() % names_under_cuts;
      current[number] = static_cast<unsigned>(random_() % 1'000'000);
      fixture_->store(version_of(number, current[number]));
    }
  }

  void flush(std::size_t kind) {
    const std::size_t number = random_() % names_under_cuts;
    if (kind == 0 && random_() % 4 == 0) {
      current.clear();
      fixture_->cache.flush_zone({});
    } else if (kind == 1) {
      std::erase_if(current, [&](const auto& held) {
        return zone_under_cuts(held.first) == zone_under_cuts(number);
      });
      fixture_->cache.flush_zone(name_of(zone_under_cuts(number)));
    } else {
      current.erase(number);
      fixture_->cache.flush_name(name_under_cuts(number));
    }
    fixture_->cache.write_now();
  }

  const TemporaryFolder& folder_;
  std::mt19937 random_;
  std::optional<Fixture> fixture_;
};

}  // namespace

// Each run starts from what the cut before it left, so cuts also fall within recoveries.
TEST_CASE("after each of 500 power cuts the cache is exactly as at its last durable point") {
  const CapturedWarnings warnings;
  const TemporaryFolder folder;
  std::array<Versions, 2> allowed;  // The second is for a point that was being made.
  std::size_t cuts_that_lost_changes = 0;
  for (unsigned seed = 0; seed <= power_cut_count(); ++seed) {
    CAPTURE(seed);
    pretend_boot_id("boot " + std::to_string(seed));
    Run run(folder, seed);
    std::optional<std::array<Versions, 2>> at_cut;
    bool has_begun = false;
    SimulatedDisk disk(folder.path, seed, [&] {
      if (has_begun) at_cut = {run.durable, run.current};
    });
    run.begin();
    has_begun = true;
    REQUIRE((run.current == allowed[0] || run.current == allowed[1]));
    if (run.current != allowed[1]) ++cuts_that_lost_changes;
    allowed = {run.current, run.current};
    disk.pass_moment();
    for (unsigned step = 0; step < 2 + seed % 5; ++step) {
      run.take_step();
      disk.pass_moment();
    }
    run.end();
    disk.pass_moment();
    disk.restore_power();
    allowed = at_cut.value_or(allowed);
  }
  pretend_boot_id({});
  CHECK(cuts_that_lost_changes > power_cut_count() / 5);
}

TEST_CASE("a point is made only when something has changed, and holds only that") {
  const TemporaryFolder folder;
  Fixture fixture(folder.path);
  fixture.fill(2000, "test.");
  wait_for_point(fixture);
  const CacheUsage first = fixture.cache.usage();
  fixture.cache.set_sync_interval(1us);
  fixture.cache.flush_name(name_of("absent."));
  fixture.cache.write_now();
  fixture.cache.write_now();
  CHECK(fixture.cache.usage().durable_points == first.durable_points);
  fixture.cache.set_sync_interval(1h);
  fixture.fill(3, "later.");
  wait_for_point(fixture);
  CHECK(fixture.cache.usage().journal_bytes_written ==
        first.journal_bytes_written + journal_block_size);
}

TEST_CASE("what was evicted is not restored, and the journal stays near the cache's size") {
  const TemporaryFolder folder;
  Fixture fixture(folder.path, min_cache_size);
  for (unsigned round = 0; round < 30; ++round) {
    for (std::size_t number = 0; number < 100; ++number) {
      fixture.store(version_of(round * std::size_t{100} + number, 10));
    }
    wait_for_point(fixture);
    REQUIRE(std::filesystem::file_size(journal_in(folder)) < min_cache_size * 5 / 4);
  }
  REQUIRE(fixture.cache.usage().evictions > 0);
  const TemporaryFolder after;
  copy_journal(folder, after);
  CHECK(Fixture(after.path).cache.usage().entries == fixture.cache.usage().entries);
}

TEST_CASE("more changes than can be listed are all restored, or as many as fit a smaller cache") {
  const TemporaryFolder folder;
  Fixture fixture(folder.path);
  fixture.fill(1, "test.");
  wait_for_point(fixture);
  constexpr std::size_t many = max_changed_key_bytes / 90;
  fixture.fill(many, "test.");
  wait_for_point(fixture);
  const TemporaryFolder same_size;
  copy_journal(folder, same_size);
  CHECK(Fixture(same_size.path).cache.usage().entries == many);
  const TemporaryFolder smaller;
  copy_journal(folder, smaller);
  CHECK(Fixture(smaller.path, min_cache_size).count_found(many, "test.") > 1000);
  CHECK(smaller.file_size() <= min_cache_size);
}

TEST_CASE("damage in the middle of the journal does not bring back what was flushed after it") {
  const TemporaryFolder folder;
  Fixture fixture(folder.path);
  for (const char* zone : {"flushed.", "kept."}) {
    fixture.fill(3, zone);
    wait_for_point(fixture);
  }
  fixture.cache.flush_zone(name_of("flushed."));
  fixture.cache.write_now();
  const TemporaryFolder after;
  copy_journal(folder, after);
  std::fstream(journal_in(after)).seekp(journal_block_size + 60) << "noise";
  const CapturedWarnings warnings;
  CHECK(Fixture(after.path).count_found(3, "flushed.") == 0);
  REQUIRE(warnings.lines().size() == 1);
  CHECK(warnings.lines()[0].find("cache.journal is damaged") != std::string::npos);
}

TEST_CASE("a point that cannot be made is a warning, and a flush then takes the journal away") {
  const CapturedWarnings warnings;
  const TemporaryFolder folder;
  Fixture(folder.path).fill(3, "test.");
  Fixture fixture(folder.path);
  std::filesystem::create_directory(journal_in(folder) + ".new");
  fixture.cache.flush_zone(name_of("test."));
  fixture.cache.write_now();
  CHECK(fixture.cache.usage().warning.find("cannot make a durable point") != std::string::npos);
  CHECK(!std::filesystem::exists(journal_in(folder)));
  std::filesystem::remove(journal_in(folder) + ".new");
  wait_for_point(fixture);
  CHECK(fixture.cache.usage().warning.empty());
}

TEST_CASE("removing the cache file after a clean stop empties the cache, journal and all") {
  const TemporaryFolder folder;
  Fixture(folder.path).fill(3, "test.");
  REQUIRE(std::filesystem::exists(journal_in(folder)));
  std::filesystem::remove(folder.file());
  const Fixture fixture(folder.path);
  CHECK(fixture.cache.usage().entries == 0);
  CHECK(!std::filesystem::exists(journal_in(folder)));
}

TEST_CASE("a file that comes without a journal gets its first point at once") {
  const TemporaryFolder folder;
  Fixture(folder.path).fill(3, "test.");
  std::filesystem::remove(journal_in(folder));
  Fixture fixture(folder.path);
  fixture.cache.write_now();
  CHECK(std::filesystem::exists(journal_in(folder)));
}

TEST_CASE("with a sync interval of zero there is no journal") {
  const TemporaryFolder folder;
  Fixture(folder.path).fill(3, "test.");
  {
    Fixture fixture(folder.path);
    fixture.cache.set_sync_interval(0s);
    fixture.cache.flush_name(numbered(0, "test."));
    fixture.cache.write_now();
    CHECK(!std::filesystem::exists(journal_in(folder)));
  }
  CHECK(!std::filesystem::exists(journal_in(folder)));
  CHECK(Fixture(folder.path).count_found(3, "test.") == 2);
}

TEST_CASE("the count of written bytes agrees with the kernel's") {
  const auto kernel_count = [] {
    const std::string counters = *read_file("/proc/self/io", 4096);
    return std::stod(counters.substr(counters.find("wchar:") + 6));
  };
  if (access("/proc/self/io", R_OK) != 0) return;
  const TemporaryFolder folder;
  Fixture fixture(folder.path);
  const double before = kernel_count();
  for (const char* zone : {"a.", "b.", "c."}) {
    fixture.fill(1000, zone);
    wait_for_point(fixture);
  }
  fixture.cache.flush_zone(name_of("b."));
  fixture.cache.write_now();
  CHECK(static_cast<double>(fixture.cache.usage().bytes_written) ==
        doctest::Approx(kernel_count() - before).epsilon(0.03));
}

}  // namespace anamed::cache_test
