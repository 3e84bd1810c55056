#include "net/proxy_protocol.h"

#include "base/log.h"

namespace anamed {
namespace {

constexpr std::size_t proxy_fixed_size = 16;
constexpr std::uint8_t proxy_version_2_local = 0x20;
constexpr std::uint8_t proxy_version_2_proxy = 0x21;

enum class ProxyFamily : std::uint8_t { unspecified, ipv4, ipv6, unix_socket };
constexpr int highest_proxy_transport = 2;  // Unspecified, stream, datagram.

std::string cause_and_fix(ProxyFault fault) {
  switch (fault) {
    case ProxyFault::missing:
      return "it has no PROXYv2 header; turn that on in the load balancer (useProxyProtocol=true "
             "in dnsdist), or take the address out of server.proxy-protocol";
    case ProxyFault::unexpected:
      return "it has a PROXYv2 header; if that is your load balancer, add it to "
             "server.proxy-protocol";
    case ProxyFault::too_long:
      return fmt::format("its PROXYv2 header has over {} bytes; have the balancer add fewer values",
                         max_proxy_header_size);
    case ProxyFault::incomplete:
    case ProxyFault::malformed:
      break;
  }
  return "its PROXYv2 header is malformed; check the load balancer";
}

}  // namespace

Result<ProxyHeader, ProxyFault> parse_proxy_header(ByteView bytes) {
  if (!proxy_signature.starts_with(as_text(bytes).substr(0, proxy_signature.size()))) {
    return ProxyFault::missing;
  }
  if (bytes.size() < proxy_fixed_size) return ProxyFault::incomplete;
  const std::uint8_t command = bytes[12];
  if (command != proxy_version_2_local && command != proxy_version_2_proxy) {
    return ProxyFault::malformed;
  }
  ProxyHeader header{.size = proxy_fixed_size + load_u16(&bytes[14])};
  if (header.size > max_proxy_header_size) return ProxyFault::too_long;
  if (bytes.size() < header.size) return ProxyFault::incomplete;
  if (command == proxy_version_2_local) return header;

  const auto family = static_cast<ProxyFamily>(bytes[13] >> 4);
  const int transport = bytes[13] & 0xf;
  if (family > ProxyFamily::unix_socket || transport > highest_proxy_transport) {
    return ProxyFault::malformed;
  }
  if (family != ProxyFamily::ipv4 && family != ProxyFamily::ipv6) return header;
  // The source's and the destination's address, then their ports, then values that we do not use.
  const ByteView block = bytes.first(header.size).subspan(proxy_fixed_size);
  const std::size_t address_size = family == ProxyFamily::ipv4 ? 4 : 16;
  if (block.size() < 2 * address_size + 4) return ProxyFault::malformed;
  header.client = Endpoint{IpAddress::from_bytes(block.first(address_size))->unmapped(),
                           load_u16(&block[2 * address_size])};
  return header;
}

void log_proxy_fault(const IpAddress& sender, ProxyFault fault) {
  log_line(LogLevel::warning, "dropped a query from {}: {}", sender.to_string(),
           cause_and_fix(fault));
}

}  // namespace anamed
