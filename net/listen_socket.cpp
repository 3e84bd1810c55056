#include "net/listen_socket.h"

#include <netinet/tcp.h>

#include <algorithm>
#include <cerrno>

#include "base/log.h"
#include "net/socket_address.h"

namespace anamed {
namespace {

constexpr int udp_kernel_buffer_size = 2 << 20;
constexpr int tcp_kernel_buffer_size = 64 << 10;  // Bounds what a stalled client can pin.
constexpr int listen_backlog = 1024;
constexpr int free_port_attempts = 16;

struct BindFailure {
  int error_number;
  ClientTransport transport;
};

using BoundSockets = Result<ListenSockets, BindFailure>;

void prepare_for_udp(const Descriptor& socket, const IpAddress& address) {
  // The forcing forms pass the system's maximum, but need privileges.
  if (!set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, udp_kernel_buffer_size)) {
    set_option(socket, SOL_SOCKET, SO_RCVBUF, udp_kernel_buffer_size);
  }
  if (!set_option(socket, SOL_SOCKET, SO_SNDBUFFORCE, udp_kernel_buffer_size)) {
    set_option(socket, SOL_SOCKET, SO_SNDBUF, udp_kernel_buffer_size);
  }
  ignore_path_mtu_hints(socket, address);
  if (!address.is_unspecified()) return;
  if (address.is_ipv6()) {
    set_option(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
  } else {
    set_option(socket, IPPROTO_IP, IP_PKTINFO, 1);
  }
}

// Accepted connections inherit all this.
void prepare_for_tcp(const Descriptor& socket) {
  set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
  set_option(socket, SOL_SOCKET, SO_RCVBUF, tcp_kernel_buffer_size);
  set_option(socket, SOL_SOCKET, SO_SNDBUF, tcp_kernel_buffer_size);
  set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
}

bool bind_even_if_absent(const Descriptor& socket, const Endpoint& endpoint) {
  const SocketAddress address = SocketAddress::of(endpoint);
  if (bind(socket.get(), &address.any, address.size()) == 0) return true;
  if (errno != EADDRNOTAVAIL) return false;
  set_option(socket, IPPROTO_IP, IP_FREEBIND, 1);
  return bind(socket.get(), &address.any, address.size()) == 0;
}

// The first socket shares its port only once it is bound. So it is refused a port that another
// process holds, even if that one shares.
BoundSockets bind_for_threads(Endpoint endpoint, ClientTransport transport, std::size_t threads) {
  const bool is_udp = is_over_udp(transport);
  ListenSockets sockets;
  while (sockets.size() < threads) {
    Descriptor socket = open_socket(endpoint.address, is_udp ? SOCK_DGRAM : SOCK_STREAM);
    if (!socket) return BindFailure{errno, transport};
    if (endpoint.address.is_ipv6()) set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    is_udp ? prepare_for_udp(socket, endpoint.address) : prepare_for_tcp(socket);
    if (!sockets.empty()) set_option(socket, SOL_SOCKET, SO_REUSEPORT, 1);
    if (!bind_even_if_absent(socket, endpoint)) return BindFailure{errno, transport};
    if (sockets.empty() && threads > 1) set_option(socket, SOL_SOCKET, SO_REUSEPORT, 1);
    if (!is_udp && listen(socket.get(), listen_backlog) != 0) return BindFailure{errno, transport};
    endpoint.port = local_endpoint(socket).port;
    sockets.push_back({std::move(socket), endpoint, transport});
  }
  return sockets;
}

// UDP comes first, so that whoever waits for the TCP port to open finds both.
BoundSockets bind_udp_and_tcp(const Endpoint& endpoint, std::size_t threads) {
  for (int attempt = 1;; ++attempt) {
    BoundSockets udp = bind_for_threads(endpoint, ClientTransport::udp, threads);
    if (!udp) return udp;
    BoundSockets tcp = bind_for_threads(udp->front().endpoint, ClientTransport::tcp, threads);
    if (!tcp && endpoint.port == 0 && attempt < free_port_attempts) continue;
    if (!tcp) return tcp;
    for (ListenSocket& socket : *tcp) udp->push_back(std::move(socket));
    return udp;
  }
}

BoundSockets bind_address(const ListenAddress& address, std::size_t threads) {
  if (address.protocol == ListenProtocol::dns) return bind_udp_and_tcp(address.endpoint, threads);
  const ClientTransport transport = address.protocol == ListenProtocol::tls ? ClientTransport::tls
                                    : address.protocol == ListenProtocol::quic
                                        ? ClientTransport::quic
                                        : ClientTransport::https;
  BoundSockets sockets = bind_for_threads(address.endpoint, transport, threads);
  if (sockets && address.protocol == ListenProtocol::http) {
    for (ListenSocket& socket : *sockets) socket.is_plain_http = true;
  }
  return sockets;
}

bool is_bound_ahead(const Descriptor& socket) {
  int value = 0;
  socklen_t size = sizeof value;
  return getsockopt(socket.get(), IPPROTO_IP, IP_FREEBIND, &value, &size) == 0 && value != 0;
}

std::string explain_port_in_use(const Endpoint& endpoint, const ListenSockets& ours) {
  for (const ListenSocket& socket : ours) {
    if (!overlap(socket.endpoint, endpoint)) continue;
    return fmt::format("the address is already in use, as {} is listed too; remove one of them",
                       socket.endpoint.to_string());
  }
  std::string text = fmt::format(
      "the address is already in use; stop the program that holds it (`ss -lntup sport = :{}` "
      "names it) or choose another port",
      endpoint.port);
  if (endpoint.port == dns_port && endpoint.address.is_unspecified()) {
    text +=
        ". If that is systemd-resolved, list this host's addresses instead of the wildcard, or set "
        "DNSStubListener=no in /etc/systemd/resolved.conf";
  }
  return text;
}

std::string explain_bind_error(int error_number, const Endpoint& endpoint,
                               const ListenSockets& ours) {
  if (error_number == EADDRINUSE) return explain_port_in_use(endpoint, ours);
  if (error_number == EACCES || error_number == EPERM) {
    return "permission denied; start as root, grant CAP_NET_BIND_SERVICE, or choose a port above "
           "1023";
  }
  if (error_number == EAFNOSUPPORT) return "this host has no IPv6; list an IPv4 address";
  if (is_descriptor_shortage(error_number)) {
    return "too many open files; raise the limit (ulimit -n, LimitNOFILE=) or lower server.threads";
  }
  if (endpoint.address.is_ipv6() && endpoint.address.is_link_local()) {
    return "a link-local address needs an interface that exists; write it as [fe80::1%eth0]:53";
  }
  return describe_errno(error_number) + "; list an address of this host";
}

}  // namespace

bool overlap(const Endpoint& left, const Endpoint& right) {
  return left.port == right.port && left.address.is_ipv6() == right.address.is_ipv6() &&
         (left == right || left.address.is_unspecified() || right.address.is_unspecified());
}

bool is_absent_address(const Endpoint& endpoint) {
  const Descriptor socket = open_socket(endpoint.address, SOCK_DGRAM);
  const SocketAddress address = SocketAddress::of({endpoint.address, 0, endpoint.scope});
  return socket && bind(socket.get(), &address.any, address.size()) != 0 && errno == EADDRNOTAVAIL;
}

Result<std::vector<ListenSockets>> bind_listen_sockets(const std::vector<ListenAddress>& addresses,
                                                       std::size_t threads,
                                                       std::vector<Error>* skipped) {
  const bool may_skip = skipped != nullptr && std::ranges::count(addresses, ListenProtocol::dns,
                                                                 &ListenAddress::protocol) > 0;
  std::vector<ListenSockets> sets(threads);
  for (const ListenAddress& address : addresses) {
    const std::string where = address.endpoint.to_string();
    BoundSockets sockets = bind_address(address, threads);
    if (!sockets) {
      const auto [error_number, transport] = sockets.error();
      const bool is_last_chance = &address == &addresses.back() && sets.front().empty();
      if (error_number == EAFNOSUPPORT && !is_last_chance) {
        log_line(LogLevel::warning, "not listening on {}: this host has no IPv6", where);
        continue;
      }
      Error error{fmt::format("cannot listen on {} ({}): {}", where,
                              is_over_udp(transport) ? "UDP" : "TCP",
                              explain_bind_error(error_number, address.endpoint, sets.front()))};
      if (!may_skip || address.protocol == ListenProtocol::dns || is_last_chance) return error;
      skipped->push_back(std::move(error));
      continue;
    }
    if (is_bound_ahead(sockets->front().descriptor)) {
      log_line(LogLevel::warning,
               "{} is not an address of this host yet; it will be served once it is", where);
    }
    std::size_t next = 0;
    for (ListenSocket& socket : *sockets) sets[next++ % threads].push_back(std::move(socket));
  }
  return sets;
}

}  // namespace anamed
