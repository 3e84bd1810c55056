#include "cache_fixture.h"

#include <cstdlib>
#include <filesystem>

#include "base/log.h"
#include "base/text.h"
#include "tests/support/scratch/conversions.h"

namespace anamed::cache_test {
namespace {

Entry secure_range(NameView zone, NameView owner, RrType type, Bytes rdata, UnixTime stored) {
  append_bytes(rdata, TypeBitmap::encode(std::array{RrType::a}));
  Entry entry{.rrset = {owner, type, 100s}, .zone = zone, .verdict = Verdict::secure()};
  entry.rrset.rdatas.add(rdata);
  entry.rank = Rank::authority;
  entry.lifetime = {stored, 100s};
  entry.context = context;
  return entry;
}

}  // namespace

Name name_of(std::string_view text) { return *Name::parse(text); }

Name numbered(std::size_t number, std::string_view zone) {
  return name_of(fmt::format("n{:x}.{}", number * 2654435761U % (1ULL << 32), zone));
}

Entry data(NameView owner, RrType type, Ttl ttl, UnixTime stored) {
  Entry entry = denial(owner, type, Entry::Kind::data, ttl, stored);
  entry.rrset.ttl = ttl;
  entry.rrset.rdatas.add(owner.wire());
  return entry;
}

Entry denial(NameView owner, RrType type, Entry::Kind kind, Ttl ttl, UnixTime stored) {
  return {.kind = kind,
          .rrset = {owner, type},
          .zone = owner.parent(),
          .verdict = Verdict::insecure({Why::unsigned_delegation, owner.parent()}),
          .lifetime = {stored, ttl},
          .context = context};
}

Entry nsec_range(NameView zone, NameView owner, NameView next, UnixTime stored) {
  return secure_range(zone, owner, RrType::nsec, Bytes(next.wire().begin(), next.wire().end()),
                      stored);
}

Nsec3Hash hash_starting(std::uint8_t first) { return {first, 0, 1, 0xff}; }

Entry nsec3_range(const ProofZone& zone, std::uint8_t owner, std::uint8_t next, UnixTime stored) {
  Bytes rdata{1, 0};
  append_u16(rdata, zone.nsec3->iterations);
  rdata.push_back(static_cast<std::uint8_t>(zone.nsec3->salt.size()));
  append_bytes(rdata, zone.nsec3->salt);
  rdata.push_back(sizeof(Nsec3Hash));
  append_bytes(rdata, hash_starting(next));
  const Name name = *child_of(zone.zone, to_base32hex(hash_starting(owner)));
  return secure_range(zone.zone, name, RrType::nsec3, rdata, stored);
}

Delegation delegation(NameView zone, Ttl ttl) {
  const NameServer near{*child_of(zone, "ns"),
                        {*IpAddress::parse("192.0.2.1"), *IpAddress::parse("2001:db8::1")}};
  return {zone, {near, {name_of("ns.elsewhere.")}}, {start, ttl}, context};
}

TemporaryFolder::TemporaryFolder() : path(std::filesystem::temp_directory_path() / "cache-XXXXXX") {
  REQUIRE(mkdtemp(path.data()) != nullptr);
}

TemporaryFolder::~TemporaryFolder() { std::filesystem::remove_all(path); }

std::size_t TemporaryFolder::file_size() const {
  return static_cast<std::size_t>(std::filesystem::file_size(file()));
}

CapturedWarnings::CapturedWarnings() {
  set_log_sink([this](LogLevel level, std::string_view line) {
    const std::lock_guard lock(mutex_);
    if (level >= LogLevel::warning) lines_.emplace_back(line);
  });
}

CapturedWarnings::~CapturedWarnings() { set_log_sink({}); }

std::vector<std::string> CapturedWarnings::lines() const {
  const std::lock_guard lock(mutex_);
  return lines_;
}

void Fixture::fill(std::size_t count, std::string_view zone) {
  for (std::size_t number = 0; number < count; ++number) {
    store(data(numbered(number, zone), RrType::a, long_ttl));
    if (number % 2000 == 1999) cache.write_now();
  }
  cache.write_now();
}

std::size_t Fixture::count_found(std::size_t count, std::string_view zone, Ttl after) {
  std::size_t found = 0;
  for (std::size_t number = 0; number < count; ++number) {
    const Name name = numbered(number, zone);
    if (const std::optional<Entry> entry = find(name, RrType::a, after)) {
      REQUIRE(*entry == data(name, RrType::a, long_ttl));
      ++found;
    }
  }
  return found;
}

}  // namespace anamed::cache_test
