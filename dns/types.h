#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace anamed {

// Unlisted values are legal in all of these: RFC 3597.
enum class RrType : std::uint16_t {
  none = 0,
  a = 1,
  ns = 2,
  cname = 5,
  soa = 6,
  ptr = 12,
  mx = 15,
  txt = 16,
  aaaa = 28,
  dname = 39,
  opt = 41,
  ds = 43,
  rrsig = 46,
  nsec = 47,
  dnskey = 48,
  nsec3 = 50,
  svcb = 64,
  https = 65,
  nxname = 128,  // RFC 9824
  tkey = 249,
  tsig = 250,
  ixfr = 251,
  axfr = 252,
  any = 255,
  resinfo = 261,
  aname = 65305,  // No code was ever assigned; this is the default of aname.types.
};

enum class RrClass : std::uint16_t { in = 1, chaos = 3, none = 254, any = 255 };

enum class Opcode : std::uint8_t { query = 0, notify = 4, update = 5 };

enum class Rcode : std::uint16_t {
  no_error = 0,
  format_error = 1,
  server_failure = 2,
  name_error = 3,
  not_implemented = 4,
  refused = 5,
  yx_domain = 6,
  nx_rrset = 8,
  not_authoritative = 9,
  bad_version = 16,
  bad_cookie = 23,
};

constexpr std::uint16_t code_of(RrType type) { return static_cast<std::uint16_t>(type); }
constexpr bool is_address_type(RrType type) { return type == RrType::a || type == RrType::aaaa; }
// Types that may be asked for or that travel with a message, but that no zone holds.
constexpr bool is_meta_type(RrType type) {
  return type == RrType::opt || (type >= RrType::tkey && type <= RrType::any);
}

std::string to_string(RrType type);  // "AAAA", "ANAME", "TYPE1234"
std::string to_string(Rcode rcode);  // "NXDOMAIN"
std::optional<RrType> parse_type(std::string_view text);

}  // namespace anamed
