#pragma once

#include <memory>
#include <vector>

#include "net/event_loop.h"
#include "net/listen_socket.h"
#include "net/proxies.h"
#include "net/tls_context.h"

namespace anamed {

struct ListenerLimits {  // For one thread.
  std::size_t connections = max_client_connections;
  std::size_t quic_clients = 256;  // For each address.
  std::size_t deferred_per_connection = 100;
  std::size_t buffered_bytes = std::size_t{16} << 20;  // Of all connections together.
  Duration idle_time = 10s;
  Duration encrypted_idle_time = 30s;  // Longer, as coming back costs a handshake.
  bool delays_batches = true;          // See BatchDelay.
  bool offloads_segmentation = true;   // See ReplyBatch.
};

struct ListenerCounters {  // Totals since the start, but for the first.
  std::uint64_t connections_open = 0;
  std::uint64_t connections_accepted = 0;
  std::uint64_t connections_shed = 0;  // For want of room, memory or descriptors.
  std::uint64_t connections_timed_out = 0;
  std::uint64_t tls_failures = 0;
  std::uint64_t http_errors = 0;
  std::uint64_t quic_errors = 0;
  std::uint64_t proxy_errors = 0;  // A PROXYv2 header was missing, malformed or unexpected.
  std::uint64_t udp_replies_dropped = 0;
};

class QuicListener;
class StreamServer;
class UdpListener;

// Serves one thread's sockets: UDP, TCP, and DNS over TLS, HTTPS and QUIC.
class Listeners {
 public:
  Listeners(EventLoop& loop, QueryHandler& handler, ListenSockets sockets,
            const ListenerLimits& limits = {});
  ~Listeners();

  // For connections from now on. Without one, encrypted connections are closed at once.
  void set_identity(std::shared_ptr<const TlsIdentity> identity);
  void set_proxies(Proxies proxies) { proxies_ = std::move(proxies); }
  const ListenerCounters& counters() const { return counters_; }

 private:
  ListenerCounters counters_;
  Proxies proxies_;
  std::vector<std::shared_ptr<UdpListener>> udp_;
  std::vector<std::unique_ptr<QuicListener>> quic_;
  std::unique_ptr<StreamServer> streams_;
};

}  // namespace anamed
