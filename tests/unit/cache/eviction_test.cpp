#include "cache/eviction.h"

#include "base/log.h"
#include "cache_fixture.h"

namespace anamed::cache_test {
namespace {

constexpr std::uint64_t small_size = 1 << 20;

Entry padded(Entry entry, std::size_t bytes) {
  entry.authority.emplace_back().rdatas.add(Bytes(bytes));
  return entry;
}

// Several times the small size.
template <typename Make>
void flood(Fixture& fixture, const Make& make) {
  for (std::size_t number = 0; number < 8000; ++number) {
    fixture.store(padded(make(number), 400));
    if (number % 1000 == 999) fixture.cache.write_now();
  }
}

}  // namespace

TEST_CASE("a flood of random names pushes out nothing that matters") {
  for (const Entry::Kind kind : {Entry::Kind::name_error, Entry::Kind::data}) {
    const TemporaryFolder folder;
    Fixture fixture(folder.path, small_size);
    for (std::size_t number = 0; number < 100; ++number) {
      fixture.store(delegation(numbered(number, "test.")));
      fixture.store(data(numbered(number, "test."), RrType::dnskey));
    }
    fixture.fill(200, "idle.");
    fixture.fill(500, "flooded.");
    REQUIRE(fixture.count_found(500, "flooded.", 1s) == 500);

    flood(fixture, [&](std::size_t number) {
      return denial(numbered(number + 500, "flooded."), RrType::a, kind);
    });

    CHECK(fixture.cache.usage().evictions > 6000);
    CHECK(folder.file_size() <= small_size);
    CHECK(fixture.count_found(500, "flooded.") == 500);
    CHECK(fixture.count_found(200, "idle.") == 200);
    for (std::size_t number = 0; number < 100; ++number) {
      const CachedName cached = fixture.cache.list(numbered(number, "test."));
      REQUIRE((cached.delegation && cached.entries.size() == 1));
    }
  }
}

TEST_CASE("denials go before data, also when each is from another zone") {
  Fixture fixture({}, small_size);
  fixture.fill(200, "idle.");
  flood(fixture, [](std::size_t number) {
    return denial(*child_of(numbered(number, "test."), "www"), RrType::a, Entry::Kind::no_data);
  });
  CHECK(fixture.count_found(200, "idle.") == 200);
}

TEST_CASE("the expired go before anything fresh") {
  Fixture fixture({}, small_size);
  const auto name = [](std::size_t number) { return *child_of(numbered(number, "test."), "www"); };
  const auto fresh_denial = [&](std::size_t number) {
    return denial(name(number + 9000), RrType::a, Entry::Kind::no_data, long_ttl);
  };
  for (std::size_t number = 0; number < 200; ++number) fixture.store(fresh_denial(number));
  flood(fixture,
        [&](std::size_t number) { return data(name(number), RrType::a, 1s, start + Ttl(number)); });
  for (std::size_t number = 0; number < 200; ++number) REQUIRE(fixture.find(name(number + 9000)));
}

TEST_CASE("a small cache keeps working under the largest entries, beside an idle session") {
  const TemporaryFolder folder;
  Fixture fixture(folder.path, small_size);
  CacheSession idle(fixture.cache);
  CHECK(!idle.find({}, RrType::a, context, start));
  for (std::size_t number = 0; number < 400; ++number) {
    const Entry entry = padded(data(numbered(number, "test.")), number * 4099 % 16'000);
    fixture.store(entry);
    if (number % 20 != 0) continue;
    fixture.cache.write_now();
    REQUIRE(folder.file_size() <= small_size);
  }
  const CacheUsage usage = fixture.cache.usage();
  CHECK(usage.is_on_disk);
  CHECK(usage.bytes_used > small_size / 2);
  CHECK(usage.bytes_limit == small_size);
  CHECK(usage.bytes_written > 400 * 4000);
}

TEST_CASE("a new size keeps what fits, and the most useful first") {
  const TemporaryFolder folder;
  {
    Fixture fixture(folder.path);
    fixture.fill(200, "zone.");
    flood(fixture, [](std::size_t number) {
      return denial(numbered(number, "flooded."), RrType::a, Entry::Kind::name_error, long_ttl);
    });
  }
  CHECK(Fixture(folder.path, 64 << 20).cache.usage().entries == 8200);
  Fixture fixture(folder.path, small_size);
  CHECK(folder.file_size() <= small_size);
  CHECK(fixture.cache.usage().entries > 500);
  CHECK(fixture.count_found(200, "zone.") == 200);
}

TEST_CASE("marks of use hold in the small filter and beyond it, for two generations") {
  UseMarks marks(16 << 20);
  const auto count_marked = [&](std::size_t from, std::size_t until) {
    std::size_t count = 0;
    for (std::size_t number = from; number < until; ++number)
      count += marks.is_marked(UseMarks::hash_of(std::to_string(number))) ? 1 : 0;
    return count;
  };
  const auto end_generation = [&] {
    for (int evictions = 0; evictions < 32; ++evictions) marks.age();
  };
  for (std::size_t number = 0; number < 10'000; ++number)
    marks.mark(UseMarks::hash_of(std::to_string(number)));
  CHECK(count_marked(0, 10'000) == 10'000);
  CHECK(count_marked(10'000, 20'000) < 300);
  end_generation();
  CHECK(count_marked(0, 10'000) == 10'000);
  end_generation();
  CHECK(count_marked(0, 10'000) == 0);
}

}  // namespace anamed::cache_test
