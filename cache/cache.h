#pragma once

#include <atomic>
#include <string>

#include "cache/provenance.h"
#include "cache/replacements.h"

namespace anamed {

inline constexpr std::uint64_t min_cache_size = 1 << 20;
// The whole file is mapped, so on a 32-bit host it must fit in one run of address space.
inline constexpr std::uint64_t max_cache_size = sizeof(void*) >= 8 ? 1ULL << 40 : 1ULL << 30;

struct CacheOptions {
  std::string folder;  // Empty: nothing outlives the process.
  std::uint64_t size = 64ULL << 20;
  Duration write_interval = 500ms;
  Ttl max_stale = 24h;             // How long an expired entry may still be of use.
  Duration sync_interval = 15min;  // Between durable points. Zero makes none.
};

struct CacheUsage {
  std::uint64_t bytes_used = 0;
  std::uint64_t bytes_limit = 0;
  std::uint64_t entries = 0;  // With delegations and ranges; without what is yet to be written.
  std::uint64_t evictions = 0;
  std::uint64_t bytes_written = 0;  // To both files, since the start.
  std::uint64_t journal_bytes_written = 0;
  std::uint64_t durable_points = 0;
  bool is_on_disk = false;
  std::string warning;  // The cause and the fix, while the cache cannot use its file.
};

// All that is held at one name, expired or not, of any context.
struct CachedName {
  std::vector<EntryPointer> entries;
  DelegationPointer delegation;
};

struct CachedTrust {
  EntryPointer verified;  // Fresh, or expired for less than `max_stale`.
  EntryPointer bogus;     // Fresh.
};

class PoolRecord;
class SharedStore;

// The store that all threads share. Nothing here fails: a file that is damaged, full or
// unwritable is set aside with a line in the log, and answers go on.
class Cache {
 public:
  // Checks an existing file in a child process, so make it before any other thread.
  explicit Cache(const CacheOptions& options);
  ~Cache();

  // From any thread. Readers see the effect as soon as these return.
  void flush_name(NameView name);  // With the NSEC ranges and the denials above that speak of it.
  void flush_zone(NameView zone);  // Likewise, and everything below.

  // Rises with each flush, so that whatever was derived from the cache can be dropped.
  std::uint64_t generation() const { return generation_; }
  const Replacements& replacements() const { return replacements_; }

  // While set, what is stored stays in bounded memory and never reaches the disk. When it is
  // cleared, all that is forgotten and the generation rises.
  void hold_writes(bool hold);

  // A time that is known to have passed though the clock says otherwise, or zero. It is here as
  // every thread that trusts the shared keys must judge signatures by it.
  std::atomic<UnixTime>& least_time() { return least_time_; }

  void set_timing(Duration write_interval, Ttl max_stale);
  void set_sync_interval(Duration sync_interval);
  // Waits until what has been stored is written, and until each flush would outlast a power cut.
  void write_now();

  CacheUsage usage() const;
  CachedName list(NameView name) const;

 private:
  friend class CacheSession;

  void flush(NameView name, std::string_view prefix);
  void start_generation();

  std::unique_ptr<SharedStore> store_;
  std::atomic<std::uint64_t> generation_ = 0;
  std::atomic<UnixTime> least_time_{};
  Replacements replacements_;
};

// One thread's way into the cache. What any thread has stored is visible at once.
class CacheSession {
 public:
  explicit CacheSession(Cache& cache);
  ~CacheSession();

  // The best that is known at the name itself: a fresh answer to the question, else a fresh secure
  // CNAME, name_error or, for ANY, RRset. One that was validated beats one that was not. Failing
  // all those, the newest expired one of them, unless something newer at the name contradicts it.
  // A CNAME never stands for DS, DNSKEY, NSEC or RRSIG, nor for NS or SOA at its zone's apex.
  EntryPointer find(NameView name, RrType type, CacheContext context, UnixTime now);

  // The highest fresh DNAME, or secure name_error for every type (RFC 8020), above the name.
  // Failing that, the highest expired one.
  EntryPointer find_above(NameView name, CacheContext context, UnixTime now);

  // For DS or DNSKEY. These are kept apart from the answers, and never come from those.
  CachedTrust find_trust(const Question& question, CacheContext context, UnixTime now);

  // The deepest fresh one at or above the name.
  DelegationPointer closest_delegation(NameView name, CacheContext context, UnixTime now);
  std::shared_ptr<const ProofZone> closest_proof_zone(NameView name, CacheContext context,
                                                      UnixTime now);

  // The nearest fresh range at or before the name or hash; a hash wraps to the chain's last.
  EntryPointer nsec_at_or_before(const ProofZone& zone, NameView name, CacheContext context,
                                 UnixTime now);
  EntryPointer nsec3_at_or_before(const ProofZone& zone, const Nsec3Hash& hash,
                                  CacheContext context, UnixTime now);

  // A fresh entry of the same context stays if it is validated and the new one is bogus or
  // unchecked, or else if it has the higher rank. An entry that is oversized or has a TTL of 0
  // only removes what it would have replaced.
  void store(const SecureEntry& secure);
  // Kept under the question, and found for no other. Only a DNAME that was itself asked for, in a
  // way that cannot be forged, also redirects the names below it.
  void store(const AskedQuestion& asked, const EntryPointer& answer);
  void store(const AskedQuestion& asked, const DelegationPointer& delegation);
  void store(const TrustState& trust);
  void store_range(const SecureEntry& secure);  // One NSEC or NSEC3 record of its `zone`.
  // Another node's record may be older than ours, so it never replaces what is as new and as good.
  // Says whether it was stored.
  bool store(const PoolRecord& record, UnixTime now);

  // For a question that secure records elsewhere have answered: removes the name's own answers that
  // are expired or not secure.
  void remove_outdated(const Question& question, CacheContext context, UnixTime now);

  void invalidate_packets_for(NameView name);  // Those in the packet caches of all threads.
  void invalidate_all_packets();               // Those that were made from any entry.

  // Look-ups share one read transaction, which pins no page between them. This lets go of it if
  // its file has been replaced. Call it before the thread waits.
  void release();

  // Forgets the decoded records. The unwritten ones are written now, and the heap's free part is
  // then returned to the system.
  void release_spare_memory();

  Cache& cache() const { return cache_; }

 private:
  struct State;

  Cache& cache_;
  std::unique_ptr<State> state_;
};

}  // namespace anamed
