#pragma once

#include "daemon/setup/observed_network.h"
#include "net/socket_network.h"
#include "resolver/resolver.h"

namespace anamed {

// A resolver on real sockets, with what it needs of its thread.
struct ResolverStack {
  ResolverStack(EventLoop& own_loop, Cache& cache, std::shared_ptr<const ResolverSetup> setup,
                std::size_t max_sockets = max_upstream_sockets)
      : loop(own_loop),
        session(cache),
        network(loop, max_sockets),
        observed_network(network, loop),
        resolver(observed_network, loop, session, std::move(setup)) {
    loop.before_waiting([this] { session.release(); });
  }
  ResolverStack(const ResolverStack&) = delete;
  ~ResolverStack() { loop.before_waiting({}); }

  EventLoop& loop;
  CacheSession session;
  SocketNetwork network;
  ObservedNetwork observed_network;
  Resolver resolver;
};

}  // namespace anamed
