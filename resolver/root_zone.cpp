#include "resolver/root_zone.h"

#include <algorithm>

#include "dns/rdata_layout.h"
#include "dns/rrset_grouper.h"
#include "ede/wording.h"
#include "validator/digest.h"

namespace anamed {
namespace {

constexpr RrType zonemd_type{63};
constexpr std::size_t record_fields_size = 10;  // Type, class, TTL and the RDATA's length.
constexpr std::size_t zonemd_fields_size = 6;   // Serial, scheme and hash algorithm.
constexpr std::size_t max_records_per_root_name = 256;
constexpr std::size_t max_root_digests = 8;

struct ZoneRecord {
  // RFC 8976 §3.3.1. Records that differ only in their TTL are duplicates.
  auto order() const { return std::tuple(owner, type, as_text(rdata)); }

  NameView owner;
  RrType type;
  Ttl ttl;
  ByteView rdata;
  ByteView whole;
};

// Takes the first record off `rest`, if that is well formed and its owner is in lower case.
std::optional<ZoneRecord> take_zone_record(ByteView& rest) {
  const std::optional<Name> owner = Name::from_wire(rest);
  if (!owner) return std::nullopt;
  const std::size_t name_size = owner->wire().size();
  if (rest.size() < name_size + record_fields_size ||
      !same_bytes(rest.first(name_size), owner->wire()))
    return std::nullopt;
  const std::uint8_t* fields = &rest[name_size];
  const std::size_t size = name_size + record_fields_size + load_u16(fields + 8);
  if (rest.size() < size) return std::nullopt;
  const ByteView whole = rest.first(size);
  rest = rest.subspan(size);
  return ZoneRecord{NameView(whole.first(name_size), owner->label_count()),
                    RrType{load_u16(fields)}, Ttl{load_u32(fields + 4)},
                    whole.subspan(name_size + record_fields_size), whole};
}

// RFC 8976 §3.3.1.1
bool is_left_out_of_digest(const ZoneRecord& record) {
  return record.owner.is_root() &&
         (record.type == zonemd_type ||
          (record.type == RrType::rrsig && RrType{load_u16(record.rdata.data())} == zonemd_type));
}

std::optional<DigestKind> digest_kind_of_zonemd(ByteView rdata) {
  constexpr std::uint8_t simple_scheme = 1;
  if (rdata.size() <= zonemd_fields_size || rdata[4] != simple_scheme) return std::nullopt;
  if (rdata[5] == 1) return DigestKind::sha384;
  if (rdata[5] == 2) return DigestKind::sha512;
  return std::nullopt;
}

const RrSet* rrset_of_type(const std::vector<RrSet>& rrsets, RrType type) {
  const auto found = std::ranges::find(rrsets, type, &RrSet::type);
  return found == rrsets.end() || found->rdatas.empty() ? nullptr : &*found;
}

bool copy_rrset(const std::vector<RrSet>& from, RrType type, std::vector<RrSet>& section) {
  const RrSet* rrset = rrset_of_type(from, type);
  if (rrset != nullptr && std::ranges::count(section, *rrset) == 0) section.push_back(*rrset);
  return rrset != nullptr;
}

// Checks RRsets with a budget for each, and keeps the first expiry or failure.
class RootSignatures {
 public:
  explicit RootSignatures(UnixTime now) : now_(now) {}

  template <typename Keys>
  bool check(SignatureCheck (&verify)(const RrSet&, const Keys&, ValidationContext&),
             const RrSet& rrset, const Keys& keys) {
    ValidationBudget budget;
    ValidationContext context{*verifier_, budget, now_};
    const SignatureCheck checked = verify(rrset, keys, context);
    if (!checked.verdict.is_secure()) {
      outcome = Error{describe(*checked.verdict.reason)};
      return false;
    }
    outcome = std::min(*outcome, checked.expiration);
    return true;
  }

  Result<UnixTime> outcome = UnixTime::max();

 private:
  UnixTime now_;
  VerifierPointer verifier_ = make_verifier();
};

}  // namespace

void RootZone::append_record(Bytes& records, NameView owner, RrType type, std::uint32_t ttl,
                             ByteView rdata) {
  append_bytes(records, owner.wire());
  append_u16(records, code_of(type));
  append_u16(records, static_cast<std::uint16_t>(RrClass::in));
  append_u32(records, ttl);
  append_u16(records, static_cast<std::uint16_t>(rdata.size()));
  append_canonical_rdata(records, type, rdata);
}

Result<RootZone> RootZone::parse(ByteView records) {
  if (records.size() > max_root_zone_size) return Error{"it is larger than 16 MiB"};
  std::vector<ZoneRecord> sorted;
  for (ByteView rest = records; !rest.empty();) {
    const std::optional<ZoneRecord> record = take_zone_record(rest);
    if (!record || !is_well_formed(record->type, record->rdata))
      return Error{"it has a malformed record"};
    sorted.push_back(*record);
  }
  if (!std::ranges::is_sorted(sorted, {}, &ZoneRecord::order))
    std::ranges::sort(sorted, {}, &ZoneRecord::order);
  sorted.erase(std::ranges::unique(sorted, {}, &ZoneRecord::order).begin(), sorted.end());

  RootZone zone;
  zone.records_.reserve(records.size());
  std::size_t first_of_owner = 0;
  for (std::size_t at = 0; at < sorted.size(); ++at) {
    if (at == 0 || sorted[at].owner != sorted[first_of_owner].owner) {
      zone.owners_.push_back(static_cast<std::uint32_t>(zone.records_.size()));
      first_of_owner = at;
    }
    if (at - first_of_owner == max_records_per_root_name)
      return Error{"it has more than 256 records at " + sorted[at].owner.to_string()};
    append_bytes(zone.records_, sorted[at].whole);
  }
  const auto soa = std::ranges::find(sorted, RrType::soa, &ZoneRecord::type);
  if (soa == sorted.end() || !soa->owner.is_root()) return Error{"it has no SOA record"};
  zone.soa_ = *Soa::parse(soa->rdata);
  return zone;
}

NameView RootZone::name_at(std::uint32_t offset) const {
  ByteView rest = records().subspan(offset);
  return take_zone_record(rest)->owner;
}

// There always is one, as the root comes first.
RootZone::Owner RootZone::at_or_before(NameView name) const {
  return std::ranges::upper_bound(owners_, name, {},
                                  [this](std::uint32_t offset) { return name_at(offset); }) -
         1;
}

std::vector<RrSet> RootZone::rrsets_at(Owner owner) const {
  const std::size_t end = owner + 1 == owners_.end() ? records_.size() : *(owner + 1);
  std::vector<RrSet> rrsets;
  RrSetGrouper grouper(rrsets);
  for (ByteView rest = records().first(end).subspan(*owner); !rest.empty();) {
    const ZoneRecord record = *take_zone_record(rest);
    grouper.add(record.owner, record.type, record.ttl, record.rdata);
  }
  return rrsets;
}

std::vector<RrSet> RootZone::rrsets_at(NameView name) const {
  const auto owner = at_or_before(name);
  return name_at(*owner) == name ? rrsets_at(owner) : std::vector<RrSet>();
}

Result<UnixTime> RootZone::verify(const EntryPoints& anchor, UnixTime now) const {
  const std::vector<RrSet> apex = rrsets_at(owners_.begin());
  const RrSet* keys = rrset_of_type(apex, RrType::dnskey);
  const RrSet* zonemd = rrset_of_type(apex, zonemd_type);
  if (keys == nullptr) return Error{"it is not signed"};
  if (zonemd == nullptr) return Error{"it has no ZONEMD record"};
  RootSignatures signatures(now);
  if (signatures.check(verify_keys, *keys, anchor) &&
      signatures.check(verify_rrset, *rrset_of_type(apex, RrType::soa), *keys) &&
      signatures.check(verify_rrset, *zonemd, *keys)) {
    if (const Status matches = check_digest(*zonemd); !matches) return matches.error();
  }
  return signatures.outcome;
}

Status RootZone::check_digest(const RrSet& zonemd) const {
  if (zonemd.rdatas.size() > max_root_digests) return Error{"it has more than 8 ZONEMD records"};
  Bytes apex;
  const std::size_t apex_end = owners_.size() > 1 ? owners_[1] : records_.size();
  for (ByteView rest = records().first(apex_end); !rest.empty();) {
    const ZoneRecord record = *take_zone_record(rest);
    if (!is_left_out_of_digest(record)) append_bytes(apex, record.whole);
  }
  Error failure{"no ZONEMD record has its serial, with a scheme and a hash that anamed knows"};
  for (const ByteView rdata : zonemd.rdatas) {
    const std::optional<DigestKind> kind = digest_kind_of_zonemd(rdata);
    if (!kind || load_u32(rdata.data()) != soa_.serial) continue;
    // Records that share a scheme and a hash algorithm must not count.
    if (std::ranges::count(zonemd.rdatas, kind, digest_kind_of_zonemd) > 1) continue;
    const Digest digest = digest_of(*kind, {apex, records().subspan(apex_end)});
    if (same_bytes(digest.view(), rdata.subspan(zonemd_fields_size))) return {};
    failure = {"its records do not match its ZONEMD digest"};
  }
  return failure;
}

Result<UnixTime> RootZone::verify_all_signatures(UnixTime now) const {
  const RrSet keys = *rrset_of_type(rrsets_at(owners_.begin()), RrType::dnskey);
  RootSignatures signatures(now);
  for (auto owner = owners_.begin(); owner != owners_.end(); ++owner) {
    for (const RrSet& rrset : rrsets_at(owner)) {
      // Delegations and glue are not signed. ZONEMD alone vouches for them.
      const bool needs_signature =
          rrset.owner.is_root() || rrset.type == RrType::ds || rrset.type == RrType::nsec;
      if ((needs_signature || !rrset.signatures.empty()) &&
          !signatures.check(verify_rrset, rrset, keys))
        return signatures.outcome;
    }
  }
  return signatures.outcome;
}

// RFC 1034 §4.3.2, RFC 4035 §3.1
std::optional<Message> RootZone::reply_to(const Question& question) const {
  Message reply{.header = {.is_response = true}, .question = question};
  const std::size_t labels = question.name.label_count();
  std::vector<RrSet> rrsets = rrsets_at(owners_.begin());
  std::vector<RrSet> denial;
  copy_rrset(rrsets, RrType::soa, denial);
  for (std::size_t depth = 1; depth <= labels; ++depth) {
    if (rrset_of_type(rrsets, RrType::dname) != nullptr) return std::nullopt;
    rrsets = rrsets_at(question.name.suffix(depth));
    if (rrset_of_type(rrsets, RrType::ns) != nullptr &&
        (depth < labels || question.type != RrType::ds))
      return add_referral(rrsets, reply) ? std::optional(std::move(reply)) : std::nullopt;
  }
  if (!rrsets.empty() && (is_meta_type(question.type) || question.type == RrType::rrsig))
    return std::nullopt;
  reply.header.authoritative = true;
  if (copy_rrset(rrsets, question.type, reply.answer)) return reply;
  reply.authority = std::move(denial);
  const bool is_proven = rrsets.empty() ? add_proof_of_absence(question.name, reply)
                                        : rrset_of_type(rrsets, RrType::cname) == nullptr &&
                                              copy_rrset(rrsets, RrType::nsec, reply.authority);
  return is_proven ? std::optional(std::move(reply)) : std::nullopt;
}

bool RootZone::add_referral(const std::vector<RrSet>& at_cut, Message& reply) const {
  copy_rrset(at_cut, RrType::ns, reply.authority);
  for (const ByteView rdata : reply.authority.front().rdatas) {
    const std::vector<RrSet> glue = rrsets_at(*parse_target(rdata));
    copy_rrset(glue, RrType::a, reply.additional);
    copy_rrset(glue, RrType::aaaa, reply.additional);
  }
  return copy_rrset(at_cut, RrType::ds, reply.authority) ||
         copy_rrset(at_cut, RrType::nsec, reply.authority);
}

// One NSEC record covers the name, and one the wildcard at its closest encloser.
bool RootZone::add_proof_of_absence(NameView name, Message& reply) const {
  const auto before = at_or_before(name);
  NameView encloser = name.common_ancestor(name_at(*before));
  if (before + 1 != owners_.end()) {
    const NameView shared_with_next = name.common_ancestor(name_at(*(before + 1)));
    if (shared_with_next.is_below(encloser)) encloser = shared_with_next;
  }
  if (encloser == name) return false;  // An empty non-terminal.
  const Name wildcard = *child_of(encloser, "*");
  if (!rrsets_at(wildcard).empty() ||
      rrset_of_type(rrsets_at(owners_.begin()), RrType::nsec) == nullptr)
    return false;
  for (const NameView absent : {name, NameView(wildcard)}) {
    auto owner = at_or_before(absent);
    while (!copy_rrset(rrsets_at(owner), RrType::nsec, reply.authority)) --owner;  // Past glue.
  }
  reply.header.rcode = Rcode::name_error;
  return true;
}

void LocalRoot::set(std::shared_ptr<const RootZone> zone, UnixTime expires) {
  const std::scoped_lock lock(mutex_);
  zone_.swap(zone);
  expires_ = expires;
}

std::shared_ptr<const RootZone> LocalRoot::get(UnixTime now) const {
  const std::scoped_lock lock(mutex_);
  return now < expires_ ? zone_ : nullptr;
}

}  // namespace anamed
