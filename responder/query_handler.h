#pragma once

#include <memory>
#include <optional>

#include "base/address.h"

namespace anamed {

// A new one goes just before `count`, which is no transport: it sizes the tables that they index.
enum class ClientTransport : std::uint8_t { udp, tcp, tls, https, quic, count };
inline constexpr auto client_transport_count = static_cast<std::size_t>(ClientTransport::count);

struct Client {
  Endpoint endpoint;  // An IPv4-mapped address is given as IPv4.
  ClientTransport transport = ClientTransport::udp;
  bool is_load_balancer = false;  // Its PROXYv2 header names nobody else, as in a health check.
};

// The way back to a client whose answer takes time. It may outlive its connection and listener.
// Destroying it unused drops the query.
class LateReply {
 public:
  virtual ~LateReply() = default;
  virtual void send(ByteView message) = 0;  // At most once.
};

// One message from a client, valid while QueryHandler::handle runs.
class IncomingQuery {
 public:
  virtual ~IncomingQuery() = default;
  virtual std::unique_ptr<LateReply> defer() = 0;
  // Our own end, where the transport tells it. It may take a system call.
  virtual std::optional<Endpoint> asked_endpoint() const { return std::nullopt; }

  ByteView message;
  Client client;
  ByteBuffer reply;  // Room for 1232 bytes over UDP, and for 65535 otherwise.
};

// What listeners call for each query.
class QueryHandler {
 public:
  virtual ~QueryHandler() = default;
  // The size of what it wrote to `reply`; 0 if it deferred, or if there is to be no reply.
  virtual std::size_t handle(IncomingQuery& query) = 0;
  // Lets a listener that is short of room first close the connections of clients that are not
  // allowed.
  virtual bool is_allowed(const IpAddress& client) const = 0;
};

}  // namespace anamed
