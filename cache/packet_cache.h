#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/time.h"
#include "dns/message.h"

namespace anamed {

inline constexpr std::size_t max_cached_packet_size = 8192;  // With its metadata.

struct PacketKey {
  NameView name;
  std::uint64_t name_hash;  // hash_bytes of its wire form, which the caller has other uses for.
  RrType type;
  std::uint32_t variant;  // Whatever else the reply depends on.
};

struct CachedPacket {
  ByteView message;   // Its question must be the key's, which is not stored apart.
  ByteView metadata;  // Whatever the caller wants kept beside it.
};

// One thread's finished messages. They lie end to end in blocks, so that a hit touches one slot of
// the index and one run of memory. A block is added only while the old ones hold few expired
// messages. At the size limit, the CLOCK algorithm evicts those that have had no recent hit.
class PacketCache {
 public:
  struct Hit {
    CachedPacket reply;  // Valid until the table next changes.
    Ttl age;
    bool starts_refresh;  // For the first hit after `refresh_after`.
  };

  explicit PacketCache(std::size_t size_limit);

  // What was stored in the future is absent, as in the cache.
  std::optional<Hit> find(const PacketKey& key, UnixTime now);

  // Replaces what the key had, even where the new reply is too large or there is no room.
  void store(const PacketKey& key, const CachedPacket& reply, UnixTime now, Ttl keep_for,
             std::optional<Ttl> refresh_after);
  bool erase(const PacketKey& key);  // Whether it was there, fresh or not.

  // Whether the key was also seen lately, which random names of a flood never are. Remembers it for
  // the next call.
  bool is_second_sighting(const PacketKey& key);

  std::size_t size() const { return count_; }
  std::size_t bytes() const;

 private:
  struct Record;
  struct Slot {
    std::uint32_t hash = 0;  // 0: empty.
    std::uint32_t place = 0;
  };
  struct Block {
    std::unique_ptr<std::uint8_t[]> bytes;
    std::size_t used = 0;
  };

  Record& record_at(std::uint32_t place) const;
  Slot* slot_of(const PacketKey& key);
  Slot& slot_at(std::uint32_t hash, std::uint32_t place);
  void add_slot(Slot slot);
  void remove_slot(Slot& slot);

  bool make_slot(UnixTime now);
  bool make_room(std::size_t size, UnixTime now);
  std::size_t advance_hand();
  std::size_t garbage_in(std::size_t block, UnixTime now) const;
  void compact(std::size_t block, UnixTime now, bool evict_unused);

  std::size_t size_limit_;
  std::vector<Slot> slots_;  // Linear probing; a power of two.
  std::size_t count_ = 0;
  std::vector<Block> blocks_;
  std::size_t open_block_ = 0;
  std::size_t hand_ = 0;
  std::vector<std::uint32_t> sightings_;
};

}  // namespace anamed
