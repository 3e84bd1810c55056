#pragma once

#include <vector>

#include "base/result.h"
#include "net/descriptor.h"
#include "responder/query_handler.h"

namespace anamed {

// Plain DNS is UDP and TCP. Plain HTTP is for a proxy that has taken off the TLS.
enum class ListenProtocol : std::uint8_t { dns, tls, https, http, quic };

struct ListenAddress {
  Endpoint endpoint;  // [::] means IPv6 only. Port 0 takes any free port.
  ListenProtocol protocol = ListenProtocol::dns;

  bool operator==(const ListenAddress&) const = default;
};

struct ListenSocket {
  Descriptor descriptor;
  Endpoint endpoint;  // With the port that it got.
  ClientTransport transport = ClientTransport::udp;
  bool is_plain_http = false;
};

constexpr bool is_over_udp(ClientTransport transport) {
  return transport == ClientTransport::udp || transport == ClientTransport::quic;
}

using ListenSockets = std::vector<ListenSocket>;

bool overlap(const Endpoint& left, const Endpoint& right);  // Then only one can be bound.

// Whether the kernel says that this host does not have the address.
bool is_absent_address(const Endpoint& endpoint);

// A set of sockets for each thread. This needs no loop, so it can be done before privileges are
// dropped. An address that the host does not have yet is bound all the same, and IPv6 addresses are
// skipped on a host without IPv6; both are logged. The error is one line with the cause and the
// fix. With `skipped`, any other address than plain DNS's that cannot be had is noted there and
// left out, so long as plain DNS is served.
Result<std::vector<ListenSockets>> bind_listen_sockets(const std::vector<ListenAddress>& addresses,
                                                       std::size_t threads,
                                                       std::vector<Error>* skipped = nullptr);

}  // namespace anamed
