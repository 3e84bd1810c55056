#pragma once

#include "cache/entry.h"

namespace anamed {

// Rises with any change to the keys or to these encodings. See docs/cache.md.
inline constexpr std::uint8_t cache_format = 3;
inline constexpr std::size_t max_cache_value_size = 16 << 10;

// How every value starts: enough to choose among records without decoding them.
struct Summary {
  static std::optional<Summary> parse(ByteView value);
  UnixTime expiry() const { return lifetime.stored + lifetime.ttl; }
  bool is_fresh(CacheContext in, UnixTime now) const {
    return context == in && lifetime.is_fresh(now);
  }
  // Fresh, or expired for less than `max_stale`. A record from up to that far in the future counts
  // as expired: a host without a battery comes back from a power cut with its clock behind.
  bool is_usable(UnixTime now, Ttl max_stale) const {
    return lifetime.stored <= now + max_stale && now - expiry() < max_stale;
  }

  Entry::Kind kind = Entry::Kind::data;
  Security security = Security::unchecked;
  Rank rank = Rank::answer;
  std::uint8_t zone_labels = 0;  // How many the zone shares with the name in the key.
  CacheContext context{};
  Lifetime lifetime;
  // The entry answers only the question in its key. Format 1 had no such entries.
  bool is_for_one_question = false;
  bool holds_alias = false;  // Such an entry is a CNAME, whatever the key's type.
};

// `base` is the name in the record's key. Other names are written relative to it.
Summary summarize(const Entry& entry, NameView base, bool is_for_one_question = false);
Bytes encode_entry(const Entry& entry, NameView base, bool is_for_one_question = false);
Bytes encode_delegation(const Delegation& delegation);
Bytes encode_proof_zone(const ProofZone& zone, const Summary& summary);

// These give null for anything malformed.
EntryPointer decode_entry(ByteView value, NameView base);
DelegationPointer decode_delegation(ByteView value, NameView base);
std::shared_ptr<const ProofZone> decode_proof_zone(ByteView value, NameView base);

}  // namespace anamed
