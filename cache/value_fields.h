#pragma once

#include <algorithm>

#include "cache/format.h"

// The fields that the cache's values are made of: numbers, names, RRsets and reasons.

namespace anamed {

// So that sums of times cannot overflow.
inline constexpr std::uint64_t max_stored_seconds = 1ULL << 40;
inline constexpr std::uint8_t for_one_question_flag = 0x40;  // These two are in the summary.
inline constexpr std::uint8_t alias_flag = 0x80;

class ValueWriter {
 public:
  ValueWriter(const Summary& summary, NameView base) : base_(base) {
    value_.clear();
    byte(static_cast<unsigned>(summary.kind) | static_cast<unsigned>(summary.security) << 2 |
         static_cast<unsigned>(summary.rank) << 4 |
         (summary.is_for_one_question ? for_one_question_flag : 0U) |
         (summary.holds_alias ? alias_flag : 0U));
    byte(summary.zone_labels);
    append_u64(value_, static_cast<std::uint64_t>(summary.context));
    number(summary.lifetime.stored.time_since_epoch().count());
    number(summary.lifetime.ttl.count());
  }

  void byte(std::uint64_t value) { value_.push_back(static_cast<std::uint8_t>(value)); }

  void number(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) byte(value | 0x80);
    byte(value);
  }

  void fixed(ByteView value) { append_bytes(value_, value); }

  void bytes(ByteView value) {
    number(value.size());
    fixed(value);
  }

  void name(NameView value) {
    const NameView shared = value.common_ancestor(base_);
    byte(shared.label_count());
    bytes(value.wire().first(value.wire().size() - shared.wire().size()));
  }

  void rrset(const RrSet& value) {
    name(value.owner);
    number(code_of(value.type));
    number(value.ttl.count());
    bytes(value.rdatas.packed());
    bytes(value.signatures.packed());
  }

  // A plain reason has no detail, and a name that the reader knows.
  void reason(const Reason& value, bool is_plain) {
    byte(static_cast<std::size_t>(value.why));
    if (!is_plain) name(value.name);
    number(code_of(value.type));
    if (is_plain) return;
    bytes(as_bytes(value.detail));
    number(static_cast<std::uint64_t>(value.forwarded));
  }

  Bytes finish() const { return value_; }

 private:
  // Values wait in memory to be written, so each is put together here and copied at its own size.
  static Bytes& scratch() {
    thread_local Bytes bytes;
    return bytes;
  }

  NameView base_;
  Bytes& value_ = scratch();
};

// After a fault it gives zeros, and `is_sound` stays false.
class ValueReader {
 public:
  ValueReader(ByteView value, NameView base) : rest_(value), base_(base) {}

  bool is_sound() const { return is_sound_; }
  bool is_complete() const { return is_sound_ && rest_.empty(); }

  bool require(bool condition) {
    if (!condition) {
      is_sound_ = false;
      rest_ = {};
    }
    return condition;
  }

  ByteView take(std::uint64_t size) {
    if (!require(size <= rest_.size())) return {};
    const auto length = static_cast<std::size_t>(size);
    return std::exchange(rest_, rest_.subspan(length)).first(length);
  }

  std::uint8_t byte() { return require(!rest_.empty()) ? take(1)[0] : 0; }
  ByteView bytes() { return take(number()); }

  std::uint64_t number(std::uint64_t most = UINT64_MAX) {
    std::uint64_t value = 0;
    for (int shift = 0; require(shift < 64); shift += 7) {
      const std::uint8_t part = byte();
      value |= std::uint64_t{part & 0x7fU} << shift;
      if (part < 0x80) break;
    }
    return require(value <= most) ? value : 0;
  }

  std::uint16_t code() { return static_cast<std::uint16_t>(number(UINT16_MAX)); }
  Ttl seconds(std::uint64_t most = UINT64_MAX) { return Ttl(number(most)); }

  Summary summary() {
    Summary value;
    const std::uint8_t flags = byte();
    value.kind = static_cast<Entry::Kind>(flags & 3);
    value.security = static_cast<Security>(flags >> 2 & 3);
    value.rank = static_cast<Rank>(flags >> 4 & 3);
    value.is_for_one_question = (flags & for_one_question_flag) != 0;
    value.holds_alias = (flags & alias_flag) != 0;
    require(value.kind <= Entry::Kind::name_error && value.rank >= Rank::referral &&
            value.rank <= Rank::answer);
    value.zone_labels = byte();
    if (const ByteView context = take(8); !context.empty()) {
      value.context = CacheContext{load_u64(context.data())};
    }
    value.lifetime.stored = UnixTime(seconds(max_stored_seconds));
    value.lifetime.ttl = seconds(max_stored_seconds);
    return value;
  }

  void name(Name& value) {
    const std::uint8_t labels = byte();
    require(labels <= base_.label_count());
    const NameView shared = base_.suffix(labels);
    const ByteView own = bytes();
    const std::size_t size = own.size() + shared.wire().size();
    if (own.empty()) {
      value = shared;
    } else if (require(size <= max_name_size)) {
      std::array<std::uint8_t, max_name_size> wire{};
      std::ranges::copy(shared.wire(), std::ranges::copy(own, wire.begin()).out);
      std::optional<Name> whole = Name::from_wire({wire.data(), size});
      if (require(whole && whole->wire().size() == size)) value = std::move(*whole);
    }
  }

  void rdata(RdataList& list, std::initializer_list<ByteView> parts) {
    std::size_t size = 0;
    for (const ByteView part : parts) size += part.size();
    if (require(size <= UINT16_MAX)) list.add_joined(parts);
  }

  void rdatas(RdataList& value) {
    const ByteView packed = bytes();
    if (packed.empty()) return;
    std::optional<RdataList> list = RdataList::from_packed(packed);
    if (require(list.has_value())) value = std::move(*list);
  }

  void rrset(RrSet& value) {
    name(value.owner);
    value.type = RrType{code()};
    value.ttl = seconds();
    rdatas(value.rdatas);
    rdatas(value.signatures);
  }

  void reason(Reason& value, const Name* name_if_plain) {
    value.why = Why{byte()};
    require(is_known(value.why));
    if (name_if_plain != nullptr) {
      value.name = *name_if_plain;
      value.type = RrType{code()};
      return;
    }
    name(value.name);
    value.type = RrType{code()};
    value.detail = as_text(bytes());
    value.forwarded = Ede{code()};
  }

  // Of items that take two bytes or more.
  std::size_t count() { return static_cast<std::size_t>(number(rest_.size() / 2)); }

 private:
  ByteView rest_;
  NameView base_;
  bool is_sound_ = true;
};

}  // namespace anamed
