#include "base/address.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <net/if.h>

#include <algorithm>

#include "base/hash.h"
#include "base/text.h"

namespace anamed {
namespace {

Result<std::uint32_t> parse_scope(std::string_view text) {
  const auto number = parse_unsigned(text);
  if (number && *number <= UINT32_MAX) return static_cast<std::uint32_t>(*number);
  if (const unsigned index = if_nametoindex(std::string(text).c_str())) return index;
  return Error{
      fmt::format("there is no network interface \"{}\"; `ip link` lists them", printable(text))};
}

struct HostAndPort {
  std::string_view host;
  std::optional<std::string_view> port;
};

HostAndPort split_port(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (text.starts_with('[')) {
    if (text.ends_with(']')) return {text.substr(1, text.size() - 2)};
    if (colon != text.npos && text[colon - 1] == ']') {
      return {text.substr(1, colon - 2), text.substr(colon + 1)};
    }
  } else if (colon != text.npos && colon == text.find(':')) {
    return {text.substr(0, colon), text.substr(colon + 1)};
  }
  return {text};
}

// The bits of byte `index` that a prefix of this length covers.
std::uint8_t prefix_mask(std::size_t length, std::size_t index) {
  const std::size_t bits = std::min<std::size_t>(8, length - std::min(length, index * 8));
  return static_cast<std::uint8_t>(0xff00 >> bits);
}

}  // namespace

Result<IpAddress> IpAddress::parse(std::string_view text) {
  text = trim(text);
  IpAddress address;
  address.is_ipv6_ = text.find(':') != text.npos;
  std::array<char, INET6_ADDRSTRLEN> terminated{};
  if (text.size() < terminated.size() && text.find('\0') == text.npos) {
    text.copy(terminated.data(), text.size());
    const int family = address.is_ipv6_ ? AF_INET6 : AF_INET;
    if (inet_pton(family, terminated.data(), address.bytes_.data()) == 1) return address;
  }
  return Error{fmt::format("{} is not an IP address; write one such as 192.0.2.1 or 2001:db8::1",
                           in_quotes(text))};
}

std::optional<IpAddress> IpAddress::from_bytes(ByteView bytes) {
  if (bytes.size() != 4 && bytes.size() != 16) return std::nullopt;
  IpAddress address;
  address.is_ipv6_ = bytes.size() == 16;
  std::copy(bytes.begin(), bytes.end(), address.bytes_.begin());
  return address;
}

IpAddress IpAddress::unmapped() const {
  constexpr std::array<std::uint8_t, 12> mapped{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
  if (!is_ipv6_ || !same_bytes(bytes().first(mapped.size()), mapped)) return *this;
  return *from_bytes(bytes().last(4));
}

bool IpAddress::is_loopback() const {
  return is_ipv6_ ? bytes_ == decltype(bytes_){0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}
                  : bytes_[0] == 127;
}

bool IpAddress::is_unspecified() const {
  return is_ipv6_ ? bytes_ == decltype(bytes_){} : bytes_[0] == 0;
}

bool IpAddress::is_multicast() const {
  if (is_ipv6_) return bytes_[0] == 0xff;
  return (bytes_[0] & 0xf0) == 224 || load_u32(bytes_.data()) == UINT32_MAX;
}

bool IpAddress::is_link_local() const {
  const std::uint16_t top = load_u16(bytes_.data());
  return is_ipv6_ ? (top & 0xffc0) == 0xfe80 : top == 0xa9fe;
}

bool IpAddress::is_private() const {
  if (is_ipv6_) return (bytes_[0] & 0xfe) == 0xfc;
  return bytes_[0] == 10 || (bytes_[0] == 172 && (bytes_[1] & 0xf0) == 16) ||
         (bytes_[0] == 192 && bytes_[1] == 168) || (bytes_[0] == 100 && (bytes_[1] & 0xc0) == 64);
}

std::string IpAddress::to_string() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  return inet_ntop(is_ipv6_ ? AF_INET6 : AF_INET, bytes_.data(), text.data(), text.size());
}

Result<Endpoint> Endpoint::parse(std::string_view text, std::uint16_t default_port) {
  if (text.find_first_of("#@") != text.npos) {
    return Error{fmt::format("{} is not an address; write a port as IP:PORT or [IPv6]:PORT",
                             in_quotes(text))};
  }
  const auto [host, port] = split_port(trim(text));
  const std::size_t percent = host.find('%');
  const auto address = IpAddress::parse(host.substr(0, percent));
  if (!address) return address.error();
  Endpoint endpoint{*address, default_port};
  if (port) {
    const auto number = parse_unsigned(*port);
    if (!number || *number == 0 || *number > UINT16_MAX) {
      return Error{fmt::format("{} is not a port; use a number from 1 to 65535", in_quotes(*port))};
    }
    endpoint.port = static_cast<std::uint16_t>(*number);
  }
  if (percent == host.npos) return endpoint;
  if (!address->is_ipv6()) return Error{"only an IPv6 address takes a %interface; remove it"};
  const auto scope = parse_scope(host.substr(percent + 1));
  if (!scope) return scope.error();
  endpoint.scope = *scope;
  return endpoint;
}

std::string Endpoint::to_string() const {
  if (!address.is_ipv6()) return fmt::format("{}:{}", address.to_string(), port);
  if (scope == 0) return fmt::format("[{}]:{}", address.to_string(), port);
  std::array<char, IF_NAMESIZE> name{};
  const std::string zone = if_indextoname(scope, name.data()) ? name.data() : std::to_string(scope);
  return fmt::format("[{}%{}]:{}", address.to_string(), zone, port);
}

Result<Prefix> Prefix::parse(std::string_view text) {
  const std::size_t slash = text.find('/');
  const auto address = IpAddress::parse(text.substr(0, slash));
  if (!address) return address.error();
  const ByteView bytes = address->bytes();
  const std::size_t bits = bytes.size() * 8;
  const auto length = slash == text.npos ? bits : parse_unsigned(trim(text.substr(slash + 1)));
  if (!length || *length > bits) {
    return Error{fmt::format("{} needs a prefix length from 0 to {} after the slash",
                             in_quotes(text), bits)};
  }
  Bytes network(bytes.begin(), bytes.end());
  const auto kept = static_cast<std::uint8_t>(*length);
  for (std::size_t i = 0; i < network.size(); ++i) network[i] &= prefix_mask(kept, i);
  return Prefix{*IpAddress::from_bytes(network), kept};
}

bool Prefix::contains(const IpAddress& other) const {
  if (other.is_ipv6() != address.is_ipv6()) return false;
  const std::uint8_t* ours = address.bytes().data();
  const std::uint8_t* theirs = other.bytes().data();
  for (std::size_t i = 0; i * 8 < length; ++i) {
    if (((ours[i] ^ theirs[i]) & prefix_mask(length, i)) != 0) return false;
  }
  return true;
}

std::string Prefix::to_string() const { return fmt::format("{}/{}", address.to_string(), length); }

std::size_t AddressHash::operator()(const IpAddress& address) const {
  return static_cast<std::size_t>(hash_bytes(address.bytes()));
}

std::size_t AddressHash::operator()(const Endpoint& endpoint) const {
  std::array<std::uint8_t, 4 + 2 + 16> bytes;
  store_u32(bytes.data(), endpoint.scope);
  store_u16(&bytes[4], endpoint.port);
  const std::uint8_t* end = std::ranges::copy(endpoint.address.bytes(), &bytes[6]).out;
  return static_cast<std::size_t>(hash_bytes({bytes.data(), end}));
}

}  // namespace anamed
