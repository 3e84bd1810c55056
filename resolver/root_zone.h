#pragma once

#include <memory>
#include <mutex>

#include "dns/message.h"
#include "dns/rdata.h"
#include "validator/signatures.h"

namespace anamed {

inline constexpr std::size_t max_root_zone_size = std::size_t{16} << 20;

// A whole copy of the root zone: RFC 8806. Its records lie end to end, in the canonical form and
// order that ZONEMD digests (RFC 8976 §3.3), which takes little memory and needs no conversion.
class RootZone {
 public:
  // Appends one record to what `parse` takes.
  static void append_record(Bytes& records, NameView owner, RrType type, std::uint32_t ttl,
                            ByteView rdata);
  // In any order, and with duplicates. Nothing is verified yet, but that it has a SOA.
  static Result<RootZone> parse(ByteView records);

  ByteView records() const { return records_; }
  const Soa& soa() const { return soa_; }

  // That a key of the anchor has signed the keys, that those have signed the SOA and the ZONEMD,
  // and that the latter matches every record (RFC 8976 §4). Gives when the first of these ends.
  Result<UnixTime> verify(const EntryPoints& anchor, UnixTime now) const;
  // Of a zone that has passed `verify`: every signature in it. Gives when the first ends.
  Result<UnixTime> verify_all_signatures(UnixTime now) const;

  // What a root server would reply. Nothing for what the public root does not have, such as
  // aliases, wildcards and NSEC3, nor for ANY and RRSIG.
  std::optional<Message> reply_to(const Question& question) const;

 private:
  using Owner = std::vector<std::uint32_t>::const_iterator;

  NameView name_at(std::uint32_t offset) const;
  Owner at_or_before(NameView name) const;
  std::vector<RrSet> rrsets_at(Owner owner) const;
  std::vector<RrSet> rrsets_at(NameView name) const;
  Status check_digest(const RrSet& zonemd) const;
  bool add_referral(const std::vector<RrSet>& at_cut, Message& reply) const;
  bool add_proof_of_absence(NameView name, Message& reply) const;

  Bytes records_;
  std::vector<std::uint32_t> owners_;  // Where each name's records begin.
  Soa soa_{};
};

// The verified copy that all threads use for now, if there is one.
class LocalRoot {
 public:
  void set(std::shared_ptr<const RootZone> zone, UnixTime expires);
  std::shared_ptr<const RootZone> get(UnixTime now) const;  // Null once it has expired.

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const RootZone> zone_;
  UnixTime expires_{};
};

}  // namespace anamed
