#include "cache/eviction.h"

#include <algorithm>
#include <bit>

#include "base/hash.h"

namespace anamed {
namespace {

constexpr std::size_t crowded_zone_records = 256;
constexpr unsigned evictions_per_generation = 32;
constexpr std::size_t first_marks_per_word = 4;  // Then one unmarked record in 100 seems marked.
constexpr Ttl clock_slack = 1min;                // Threads' clocks differ a little.

// How useful a record is. The least useful come first, and are evicted first.
enum class Worth : std::uint8_t {
  dead,
  expired,
  crowded,
  denial,
  data,
  infrastructure,
  in_use,
  infrastructure_in_use,
  header,
};

std::size_t word_index(std::uint64_t hash, std::size_t words) {
  return static_cast<std::size_t>((hash >> 32) * words >> 32);
}

std::uint64_t bloom_bits(std::uint64_t hash) {
  return 1ULL << (hash & 63) | 1ULL << (hash >> 6 & 63) | 1ULL << (hash >> 12 & 63);
}

// The records needed to resolve and validate other names: delegations, keys, SOA records, and DS
// records or the proof that a zone has none.
bool is_infrastructure(const KeyParts& key, const Summary& summary) {
  if (key.tag != KeyTag::entry) return key.tag < KeyTag::entry || key.tag == KeyTag::trust;
  if (key.type == RrType::ds) return summary.kind != Entry::Kind::name_error;
  return summary.kind == Entry::Kind::data &&
         (key.type == RrType::dnskey || key.type == RrType::soa);
}

}  // namespace

bool UseMarks::Filter::add(std::uint64_t hash) {
  const std::atomic_ref place = word(word_index(hash, size));
  const std::uint64_t bits = bloom_bits(hash);
  // If two threads mark one word at once, a mark may be lost until the record's next use. That is
  // cheaper than an atomic OR on every look-up.
  const std::uint64_t held = place.load(std::memory_order_relaxed);
  if ((held & bits) == bits) return false;
  place.store(held | bits, std::memory_order_relaxed);
  return true;
}

bool UseMarks::Filter::has(std::uint64_t hash) const {
  const std::uint64_t bits = bloom_bits(hash);
  return (word(word_index(hash, size)).load(std::memory_order_relaxed) & bits) == bits;
}

UseMarks::UseMarks(std::uint64_t capacity)
    : newer_(static_cast<std::size_t>(std::clamp<std::uint64_t>(capacity / 4096, 1024, 1 << 20))),
      older_(newer_.size),
      first_(newer_.size / 4),
      room_in_first_(static_cast<std::ptrdiff_t>(first_.size * first_marks_per_word)) {}

std::uint64_t UseMarks::hash_of(std::string_view key) { return hash_bytes(as_bytes(key)); }

void UseMarks::mark(std::uint64_t hash) {
  if (room_in_first_.load(std::memory_order_relaxed) <= 0) {
    newer_.add(hash);
  } else if (first_.add(hash)) {
    room_in_first_.fetch_sub(1, std::memory_order_relaxed);
  }
}

bool UseMarks::is_marked(std::uint64_t hash) const {
  return newer_.has(hash) || older_.has(hash) || (generations_ < 2 && first_.has(hash));
}

void UseMarks::age() {
  room_in_first_ = 0;
  std::size_t bits = 0;
  for (std::size_t index = 0; index < newer_.size; ++index)
    bits += std::popcount(newer_.word(index).load());
  if (++evictions_ < evictions_per_generation && bits < newer_.size * 16) return;
  evictions_ = 0;
  ++generations_;
  for (std::size_t index = 0; index < newer_.size; ++index)
    older_.word(index) = newer_.word(index).exchange(0);
}

// One pass over the keys, from where the last one stopped. It removes each record that is worth
// `level` or less, until the goal is met.
class Evictor::Sweep {
 public:
  Sweep(Evictor& evictor, const Round& round, Worth level)
      : evictor_(evictor), round_(round), level_(level), cursor_(round.database) {}

  DatabaseError run() {
    const Key start = evictor_.hand_;
    if (const DatabaseError error = advance_to(Key().end_of_prefix())) return error;
    if (is_done()) return {};
    evictor_.hand_ = Key();
    return advance_to(start);
  }

  bool is_done() const { return round_.database->used_bytes() <= round_.goal; }
  Worth least_spared() const { return least_spared_; }

 private:
  DatabaseError advance_to(std::string_view until) {
    while (!is_done()) {
      const std::vector<Change> victims = next_victims(until);
      if (victims.empty()) break;
      if (const DatabaseError error = round_.database->apply(victims)) return error;
      evictor_.evictions_ += victims.size();
      evictor_.hand_ = Key(victims.back().key).successor();
    }
    return {};
  }

  std::vector<Change> next_victims(std::string_view until) {
    std::vector<Change> victims;
    const Cursor::Visit visit(cursor_);
    bool found = cursor_.seek(evictor_.hand_);
    for (; found && cursor_.key() < until; found = cursor_.next()) {
      const Worth worth = appraise(cursor_.key(), cursor_.value());
      if (worth > level_) {
        least_spared_ = std::min(least_spared_, worth);
        continue;
      }
      victims.push_back({std::string(cursor_.key()), {}});
      if (victims.size() == round_.database->batch_size()) break;
    }
    return victims;
  }

  Worth appraise(std::string_view bytes, ByteView value) {
    const std::optional<KeyParts> key = KeyParts::parse(bytes);
    if (key && key->tag == KeyTag::header) return Worth::header;
    const std::optional<Summary> summary = Summary::parse(value);
    if (!key || !summary) return Worth::dead;
    const bool is_crowded = count_in_zone(key->ancestor(summary->zone_labels));
    const bool serves_stale = (key->tag == KeyTag::entry || key->tag == KeyTag::trust) &&
                              summary->security != Security::bogus;
    const Ttl stale_period = serves_stale ? round_.max_stale : Ttl{0};
    const Ttl ahead = summary->lifetime.stored - round_.now;
    if (ahead > std::max<Ttl>(clock_slack, stale_period) ||
        round_.now - summary->expiry() >= stale_period)
      return Worth::dead;
    const bool is_used = evictor_.marks_.is_marked(UseMarks::hash_of(bytes));
    // A record from the future can only be a stale answer, as an expired one can.
    if (summary->expiry() <= round_.now || ahead > clock_slack)
      return is_used ? Worth::data : Worth::expired;
    const bool is_needed = is_infrastructure(*key, *summary);
    if (is_used) return is_needed ? Worth::infrastructure_in_use : Worth::in_use;
    if (is_crowded) return Worth::crowded;
    if (is_needed) return Worth::infrastructure;
    const bool is_data = key->tag == KeyTag::entry && summary->kind == Entry::Kind::data;
    return is_data ? Worth::data : Worth::denial;
  }

  // A flood of random names shows as a long run of records from one zone.
  bool count_in_zone(std::string_view zone) {
    if (zone != zone_) {
      zone_ = zone;
      zone_records_ = 0;
    }
    return ++zone_records_ > crowded_zone_records;
  }

  Evictor& evictor_;
  const Round& round_;
  Worth level_;
  Worth least_spared_ = Worth::header;
  Cursor cursor_;
  std::string zone_;
  std::size_t zone_records_ = 0;
};

DatabaseError Evictor::evict(const Round& round) {
  for (Worth level = Worth::dead; level != Worth::header;) {
    Sweep sweep(*this, round, level);
    if (const DatabaseError error = sweep.run()) return error;
    level = sweep.is_done() ? Worth::header : sweep.least_spared();
  }
  marks_.age();
  return {};
}

}  // namespace anamed
