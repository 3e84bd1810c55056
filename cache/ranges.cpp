#include "cache/ranges.h"

#include "base/hash.h"

namespace anamed {
namespace {

constexpr std::size_t max_remembered_ranges = 1024;
constexpr std::size_t max_remembered_range_size = 2048;
constexpr std::size_t max_contradicted_ranges = 256;
constexpr int max_expired_ranges_skipped = 16;

// Another topic than that of the records at the zone's name.
std::uint64_t range_topic(NameView zone) { return ~hash_bytes(zone.wire()); }

std::optional<Span> nsec_span(const Entry& range) {
  const std::optional<Nsec> nsec = Nsec::parse(range.rrset.rdatas.front());
  if (!nsec || !range.rrset.owner.is_within(range.zone) || !nsec->next.is_within(range.zone)) {
    return std::nullopt;
  }
  return Span{.zone = {range.zone, std::nullopt},
              .chain = std::string(Key::at(range.zone, KeyTag::nsec).view()),
              .owner = std::string(Key::nsec(range.zone, range.rrset.owner).view()),
              .next = std::string(Key::nsec(range.zone, nsec->next).view())};
}

std::optional<Span> nsec3_span(const Entry& range) {
  const std::optional<Nsec3> nsec3 = Nsec3::parse(range.rrset.rdatas.front());
  const std::optional<Nsec3Hash> hash = owner_hash(range.rrset.owner);
  if (!nsec3 || !hash || nsec3->next_hash.size() != hash->size() ||
      range.rrset.owner.parent() != range.zone) {
    return std::nullopt;
  }
  Nsec3Parameters parameters{nsec3->iterations, Bytes(nsec3->salt.begin(), nsec3->salt.end())};
  const std::string chain(Key::nsec3_chain(range.zone, parameters).view());
  return Span{.zone = {range.zone, std::move(parameters)},
              .chain = chain,
              .owner = chain + std::string(as_text(*hash)),
              .next = chain + std::string(as_text(nsec3->next_hash))};
}

}  // namespace

std::optional<Span> Span::of(const Entry& range) {
  if (range.rrset.rdatas.size() != 1) return std::nullopt;
  if (range.rrset.type == RrType::nsec) return nsec_span(range);
  return range.rrset.type == RrType::nsec3 ? nsec3_span(range) : std::nullopt;
}

EntryPointer Ranges::at_or_before(const Search& search) {
  SharedStore& store = reader_.store();
  const std::uint64_t stamp = store.stamps().of(range_topic(search.zone));
  const auto use = [&](const Remembered& found) {
    if (found.range->lifetime.stored < search.now) store.marks().mark(found.use_hash);
    return found.range;
  };
  if (const Remembered* found = recall(search, stamp)) return use(*found);
  Key until = Key(search.key).successor();
  for (int skipped = 0; skipped <= max_expired_ranges_skipped; ++skipped) {
    std::optional<Change> record = last_before(search.chain, until, search.wraps);
    if (!record) break;
    const std::optional<Summary> summary = Summary::parse(record->value);
    if (!summary || !summary->is_fresh(search.context, search.now)) {
      until = Key(record->key);
      continue;
    }
    EntryPointer range = decode_entry(record->value, search.zone);
    std::optional<Span> span = range ? Span::of(*range) : std::nullopt;
    if (!span) break;
    Remembered found{range, std::move(span->next), stamp, UseMarks::hash_of(record->key)};
    use(found);
    if (record->value.size() <= max_remembered_range_size) {
      remember(std::move(record->key), std::move(found));
    }
    return range;
  }
  return nullptr;
}

// No two stored ranges overlap, so one that spans the key is the nearest.
const Ranges::Remembered* Ranges::recall(const Search& search, std::uint64_t stamp) const {
  const BytewiseLess is_less;
  const auto last_of_chain = [&](auto after) {
    if (after == remembered_.begin()) return remembered_.end();
    const std::string_view owner = (--after)->first;
    return same_bytes(as_bytes(owner.substr(0, search.chain.size())), as_bytes(search.chain))
               ? after
               : remembered_.end();
  };
  auto found = last_of_chain(remembered_.upper_bound(search.key));
  const bool is_before_first = found == remembered_.end();
  if (is_before_first && search.wraps) {
    found = last_of_chain(remembered_.lower_bound(Key(search.chain).end_of_prefix().view()));
  }
  if (found == remembered_.end()) return nullptr;
  const Remembered& known = found->second;
  const bool is_before_next = is_less(search.key, known.next);
  const auto wraps = [&] { return !is_less(found->first, known.next); };
  const bool spans = is_before_first ? is_before_next && wraps() : is_before_next || wraps();
  const bool is_usable = known.stamp == stamp && known.range->context == search.context &&
                         known.range->lifetime.is_fresh(search.now);
  return spans && is_usable ? &known : nullptr;
}

void Ranges::remember(std::string owner, Remembered range) {
  const auto place = remembered_.insert_or_assign(std::move(owner), std::move(range)).first;
  const auto after = std::next(place);
  // What lies inside the new range is out of date, and would hide it.
  const bool is_hidden = after != remembered_.end() && after->first < place->second.next;
  if (is_hidden || remembered_.size() > max_remembered_ranges) {
    remembered_.erase(after == remembered_.end() ? remembered_.begin() : after);
  }
}

std::optional<Change> Ranges::last_before(std::string_view chain, std::string_view until,
                                          bool wraps) {
  std::optional<Change> record = reader_.last(chain, until);
  return record || !wraps ? std::move(record) : reader_.last(chain, Key(chain).end_of_prefix());
}

Ranges::Stored Ranges::store(const Entry& range, const Span& span) {
  SharedStore& store = reader_.store();
  const std::uint64_t topic = range_topic(range.zone);
  Bytes value = encode_entry(range, range.zone);
  const bool is_kept = range.lifetime.ttl > Ttl{0} && value.size() <= max_cache_value_size;
  const std::lock_guard lock(store.mutex_for(topic));
  bool replaces = false;
  bool is_repeat = false;
  bool differs = false;
  reader_.scan(span.owner, Key(span.owner).successor(), 1, [&](std::string_view, ByteView held) {
    replaces = true;
    is_repeat = same_bytes(held, value);
    const EntryPointer old = is_repeat ? nullptr : decode_entry(held, range.zone);
    differs = old && old->rrset.rdatas != range.rrset.rdatas;
  });
  if (is_repeat) return {.is_kept = true};
  differs |= remove_covering(range.zone, span.chain, span.owner, span.zone.nsec3.has_value());
  differs |= remove_covered(span);
  if (is_kept || replaces) {
    store.put(span.owner, is_kept ? std::move(value) : Bytes(), replaces, range.lifetime.stored);
  }
  store.stamps().touch(topic);
  return {is_kept, differs};
}

bool Ranges::is_superseded(const Entry& range, const Span& span, UnixTime now) {
  const auto is_as_new = [&](ByteView value) {
    const std::optional<Summary> held = Summary::parse(value);
    return held && held->context == range.context &&
           range.lifetime.stored <= held->lifetime.stored && held->lifetime.stored <= now;
  };
  bool is_found = false;
  const Key end = span.wraps() ? Key(span.chain).end_of_prefix() : Key(span.next);
  const auto look = [&](std::string_view, ByteView value) { is_found |= is_as_new(value); };
  reader_.scan(span.owner, end, max_contradicted_ranges, look);
  if (span.wraps()) reader_.scan(span.chain, span.next, max_contradicted_ranges, look);
  if (is_found) return true;
  const std::optional<Change> before =
      last_before(span.chain, span.owner, span.zone.nsec3.has_value());
  const EntryPointer held =
      before && is_as_new(before->value) ? decode_entry(before->value, range.zone) : nullptr;
  const std::optional<Span> held_span = held ? Span::of(*held) : std::nullopt;
  return held_span && held_span->covers(span.owner);
}

bool Ranges::remove_covering(NameView zone, std::string_view chain, std::string_view key,
                             bool wraps) {
  const std::optional<Change> record = last_before(chain, key, wraps);
  const EntryPointer range = record ? decode_entry(record->value, zone) : nullptr;
  const std::optional<Span> span = range ? Span::of(*range) : std::nullopt;
  if (!span || !span->covers(key)) return false;
  reader_.store().remove(record->key);
  return true;
}

bool Ranges::remove_covered(const Span& span) {
  std::vector<std::string> covered;
  const auto collect = [&](std::string_view from, std::string_view until) {
    reader_.scan(from, until, max_contradicted_ranges + 1,
                 [&](std::string_view key, ByteView) { covered.emplace_back(key); });
  };
  if (span.wraps()) {
    collect(Key(span.owner).successor(), Key(span.chain).end_of_prefix());
    collect(span.chain, span.next);
  } else {
    collect(Key(span.owner).successor(), span.next);
  }
  if (covered.size() > max_contradicted_ranges) {
    reader_.store().flush(span.chain);
  } else {
    for (const std::string& key : covered) reader_.store().remove(key);
  }
  return !covered.empty();
}

void Ranges::flush(NameView zone, NameView name) {
  SharedStore& store = reader_.store();
  const auto flush_if_used = [&](const Key& prefix) {
    if (reader_.last(prefix, prefix.end_of_prefix())) store.flush(prefix);
  };
  const Key key = Key::nsec(zone, name);
  remove_covering(zone, Key::at(zone, KeyTag::nsec), key, false);
  flush_if_used(key);
  flush_if_used(Key::at(zone, KeyTag::nsec3));  // Hashes do not tell which names are below.
}

}  // namespace anamed
