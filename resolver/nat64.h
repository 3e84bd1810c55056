#pragma once

#include <span>
#include <vector>

#include "base/address.h"
#include "dns/name.h"

namespace anamed {

inline constexpr std::size_t max_dns64_tables = 64;

// A prefix under which a NAT64 gateway offers the IPv4 Internet: RFC 6052. The default is the
// Well-Known Prefix, 64:ff9b::/96.
class Nat64Prefix {
 public:
  Nat64Prefix();
  static Result<Nat64Prefix> parse(std::string_view text);

  // Nothing for an address that the gateway would not translate to.
  std::optional<IpAddress> embed(const IpAddress& ipv4) const;
  std::optional<IpAddress> extract(const IpAddress& ipv6) const;  // Nothing outside the prefix.

 private:
  explicit Nat64Prefix(const Prefix& prefix) : prefix_(prefix) {}
  Prefix prefix_;
};

// One [dns64] table. docs/ipv6-only.md describes each key.
struct Dns64Settings {
  Nat64Prefix prefix;
  std::optional<std::vector<Prefix>> clients;  // Nothing for all.
  std::vector<Prefix> exclude;
  std::vector<Name> exclude_names;
};

// The number of the first table that is for the client, from 1; 0 for none.
std::uint8_t dns64_number_for(std::span<const Dns64Settings> tables, const IpAddress& client);

}  // namespace anamed
