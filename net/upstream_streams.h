#pragma once

#include <list>

#include "net/tls_context.h"
#include "net/upstream_socket.h"

namespace anamed {

// Queries over TCP, TLS and HTTPS. An encrypted connection is kept, and carries many queries at
// once, under IDs of its own (RFC 7858 §3.3, §3.4) or on HTTP/2 streams. Plain TCP is for the odd
// large answer from any authority, some of which mishandle a second query, so each query has a
// connection to itself.
class UpstreamStreams {
 public:
  UpstreamStreams(EventLoop& loop, std::size_t max_connections);
  ~UpstreamStreams();

  void set_trust(std::shared_ptr<const TlsTrust> trust);
  Result<PendingPointer, NetworkError> send(const Destination& destination, ByteView query,
                                            ReplyListener& listener);

 private:
  class Connection;
  class Exchange;

  Result<Connection*, NetworkError> connection_to(const Destination& destination);
  Result<Connection*, NetworkError> connect_to(const Destination& destination);
  void remove(const Connection& connection);

  EventLoop& loop_;
  std::size_t max_connections_;
  std::shared_ptr<const TlsTrust> trust_;
  std::list<Connection> connections_;
};

}  // namespace anamed
