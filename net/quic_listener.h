#pragma once

#include <memory>

#include "net/listeners.h"

namespace anamed {

// Serves DNS over QUIC (RFC 9250) on one UDP socket.
class QuicListener {
 public:
  static Status check_support();  // Says why this build has none.
  // Null in such a build.
  static std::unique_ptr<QuicListener> create(EventLoop& loop, QueryHandler& handler,
                                              ListenSocket socket, const ListenerLimits& limits,
                                              const Proxies& proxies, ListenerCounters& counters);
  virtual ~QuicListener() = default;

  // For clients from now on. Without one, they get no reply.
  virtual void set_identity(const std::shared_ptr<const TlsIdentity>& identity) = 0;
};

}  // namespace anamed
