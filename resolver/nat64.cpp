#include "resolver/nat64.h"

#include <algorithm>

#include "base/text.h"
#include "resolver/settings.h"

namespace anamed {
namespace {

constexpr std::size_t reserved_octet = 8;  // Bits 64 to 71 stay zero: RFC 6052 §2.2.

const Prefix& well_known_prefix() {
  static const Prefix prefix = *Prefix::parse("64:ff9b::/96");
  return prefix;
}

std::size_t place_of_octet(const Prefix& prefix, std::size_t octet) {
  const std::size_t start = prefix.length / 8;
  return start + octet + (start <= reserved_octet && start + octet >= reserved_octet ? 1 : 0);
}

// RFC 6052 §3.1 bars addresses that are not global, such as those of RFC 5735 §3.
bool suits_well_known_prefix(const IpAddress& ipv4) {
  static const std::array special_use{
      *Prefix::parse("0.0.0.0/8"),      *Prefix::parse("192.0.0.0/24"),
      *Prefix::parse("192.0.2.0/24"),   *Prefix::parse("192.88.99.0/24"),
      *Prefix::parse("198.18.0.0/15"),  *Prefix::parse("198.51.100.0/24"),
      *Prefix::parse("203.0.113.0/24"), *Prefix::parse("240.0.0.0/4")};
  static const Prefix of_ipv4only_arpa = *Prefix::parse("192.0.0.170/31");  // RFC 8880
  const auto has_address = [&](const Prefix& range) { return range.contains(ipv4); };
  return has_address(of_ipv4only_arpa) ||
         (!ipv4.is_private() && std::ranges::none_of(special_use, has_address));
}

}  // namespace

Nat64Prefix::Nat64Prefix() : prefix_(well_known_prefix()) {}

Result<Nat64Prefix> Nat64Prefix::parse(std::string_view text) {
  constexpr std::array<std::uint8_t, 6> lengths{32, 40, 48, 56, 64, 96};
  const Result<Prefix> prefix = Prefix::parse(text);
  if (!prefix) return prefix.error();
  if (!prefix->address.is_ipv6() || std::ranges::count(lengths, prefix->length) == 0) {
    return Error{in_quotes(text) +
                 " is no NAT64 prefix; give an IPv6 prefix of length 32, 40, 48, 56, 64 or 96, "
                 "such as \"64:ff9b::/96\""};
  }
  if (prefix->length == 96 && prefix->address.bytes()[reserved_octet] != 0) {
    return Error{in_quotes(text) +
                 " has some of bits 64 to 71 set, which RFC 6052 reserves; make them zero"};
  }
  return Nat64Prefix(*prefix);
}

std::optional<IpAddress> Nat64Prefix::embed(const IpAddress& ipv4) const {
  if (ipv4.is_unspecified() || ipv4.is_loopback() || ipv4.is_link_local() || ipv4.is_multicast() ||
      (prefix_ == well_known_prefix() && !suits_well_known_prefix(ipv4))) {
    return std::nullopt;
  }
  std::array<std::uint8_t, 16> bytes{};
  std::ranges::copy(prefix_.address.bytes().first(prefix_.length / 8), bytes.begin());
  for (std::size_t octet = 0; octet < 4; ++octet)
    bytes[place_of_octet(prefix_, octet)] = ipv4.bytes()[octet];
  return IpAddress::from_bytes(bytes);
}

std::optional<IpAddress> Nat64Prefix::extract(const IpAddress& ipv6) const {
  if (!prefix_.contains(ipv6)) return std::nullopt;
  std::array<std::uint8_t, 4> bytes{};
  for (std::size_t octet = 0; octet < 4; ++octet)
    bytes[octet] = ipv6.bytes()[place_of_octet(prefix_, octet)];
  return IpAddress::from_bytes(bytes);
}

// What the gateway would not translate, such as an address on the LAN, is asked directly.
std::optional<IpAddress> ResolverSettings::address_to_ask(const IpAddress& address) const {
  if (nat64_prefix && !address.is_ipv6()) {
    if (std::optional<IpAddress> embedded = nat64_prefix->embed(address)) return embedded;
  }
  return (address.is_ipv6() ? ipv6 : ipv4) ? std::optional(address) : std::nullopt;
}

std::uint8_t dns64_number_for(std::span<const Dns64Settings> tables, const IpAddress& client) {
  const auto has_client = [&](const Prefix& prefix) { return prefix.contains(client); };
  for (std::size_t index = 0; index < tables.size(); ++index) {
    if (!tables[index].clients || std::ranges::any_of(*tables[index].clients, has_client))
      return static_cast<std::uint8_t>(index + 1);
  }
  return 0;
}

}  // namespace anamed
