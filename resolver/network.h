#pragma once

#include <memory>
#include <string>

#include "base/address.h"
#include "resolver/async/clock.h"

namespace anamed {

enum class Transport : std::uint8_t { udp, tcp, tls, https };

struct Destination {
  Endpoint endpoint;
  Transport transport = Transport::udp;
  std::string tls_name;  // What the certificate must name; empty for the address itself.
  std::string http_path;

  bool operator==(const Destination&) const = default;
};

struct NetworkError {
  enum class Kind : std::uint8_t {
    no_route,   // Nothing could be sent: the network or the address family is down.
    refused,    // By ICMP or a reset, or the stream closed before the reply.
    tls,        // The handshake or the certificate failed.
    resources,  // This host is out of sockets or memory.
  };

  Kind kind;
  std::string text;  // "connection refused", "certificate has expired"
};

enum class Delivery : std::uint8_t { whole, in_fragments };  // As IP carried a datagram.

// Never called from within Network::send. Either call may destroy the Pending.
class ReplyListener {
 public:
  virtual ~ReplyListener() = default;
  // Over UDP, for each datagram from the server until the Pending goes, as the first may be junk.
  virtual void on_message(ByteView message, Delivery delivery) = 0;
  virtual void on_error(NetworkError error) = 0;  // Nothing follows.
};

// The resolver's only way out. Timeouts are the caller's.
class Network {
 public:
  virtual ~Network() = default;
  // Each UDP query has a connected socket of its own, on a fresh random port. Streams may be
  // shared; the reply then still bears the query's ID.
  virtual PendingPointer send(const Destination& destination, ByteView query,
                              ReplyListener& listener) = 0;
};

}  // namespace anamed
