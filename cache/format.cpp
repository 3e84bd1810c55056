#include "cache/format.h"

#include "cache/value_fields.h"

namespace anamed {
namespace {

// An entry's flags, above its TtlBound.
constexpr std::uint8_t bound_bits = 0x07;
constexpr std::uint8_t omits_signer = 0x08;  // It has one signature, by its zone.
constexpr std::uint8_t has_reason = 0x10;
constexpr std::uint8_t has_aname = 0x20;
constexpr std::uint8_t only_soa_is_bogus = 0x40;
constexpr std::uint8_t has_omissions = 0x80;  // Never before format 3.

// The byte of omissions names the fields that are left out, as they have their usual values.
constexpr std::uint8_t omits_expiry = 0x01;         // Nothing is signed.
constexpr std::uint8_t omits_zone = 0x02;           // It is the ancestor that the summary gives.
constexpr std::uint8_t omits_owner = 0x04;          // It is the key's name.
constexpr std::uint8_t omits_ttl = 0x08;            // It is the lifetime.
constexpr std::uint8_t omits_record_size = 0x10;    // There is one record.
constexpr std::uint8_t omits_signatures = 0x20;     // There are none.
constexpr std::uint8_t omits_authority = 0x40;      // It is empty.
constexpr std::uint8_t omits_reason_detail = 0x80;  // It has none, and names the zone.

constexpr std::size_t signer_offset = 18;  // In an RRSIG: RFC 4034 §3.1.

unsigned flag_if(bool condition, std::uint8_t flag) { return condition ? flag : 0U; }

bool has_one_signature_by_zone(const Entry& entry) {
  const RdataList& signatures = entry.rrset.signatures;
  return signatures.size() == 1 && signatures.front().size() >= signer_offset &&
         as_text(signatures.front().subspan(signer_offset)).starts_with(as_text(entry.zone.wire()));
}

unsigned omissions_of(const Entry& entry, NameView base) {
  const RrSet& rrset = entry.rrset;
  const std::optional<Reason>& reason = entry.verdict.reason;
  const bool has_plain_reason = reason && reason->name == entry.zone && reason->detail.empty() &&
                                reason->forwarded == Ede::other;
  return flag_if(entry.signatures_expire == UnixTime{}, omits_expiry) |
         flag_if(base.is_within(entry.zone), omits_zone) |
         flag_if(rrset.owner == base, omits_owner) |
         flag_if(rrset.ttl == entry.lifetime.ttl, omits_ttl) |
         flag_if(rrset.rdatas.size() == 1, omits_record_size) |
         flag_if(rrset.signatures.empty(), omits_signatures) |
         flag_if(entry.authority.empty(), omits_authority) |
         flag_if(has_plain_reason, omits_reason_detail);
}

// How an entry's fields are written.
struct EntryLayout {
  bool has(std::uint8_t flag) const { return (flags & flag) != 0; }
  bool is_short(std::uint8_t omission) const { return (omissions & omission) != 0; }

  unsigned flags = 0;
  unsigned omissions = 0;
};

void write_own_rrset(ValueWriter& writer, const Entry& entry, EntryLayout layout) {
  const RrSet& rrset = entry.rrset;
  if (!layout.is_short(omits_owner)) writer.name(rrset.owner);
  writer.number(code_of(rrset.type));
  if (!layout.is_short(omits_ttl)) writer.number(rrset.ttl.count());
  writer.bytes(layout.is_short(omits_record_size) ? rrset.rdatas.front() : rrset.rdatas.packed());
  if (layout.has(omits_signer)) {
    const ByteView signature = rrset.signatures.front();
    writer.fixed(signature.first(signer_offset));
    writer.bytes(signature.subspan(signer_offset + entry.zone.wire().size()));
  } else if (!layout.is_short(omits_signatures)) {
    writer.bytes(rrset.signatures.packed());
  }
}

void read_own_rrset(ValueReader& reader, Entry& entry, NameView base, EntryLayout layout) {
  RrSet& rrset = entry.rrset;
  if (layout.is_short(omits_owner)) {
    rrset.owner = base;
  } else {
    reader.name(rrset.owner);
  }
  rrset.type = RrType{reader.code()};
  rrset.ttl = layout.is_short(omits_ttl) ? entry.lifetime.ttl : reader.seconds();
  if (layout.is_short(omits_record_size)) {
    reader.rdata(rrset.rdatas, {reader.bytes()});
  } else {
    reader.rdatas(rrset.rdatas);
  }
  if (layout.has(omits_signer)) {
    reader.rdata(rrset.signatures, {reader.take(signer_offset), entry.zone.wire(), reader.bytes()});
  } else if (!layout.is_short(omits_signatures)) {
    reader.rdatas(rrset.signatures);
  }
}

}  // namespace

std::optional<Summary> Summary::parse(ByteView value) {
  ValueReader reader(value, {});
  const Summary summary = reader.summary();
  return reader.is_sound() ? std::optional(summary) : std::nullopt;
}

Summary summarize(const Entry& entry, NameView base, bool is_for_one_question) {
  return {.kind = entry.kind,
          .security = entry.verdict.security,
          .rank = entry.rank,
          .zone_labels = static_cast<std::uint8_t>(entry.zone.common_ancestor(base).label_count()),
          .context = entry.context,
          .lifetime = entry.lifetime,
          .is_for_one_question = is_for_one_question,
          .holds_alias = is_for_one_question && entry.kind == Entry::Kind::data &&
                         entry.rrset.type == RrType::cname};
}

Bytes encode_entry(const Entry& entry, NameView base, bool is_for_one_question) {
  ValueWriter writer(summarize(entry, base, is_for_one_question), base);
  const EntryLayout layout{static_cast<unsigned>(entry.bound) | has_omissions |
                               flag_if(has_one_signature_by_zone(entry), omits_signer) |
                               flag_if(entry.verdict.reason.has_value(), has_reason) |
                               flag_if(entry.aname.has_value(), has_aname) |
                               flag_if(entry.only_soa_is_bogus, only_soa_is_bogus),
                           omissions_of(entry, base)};
  writer.byte(layout.flags);
  writer.byte(layout.omissions);
  if (!layout.is_short(omits_expiry))
    writer.number(entry.signatures_expire.time_since_epoch().count());
  if (!layout.is_short(omits_zone)) writer.name(entry.zone);
  write_own_rrset(writer, entry, layout);
  if (!layout.is_short(omits_authority)) writer.number(entry.authority.size());
  for (const RrSet& rrset : entry.authority) writer.rrset(rrset);
  if (entry.aname) writer.rrset(*entry.aname);
  if (entry.verdict.reason)
    writer.reason(*entry.verdict.reason, layout.is_short(omits_reason_detail));
  return writer.finish();
}

EntryPointer decode_entry(ByteView value, NameView base) {
  ValueReader reader(value, base);
  auto entry = std::make_shared_for_overwrite<Entry>();
  const Summary summary = reader.summary();
  entry->kind = summary.kind;
  entry->verdict.security = summary.security;
  entry->rank = summary.rank;
  entry->context = summary.context;
  entry->lifetime = summary.lifetime;
  EntryLayout layout{reader.byte()};
  if (layout.has(has_omissions)) layout.omissions = reader.byte();
  entry->bound = static_cast<TtlBound>(layout.flags & bound_bits);
  entry->only_soa_is_bogus = layout.has(only_soa_is_bogus);
  reader.require(entry->bound <= TtlBound::configured);
  if (!layout.is_short(omits_expiry)) entry->signatures_expire = UnixTime(reader.seconds());
  if (!layout.is_short(omits_zone)) {
    reader.name(entry->zone);
  } else if (reader.require(summary.zone_labels <= base.label_count())) {
    entry->zone = base.suffix(summary.zone_labels);
  }
  read_own_rrset(reader, *entry, base, layout);
  if (!layout.is_short(omits_authority)) entry->authority.resize(reader.count());
  for (RrSet& rrset : entry->authority) reader.rrset(rrset);
  if (layout.has(has_aname)) reader.rrset(entry->aname.emplace());
  if (layout.has(has_reason)) {
    reader.reason(entry->verdict.reason.emplace(),
                  layout.is_short(omits_reason_detail) ? &entry->zone : nullptr);
  }
  return reader.is_complete() ? std::move(entry) : nullptr;
}

Bytes encode_delegation(const Delegation& delegation) {
  ValueWriter writer({.context = delegation.context, .lifetime = delegation.lifetime},
                     delegation.zone);
  writer.number(delegation.servers.size());
  for (const NameServer& server : delegation.servers) {
    writer.name(server.name);
    writer.number(server.addresses.size());
    for (const IpAddress& address : server.addresses) writer.bytes(address.bytes());
  }
  return writer.finish();
}

DelegationPointer decode_delegation(ByteView value, NameView base) {
  ValueReader reader(value, base);
  auto delegation = std::make_shared<Delegation>();
  const Summary summary = reader.summary();
  delegation->zone = base;
  delegation->context = summary.context;
  delegation->lifetime = summary.lifetime;
  delegation->servers.resize(reader.count());
  for (NameServer& server : delegation->servers) {
    reader.name(server.name);
    server.addresses.resize(reader.count());
    for (IpAddress& address : server.addresses) {
      const std::optional<IpAddress> parsed = IpAddress::from_bytes(reader.bytes());
      if (reader.require(parsed.has_value())) address = *parsed;
    }
  }
  return reader.is_complete() ? std::move(delegation) : nullptr;
}

Bytes encode_proof_zone(const ProofZone& zone, const Summary& summary) {
  ValueWriter writer(summary, zone.zone);
  writer.byte(zone.nsec3 ? 1 : 0);
  if (zone.nsec3) {
    writer.number(zone.nsec3->iterations);
    writer.bytes(zone.nsec3->salt);
  }
  return writer.finish();
}

std::shared_ptr<const ProofZone> decode_proof_zone(ByteView value, NameView base) {
  ValueReader reader(value, base);
  auto zone = std::make_shared<ProofZone>();
  reader.summary();
  zone->zone = base;
  if (reader.number(1) == 1) {
    zone->nsec3 = Nsec3Parameters{.iterations = reader.code()};
    append_bytes(zone->nsec3->salt, reader.bytes());
  }
  return reader.is_complete() ? std::move(zone) : nullptr;
}

}  // namespace anamed
