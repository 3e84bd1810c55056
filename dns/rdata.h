#pragma once

#include <optional>

#include "base/address.h"
#include "dns/rrset.h"

namespace anamed {

// Typed views of RDATA. Each gives nothing for malformed data and borrows from its argument.

// RDATA that is exactly one name: NS, CNAME, DNAME, PTR and ANAME.
std::optional<Name> parse_target(ByteView rdata);

struct Soa {
  static std::optional<Soa> parse(ByteView rdata);
  static std::optional<Ttl> minimum_of(ByteView rdata);  // The last field, without the names.
  Name primary;
  Name mailbox;
  std::uint32_t serial;
  Ttl refresh, retry, expire, minimum;
};

struct Rrsig {  // RFC 4034 §3.1
  static std::optional<Rrsig> parse(ByteView rdata);
  RrType covered;
  std::uint8_t algorithm;
  std::uint8_t labels;
  Ttl original_ttl;
  std::uint32_t expiration, inception;  // Serial numbers: RFC 4034 §3.1.5.
  std::uint16_t key_tag;
  Name signer;
  ByteView fixed_fields;  // The 18 bytes before the signer.
  ByteView signature;
};

struct Dnskey {  // RFC 4034 §2.1
  static std::optional<Dnskey> parse(ByteView rdata);
  bool is_zone_key() const { return (flags & 0x0100) != 0; }
  bool is_revoked() const { return (flags & 0x0080) != 0; }
  bool is_entry_point() const { return (flags & 0x0001) != 0; }
  std::uint16_t flags;
  std::uint8_t protocol;
  std::uint8_t algorithm;
  ByteView public_key;
};

std::uint16_t key_tag(ByteView dnskey_rdata);  // RFC 4034 Appendix B

struct Ds {  // RFC 4034 §5.1
  static std::optional<Ds> parse(ByteView rdata);
  std::uint16_t key_tag;
  std::uint8_t algorithm;
  std::uint8_t digest_type;
  ByteView digest;
};

class TypeBitmap {  // RFC 4034 §4.1.2
 public:
  TypeBitmap() = default;
  static std::optional<TypeBitmap> parse(ByteView wire);
  static Bytes encode(std::span<const RrType> types);
  bool has(RrType type) const;
  bool empty() const { return wire_.empty(); }

 private:
  ByteView wire_;
};

struct Nsec {  // RFC 4034 §4.1
  static std::optional<Nsec> parse(ByteView rdata);
  Name next;
  TypeBitmap types;
};

struct Nsec3 {  // RFC 5155 §3.2
  static std::optional<Nsec3> parse(ByteView rdata);
  bool is_opt_out() const { return (flags & 1) != 0; }
  std::uint8_t hash_algorithm;
  std::uint8_t flags;
  std::uint16_t iterations;
  ByteView salt;
  ByteView next_hash;
  TypeBitmap types;
};

// Appends the RDATA with its names in lower case, for the types of RFC 4034 §6.2 as RFC 6840 §5.1
// corrects it. Any other type, ANAME included, is opaque.
void append_canonical_rdata(Bytes& to, RrType type, ByteView rdata);

Name reverse_name(const IpAddress& address);  // Under in-addr.arpa or ip6.arpa.

}  // namespace anamed
