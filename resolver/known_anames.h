#pragma once

#include <atomic>
#include <mutex>
#include <unordered_map>
#include <vector>

#include "dns/message.h"

namespace anamed {

inline constexpr std::size_t max_aname_zones = 512;
inline constexpr std::size_t max_anames_per_zone = 32;
inline constexpr int max_fruitless_probes = 16;  // In a row, for a zone or for an owner.
inline constexpr Ttl aname_remembered_for = std::chrono::days{30};

// How an ANAME first showed itself.
enum class AnameEvidence : std::uint8_t { bitmap, volunteered, asked };

std::string_view to_string(AnameEvidence evidence);

struct AnameSighting {
  Name zone;
  std::optional<Name> owner;  // Nothing where only its NSEC3 hash was seen.
  RrType type = RrType::aname;
  std::optional<Name> target;  // Nothing until the record itself is seen.
  AnameEvidence evidence = AnameEvidence::bitmap;
  UnixTime time{};
};

// How the siblings of one address type compared with the target's addresses.
struct SiblingDrift {
  std::uint32_t siblings = 0;
  std::uint32_t outdated = 0;  // Siblings that the target lacks.
  std::uint32_t missing = 0;   // Addresses of the target that are no siblings.
  UnixTime compared{};
  std::optional<UnixTime> since;  // The first of the comparisons in a row that found a difference.
};

struct KnownAname : AnameSighting {
  std::optional<SiblingDrift> ipv4;
  std::optional<SiblingDrift> ipv6;
  int failed_probes = 0;  // Since the last sighting.
};

// The ANAME records that have been seen, and their zones. All threads share it. It only decides
// what is probed: no answer is ever made from it.
class KnownAnames {
 public:
  enum class News : std::uint8_t { none, owner, zone };

  KnownAnames() = default;
  KnownAnames(const KnownAnames& other);

  News note(const AnameSighting& sighting);
  void note_drift(const Question& siblings, SiblingDrift drift);
  void note_absence(NameView zone, const Question& probe);
  // The zone's servers gave the name's addresses, but no answer to its probe.
  void note_failed_probe(NameView zone, NameView name);
  void drop_expired(UnixTime now);

  bool empty() const { return is_empty_.load(std::memory_order_relaxed); }
  std::optional<AnameEvidence> evidence_for(NameView owner) const;
  bool is_zone_probed(NameView zone) const;  // Also at names that are not known as owners.
  // By zone and owner. A zone with no known owner has an item without one.
  std::vector<KnownAname> list() const;
  std::uint64_t revision() const { return revision_; }  // Rises when there is more to save.

  // When the caller is to end all cached packets, which a new zone may have outdated; nothing if
  // that is planned already. The times lie apart, or new zones could keep the packet caches empty.
  std::optional<Instant> plan_packet_renewal(Instant now);

 private:
  struct Zone {
    UnixTime seen{};
    std::size_t owners = 0;
    int fruitless_probes = 0;
  };
  template <typename Value>
  using ByName = std::unordered_map<Name, Value, NameHash, std::equal_to<>>;

  bool note_owner(const AnameSighting& sighting, Zone& zone);
  void renew(UnixTime& seen, UnixTime now);
  void count_fruitless_probe(NameView zone);
  void drop_owner(NameView owner);
  void drop_zone(const Name& zone);

  mutable std::mutex lock_;
  ByName<Zone> zones_;
  ByName<KnownAname> owners_;
  std::atomic<bool> is_empty_ = true;
  std::atomic<std::uint64_t> revision_ = 0;
  Instant last_packet_renewal_ = Instant::min();
};

}  // namespace anamed
