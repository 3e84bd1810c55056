#include "cache/packet_cache.h"

#include <algorithm>
#include <cstring>
#include <new>

#include "base/hash.h"

namespace anamed {
namespace {

constexpr std::size_t packet_block_size = 64 << 10;
constexpr std::size_t packet_alignment = 4;
constexpr std::size_t largest_packet_cache = std::size_t{2} << 30;  // Places have 32 bits.
constexpr std::size_t first_slot_count = 256;
constexpr std::size_t sighting_count = 32768;
constexpr std::uint16_t longest_packet_life = 0xffff;
constexpr std::uint16_t metadata_size_mask = 0x3fff;
static_assert(max_cached_packet_size <= metadata_size_mask);

std::uint64_t full_hash(const PacketKey& key) {
  const std::uint64_t rest = std::uint64_t{key.variant} << 16 | code_of(key.type);
  return (key.name_hash ^ rest) * 0x9e3779b97f4a7c15;  // Fibonacci hashing: the high half is mixed.
}

std::uint32_t slot_hash(const PacketKey& key) {
  return std::max(static_cast<std::uint32_t>(full_hash(key) >> 32), std::uint32_t{1});
}

std::size_t sighting_index(const PacketKey& key) { return (full_hash(key) >> 17) % sighting_count; }

std::uint16_t packet_seconds(Ttl ttl) {
  return static_cast<std::uint16_t>(std::clamp<Ttl::rep>(ttl.count(), 0, longest_packet_life));
}

std::uint32_t place_of(std::size_t block, std::size_t offset) {
  return static_cast<std::uint32_t>(block * packet_block_size + offset);
}

}  // namespace

// The message and the metadata follow.
struct PacketCache::Record {
  std::uint32_t age(UnixTime now) const { return to_serial(now) - stored; }  // Huge if negative.
  bool is_alive(UnixTime now) const { return !is_erased && age(now) < keep_for; }
  std::uint8_t* payload() { return reinterpret_cast<std::uint8_t*>(this + 1); }
  std::size_t size() const {
    return (sizeof(Record) + message_size + metadata_size + packet_alignment - 1) &
           ~(packet_alignment - 1);
  }
  bool matches(const PacketKey& key) {
    const ByteView name = key.name.wire();
    const std::uint8_t* question = payload() + header_size;
    return variant == key.variant && message_size >= header_size + name.size() + 2 &&
           same_bytes({question, name.size()}, name) &&
           load_u16(question + name.size()) == code_of(key.type);
  }
  PacketKey key() {
    const std::uint8_t* question = payload() + header_size;
    std::size_t size = 1;
    std::size_t labels = 0;
    for (; question[size - 1] != 0; ++labels) size += 1 + question[size - 1];
    const ByteView name(question, size);
    return {{name, labels}, hash_bytes(name), RrType{load_u16(question + size)}, variant};
  }

  std::uint32_t variant;
  std::uint32_t stored;
  std::uint16_t keep_for;
  std::uint16_t refresh_after;
  std::uint16_t message_size;
  std::uint16_t metadata_size : 14;
  bool was_hit : 1 = false;
  bool is_erased : 1 = false;
};

PacketCache::PacketCache(std::size_t size_limit)
    : size_limit_(std::min(size_limit, largest_packet_cache)) {}

std::optional<PacketCache::Hit> PacketCache::find(const PacketKey& key, UnixTime now) {
  const Slot* slot = slot_of(key);
  if (slot == nullptr) {
    // The caller will soon ask about it, and the table is too large for the CPU's nearest cache.
    if (!sightings_.empty()) __builtin_prefetch(&sightings_[sighting_index(key)]);
    return std::nullopt;
  }
  Record& record = record_at(slot->place);
  if (!record.is_alive(now)) return std::nullopt;
  // Writes only once, to keep the CPU's cache line clean.
  if (!record.was_hit) record.was_hit = true;
  const bool starts_refresh = record.age(now) >= record.refresh_after;
  if (starts_refresh) record.refresh_after = longest_packet_life;
  return Hit{{{record.payload(), record.message_size},
              {record.payload() + record.message_size, record.metadata_size}},
             Ttl{record.age(now)},
             starts_refresh};
}

void PacketCache::store(const PacketKey& key, const CachedPacket& reply, UnixTime now, Ttl keep_for,
                        std::optional<Ttl> refresh_after) {
  erase(key);
  if (reply.message.size() + reply.metadata.size() > max_cached_packet_size) return;
  const Record head{
      .variant = key.variant,
      .stored = to_serial(now),
      .keep_for = packet_seconds(keep_for),
      .refresh_after = packet_seconds(refresh_after.value_or(Ttl::max())),
      .message_size = static_cast<std::uint16_t>(reply.message.size()),
      .metadata_size = static_cast<std::uint16_t>(reply.metadata.size() & metadata_size_mask)};
  if (!make_slot(now) || !make_room(head.size(), now)) return;
  Block& block = blocks_[open_block_];
  std::uint8_t* payload = (new (&block.bytes[block.used]) Record(head))->payload();
  std::ranges::copy(reply.metadata, std::ranges::copy(reply.message, payload).out);
  add_slot({slot_hash(key), place_of(open_block_, block.used)});
  block.used += head.size();
  ++count_;
}

bool PacketCache::erase(const PacketKey& key) {
  Slot* slot = slot_of(key);
  if (slot == nullptr) return false;
  record_at(slot->place).is_erased = true;
  remove_slot(*slot);
  return true;
}

bool PacketCache::is_second_sighting(const PacketKey& key) {
  if (size_limit_ == 0) return false;
  if (sightings_.empty()) sightings_.resize(sighting_count);
  const std::uint32_t hash = slot_hash(key);
  return std::exchange(sightings_[sighting_index(key)], hash) == hash;
}

std::size_t PacketCache::bytes() const {
  return blocks_.size() * packet_block_size + slots_.size() * sizeof(Slot);
}

PacketCache::Record& PacketCache::record_at(std::uint32_t place) const {
  std::uint8_t* at = &blocks_[place / packet_block_size].bytes[place % packet_block_size];
  return *std::launder(reinterpret_cast<Record*>(at));
}

PacketCache::Slot* PacketCache::slot_of(const PacketKey& key) {
  if (count_ == 0) return nullptr;
  const std::uint32_t hash = slot_hash(key);
  const std::size_t mask = slots_.size() - 1;
  for (std::size_t at = hash & mask; slots_[at].hash != 0; at = (at + 1) & mask) {
    if (slots_[at].hash == hash && record_at(slots_[at].place).matches(key)) return &slots_[at];
  }
  return nullptr;
}

PacketCache::Slot& PacketCache::slot_at(std::uint32_t hash, std::uint32_t place) {
  const std::size_t mask = slots_.size() - 1;
  std::size_t at = hash & mask;
  while (slots_[at].hash != hash || slots_[at].place != place) at = (at + 1) & mask;
  return slots_[at];
}

void PacketCache::add_slot(Slot slot) {
  const std::size_t mask = slots_.size() - 1;
  std::size_t at = slot.hash & mask;
  while (slots_[at].hash != 0) at = (at + 1) & mask;
  slots_[at] = slot;
}

// Later slots of the run move back into the hole, so that no tombstones pile up.
void PacketCache::remove_slot(Slot& slot) {
  const std::size_t mask = slots_.size() - 1;
  std::size_t hole = &slot - slots_.data();
  for (std::size_t at = (hole + 1) & mask; slots_[at].hash != 0; at = (at + 1) & mask) {
    if (((at - slots_[at].hash) & mask) < ((at - hole) & mask)) continue;
    slots_[hole] = slots_[at];
    hole = at;
  }
  slots_[hole] = {};
  --count_;
}

bool PacketCache::make_slot(UnixTime now) {
  const auto has_slot = [this] { return count_ < slots_.size() / 4 * 3; };
  if (has_slot()) return true;
  const std::size_t added = std::max(slots_.size(), first_slot_count);
  if (bytes() + added * sizeof(Slot) > size_limit_) {
    if (!blocks_.empty()) compact(advance_hand(), now, true);
    return has_slot();
  }
  for (const Slot slot : std::exchange(slots_, std::vector<Slot>(slots_.size() + added))) {
    if (slot.hash != 0) add_slot(slot);
  }
  return true;
}

bool PacketCache::make_room(std::size_t size, UnixTime now) {
  const auto has_room = [&] { return blocks_[open_block_].used + size <= packet_block_size; };
  const bool may_grow = bytes() + packet_block_size <= size_limit_;
  if (!blocks_.empty()) {
    if (has_room()) return true;
    // The CLOCK hand looks at two blocks for each that is added, or it would never come round.
    for (int step = 0; step < 2; ++step) {
      open_block_ = advance_hand();
      if (may_grow && garbage_in(open_block_, now) < packet_block_size / 4) continue;
      compact(open_block_, now, !may_grow);
      return has_room();
    }
  }
  if (!may_grow) return false;
  open_block_ = blocks_.size();
  blocks_.push_back({std::make_unique_for_overwrite<std::uint8_t[]>(packet_block_size)});
  return true;
}

std::size_t PacketCache::advance_hand() { return hand_ = (hand_ + 1) % blocks_.size(); }

std::size_t PacketCache::garbage_in(std::size_t block, UnixTime now) const {
  std::size_t garbage = packet_block_size;
  for (std::size_t offset = 0; offset < blocks_[block].used;) {
    const Record& record = record_at(place_of(block, offset));
    if (record.is_alive(now)) garbage -= record.size();
    offset += record.size();
  }
  return garbage;
}

void PacketCache::compact(std::size_t block, UnixTime now, bool evict_unused) {
  std::size_t kept = 0;
  for (std::size_t offset = 0; offset < blocks_[block].used;) {
    const std::uint32_t place = place_of(block, offset);
    Record& record = record_at(place);
    const std::size_t size = record.size();
    offset += size;
    if (record.is_erased) continue;
    Slot& slot = slot_at(slot_hash(record.key()), place);
    if (!record.is_alive(now) || (evict_unused && !record.was_hit)) {
      remove_slot(slot);
      continue;
    }
    if (evict_unused) record.was_hit = false;
    slot.place = place_of(block, kept);
    std::memmove(&blocks_[block].bytes[kept], &record, size);
    kept += size;
  }
  blocks_[block].used = kept;
}

}  // namespace anamed
