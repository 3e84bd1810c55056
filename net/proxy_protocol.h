#pragma once

#include <cstring>
#include <optional>

#include "base/address.h"

namespace anamed {

// Version 2 of HAProxy's PROXY protocol, in which a load balancer names the client before the
// client's own bytes: https://www.haproxy.org/download/3.0/doc/proxy-protocol.txt §2.2.

inline constexpr std::string_view proxy_signature{"\r\n\r\n\0\r\nQUIT\n", 12};
inline constexpr std::size_t max_proxy_header_size = 2048;

struct ProxyHeader {
  std::size_t size = 0;
  std::optional<Endpoint> client;  // Nothing if the balancer asks for itself, as in a health check.
};

enum class ProxyFault : std::uint8_t {
  incomplete,  // More bytes may mend it.
  missing,
  malformed,
  too_long,
  unexpected,  // From a sender that is no load balancer.
};

// No DNS query, TLS record or HTTP request starts so.
inline bool has_proxy_signature(ByteView bytes) {
  return bytes.size() >= proxy_signature.size() &&
         std::memcmp(bytes.data(), proxy_signature.data(), proxy_signature.size()) == 0;
}

Result<ProxyHeader, ProxyFault> parse_proxy_header(ByteView bytes);

void log_proxy_fault(const IpAddress& sender, ProxyFault fault);

}  // namespace anamed
