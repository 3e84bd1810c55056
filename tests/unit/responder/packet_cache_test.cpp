#include "cache/packet_cache.h"

#include <doctest/doctest.h>

#include <map>
#include <random>

#include "base/hash.h"

namespace anamed {
namespace {

constexpr UnixTime table_start{1'800'000'000s};

// A name, and a message that has it as its question.
struct Sample {
  explicit Sample(std::size_t number, std::size_t size = 60, std::uint8_t filling = 0)
      : name(*Name::parse("host" + std::to_string(number) + ".example.")), message(size, filling) {
    store_u16(std::ranges::copy(name.wire(), &message[header_size]).out, code_of(RrType::a));
  }
  PacketKey key() const { return {name, hash_bytes(name.wire()), RrType::a, 0}; }
  void store_in(PacketCache& table, UnixTime now = table_start, Ttl keep_for = 300s) const {
    table.store(key(), {message, as_bytes("notes")}, now, keep_for, std::nullopt);
  }
  bool is_in(PacketCache& table, UnixTime now = table_start) const {
    return table.find(key(), now).has_value();
  }

  Name name;
  Bytes message;
};

TEST_CASE("a cached packet is found only under its own name, type and variant") {
  PacketCache table(1 << 20);
  const Sample sample(1);
  CHECK(table.bytes() == 0);
  sample.store_in(table);
  const auto hit = table.find(sample.key(), table_start + 7s);
  REQUIRE(hit);
  CHECK(same_bytes(hit->reply.message, sample.message));
  CHECK(as_text(hit->reply.metadata) == "notes");
  CHECK(hit->age == 7s);

  const PacketKey key = sample.key();
  const Sample other(2);
  CHECK_FALSE(table.find({key.name, key.name_hash, RrType::aaaa, 0}, table_start));
  CHECK_FALSE(table.find({key.name, key.name_hash, RrType::a, 1}, table_start));
  CHECK_FALSE(table.find({other.name, key.name_hash, RrType::a, 0}, table_start));
}

TEST_CASE("a cached packet lives from when it was stored until it expires") {
  PacketCache table(1 << 20);
  const Sample sample(1);
  sample.store_in(table);
  CHECK_FALSE(sample.is_in(table, table_start - 1s));
  CHECK(sample.is_in(table, table_start + 299s));
  CHECK_FALSE(sample.is_in(table, table_start + 300s));
}

TEST_CASE("one hit starts the refresh of a cached packet") {
  PacketCache table(1 << 20);
  const Sample sample(1);
  table.store(sample.key(), {sample.message, {}}, table_start, 100s, 90s);
  CHECK_FALSE(table.find(sample.key(), table_start + 89s)->starts_refresh);
  CHECK(table.find(sample.key(), table_start + 90s)->starts_refresh);
  CHECK_FALSE(table.find(sample.key(), table_start + 91s)->starts_refresh);
}

TEST_CASE("an oversized cached packet only removes the old one") {
  PacketCache table(1 << 20);
  Sample(1).store_in(table);
  Sample(1, max_cached_packet_size).store_in(table);
  CHECK_FALSE(Sample(1).is_in(table));
}

TEST_CASE("40,000 short cached packets take under 5 MiB") {
  PacketCache table(64 << 20);
  for (std::size_t number = 0; number < 40'000; ++number) Sample(number, 70).store_in(table);
  CHECK(table.size() == 40'000);
  CHECK(table.bytes() < 5 << 20);
}

TEST_CASE("expired cached packets make way long before the limit") {
  PacketCache table(64 << 20);
  for (std::size_t number = 0; number < 60'000; ++number) {
    Sample(number).store_in(table, table_start + Ttl(number / 100), 10s);
  }
  CHECK(table.bytes() < 512 << 10);
}

TEST_CASE("at the limit, cached packets that are in use outlast those that are not") {
  constexpr std::size_t limit = 300 << 10;
  constexpr std::size_t popular = 100;
  PacketCache table(limit);
  for (std::size_t number = 0; number < 20'000; ++number) {
    Sample(number).store_in(table);
    if (number >= popular) REQUIRE(Sample(number % popular).is_in(table));
  }
  CHECK(table.bytes() <= limit);
  CHECK(Sample(19'999).is_in(table));
}

TEST_CASE("a table of size 0 keeps nothing") {
  PacketCache table(0);
  Sample(1).store_in(table);
  CHECK_FALSE(Sample(1).is_in(table));
  CHECK(table.bytes() == 0);
}

TEST_CASE("cached packets agree with a map through random stores, erasures and expiry") {
  for (const std::size_t limit : {std::size_t{200} << 10, std::size_t{64} << 20}) {
    PacketCache table(limit);
    std::map<std::size_t, std::pair<Bytes, UnixTime>> model;
    std::mt19937 random(7);
    for (std::size_t step = 0; step < 30'000; ++step) {
      const UnixTime now = table_start + Ttl(step / 200);
      const std::size_t number = random() % 2000;
      const Sample sample(number, 40 + random() % 400, static_cast<std::uint8_t>(step));
      const auto hit = table.find(sample.key(), now);
      const bool is_expected = model.contains(number) && now < model[number].second;
      if (hit) REQUIRE((is_expected && same_bytes(hit->reply.message, model[number].first)));
      if (limit > 1 << 20) REQUIRE(hit.has_value() == is_expected);
      if (random() % 4 == 0) {
        table.erase(sample.key());
        model.erase(number);
      } else if (random() % 2 == 0) {
        const Ttl keep_for(1 + random() % 60);
        sample.store_in(table, now, keep_for);
        model[number] = {sample.message, now + keep_for};
      }
    }
    CHECK(table.bytes() <= limit);
  }
}

}  // namespace
}  // namespace anamed
