#pragma once

#include <doctest/doctest.h>

#include <mutex>

#include "cache/cache.h"

namespace anamed::cache_test {

inline constexpr UnixTime start{1'700'000'000s};
inline constexpr CacheContext context{0x0123456789abcdef};
inline constexpr CacheContext other_context{7};
inline constexpr Ttl long_ttl = 24h * 365 * 60;  // Outlasts the real clock.

Name name_of(std::string_view text);
Name numbered(std::size_t number, std::string_view zone);

// An insecure answer whose zone is the owner's parent.
Entry data(NameView owner, RrType type = RrType::a, Ttl ttl = 100s, UnixTime stored = start);
Entry denial(NameView owner, RrType type, Entry::Kind kind, Ttl ttl = 100s,
             UnixTime stored = start);
Entry nsec_range(NameView zone, NameView owner, NameView next, UnixTime stored = start);
Entry nsec3_range(const ProofZone& zone, std::uint8_t owner, std::uint8_t next,
                  UnixTime stored = start);
Nsec3Hash hash_starting(std::uint8_t first);
Delegation delegation(NameView zone, Ttl ttl = 100s);

class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  std::string file() const { return path + "/cache.mdb"; }
  std::size_t file_size() const;

  std::string path;
};

class CapturedWarnings {
 public:
  CapturedWarnings();
  ~CapturedWarnings();
  std::vector<std::string> lines() const;

 private:
  mutable std::mutex mutex_;
  std::vector<std::string> lines_;
};

// A cache that writes only when told to, or when much is pending.
struct Fixture {
  explicit Fixture(std::string folder = {}, std::uint64_t size = 16 << 20)
      : cache(
            {.folder = std::move(folder), .size = size, .write_interval = 1h, .max_stale = 1000s}),
        session(cache) {}

  // The fixture vouches for anything, so the entry holds for every question that it fits.
  static SecureEntry vouch_for(const Entry& entry) {
    return SecureEntry(std::make_shared<const Entry>(entry));
  }
  void store(const Entry& entry) { session.store(vouch_for(entry)); }
  void store_range(const Entry& range) { session.store_range(vouch_for(range)); }
  void store_trust(const Entry& state) { session.store(TrustState(state)); }
  void store(const Delegation& cut) {
    session.store(AskedQuestion({cut.zone}, true), std::make_shared<const Delegation>(cut));
  }
  void store_answer(const Question& question, const Entry& entry, bool could_be_forged = true) {
    session.store(AskedQuestion(question, could_be_forged), std::make_shared<const Entry>(entry));
  }

  std::optional<Entry> find(NameView name, RrType type = RrType::a, Ttl after = 0s) {
    const EntryPointer entry = session.find(name, type, context, start + after);
    return entry ? std::optional(*entry) : std::nullopt;
  }

  // Addresses for numbered names, and how many of them are there. Each must be right.
  void fill(std::size_t count, std::string_view zone);
  std::size_t count_found(std::size_t count, std::string_view zone, Ttl after = 0s);

  Cache cache;
  CacheSession session;
};

}  // namespace anamed::cache_test
