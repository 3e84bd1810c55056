#include "cache/pool/pool_record.h"

#include <fmt/core.h>

#include "base/text.h"
#include "cache/format.h"
#include "cache/ranges.h"

namespace anamed {
namespace {

// A zone that is insecure only because this node could not reach its parent stays so only here.
bool holds_for_other_nodes(const Entry& entry) {
  const std::optional<Reason>& reason = entry.verdict.reason;
  return !entry.verdict.is_bogus() &&
         !(reason && (reason->why == Why::stale_proof || reason->why == Why::route_unchecked));
}

std::optional<PoolKey::Kind> pool_kind_of(const Entry& entry) {
  using Kind = PoolKey::Kind;
  if (!holds_for_other_nodes(entry)) return std::nullopt;
  if (entry.verdict.security == Security::unchecked)
    return entry.rank == Rank::answer ? Kind::unchecked : Kind::minimised;
  if (entry.rank == Rank::referral) return std::nullopt;  // A DS, which its trust state stands for.
  return entry.rank == Rank::answer ? Kind::answer : Kind::authority;
}

template <typename Record>
void replace_lifetime(std::shared_ptr<const Record>& record, Lifetime lifetime) {
  auto copy = std::make_shared<Record>(*record);
  copy->lifetime = lifetime;
  record = std::move(copy);
}

}  // namespace

std::string pool_key(std::string_view rest) {
  return fmt::format("anamed:{}:{}", pool_format, rest);
}

std::string PoolKey::to_string() const {
  static constexpr std::array kinds{"answer", "authority",  "unchecked",  "minimised",
                                    "trust",  "delegation", "proof-zone", "ranges"};
  std::string key = pool_key(kinds.at(static_cast<std::size_t>(kind)));
  key.append(":").append(name.to_string());
  if (type != RrType::none) key.append(":").append(anamed::to_string(type));
  if (nsec3) key += fmt::format(":{}-{}", nsec3->iterations, to_hex(nsec3->salt));
  return key;
}

std::string range_position(NameView zone, NameView owner) {
  const std::size_t chain_size = Key::at(zone, KeyTag::nsec).view().size();
  return to_hex(as_bytes(Key::nsec(zone, owner).view().substr(chain_size)));
}

std::string range_position(const Nsec3Hash& hash) { return to_hex(hash); }

std::pair<std::string, std::string> range_positions(const Entry& range) {
  const std::optional<Span> span = Span::of(range);
  if (!span) return {};
  return {to_hex(as_bytes(span->owner).subspan(span->chain.size())),
          to_hex(as_bytes(span->next).subspan(span->chain.size()))};
}

std::optional<PoolRecord> PoolRecord::of(const SecureEntry& secure) {
  const EntryPointer& entry = secure.entry();
  const std::optional<PoolKey::Kind> kind = pool_kind_of(*entry);
  if (!kind) return std::nullopt;
  return PoolRecord({*kind, entry->rrset.owner, entry->rrset.type}, entry);
}

std::optional<PoolRecord> PoolRecord::of(const AskedQuestion& asked, const EntryPointer& answer) {
  const std::optional<PoolKey::Kind> kind = pool_kind_of(*answer);
  if (!kind || !asked.is_answered_by(*answer)) return std::nullopt;
  return PoolRecord({*kind, asked.question().name, asked.question().type}, answer,
                    !asked.confirms_dname(*answer));
}

std::optional<PoolRecord> PoolRecord::of(const AskedQuestion& asked, const DelegationPointer& cut) {
  if (!asked.question().name.is_within(cut->zone)) return std::nullopt;
  return PoolRecord({PoolKey::Kind::delegation, cut->zone}, cut);
}

std::optional<PoolRecord> PoolRecord::of(const TrustState& trust) {
  const EntryPointer& state = trust.entry();
  if (!holds_for_other_nodes(*state)) return std::nullopt;
  return PoolRecord({PoolKey::Kind::trust, state->rrset.owner, state->rrset.type}, state);
}

std::optional<PoolRecord> PoolRecord::of_range(const SecureEntry& secure, PoolKey::Kind kind) {
  const std::optional<Span> span = Span::of(*secure.entry());
  PoolKey key{kind, secure.entry()->zone};
  if (!span || !key.holds_range()) return std::nullopt;
  if (kind == PoolKey::Kind::ranges) key.nsec3 = span->zone.nsec3;
  return PoolRecord(std::move(key), secure.entry());
}

bool PoolRecord::denies_names_below() const {
  return key_.holds_range() || (entry_ && entry_->kind == Entry::Kind::name_error);
}

void PoolRecord::backdate(UnixTime stored) {
  if (stored < lifetime().stored) set_lifetime({stored, lifetime().ttl});
}

void PoolRecord::end_by(UnixTime expiry) {
  const auto [stored, ttl] = lifetime();
  if (expiry < stored + ttl) set_lifetime({stored, std::max(expiry - stored, Ttl{})});
}

void PoolRecord::set_lifetime(Lifetime wanted) {
  entry_ ? replace_lifetime(entry_, wanted) : replace_lifetime(delegation_, wanted);
}

Bytes PoolRecord::encode() const {
  return entry_ ? encode_entry(*entry_, key_.name, is_for_one_question_)
                : encode_delegation(*delegation_);
}

std::optional<PoolRecord> PoolRecord::decode(const PoolKey& key, ByteView value) {
  if (key.kind == PoolKey::Kind::delegation) {
    DelegationPointer delegation = decode_delegation(value, key.name);
    if (!delegation) return std::nullopt;
    return PoolRecord(key, std::move(delegation));
  }
  const std::optional<Summary> summary = Summary::parse(value);
  EntryPointer entry = decode_entry(value, key.name);
  if (!summary || !entry) return std::nullopt;
  return PoolRecord(key, std::move(entry), summary->is_for_one_question);
}

}  // namespace anamed
