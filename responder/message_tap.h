#pragma once

#include "resolver/network.h"
#include "responder/query_handler.h"

namespace anamed {

struct ClientExchange {
  Client client;
  std::optional<Endpoint> asked;  // Our own end.
};

// Takes a copy of each DNS message, for dnstap. Every call is thread-safe, and none waits.
// `waited` is the time since the query.
class MessageTap {
 public:
  virtual ~MessageTap() = default;
  virtual void on_client_query(const ClientExchange& exchange, ByteView message) = 0;
  virtual void on_client_response(const ClientExchange& exchange, ByteView message,
                                  Duration waited) = 0;
  virtual void on_upstream_query(const Destination& server, bool is_forwarder,
                                 ByteView message) = 0;
  virtual void on_upstream_response(const Destination& server, bool is_forwarder, ByteView message,
                                    Duration waited) = 0;
};

}  // namespace anamed
