#include "net/listeners.h"

#include "net/quic_listener.h"
#include "net/stream_server.h"
#include "net/udp_listener.h"

namespace anamed {

Listeners::Listeners(EventLoop& loop, QueryHandler& handler, ListenSockets sockets,
                     const ListenerLimits& limits)
    : streams_(std::make_unique<StreamServer>(loop, handler, limits, proxies_, counters_)) {
  for (ListenSocket& socket : sockets) {
    if (socket.transport == ClientTransport::udp) {
      udp_.push_back(std::make_shared<UdpListener>(loop, handler, std::move(socket), limits,
                                                   proxies_, counters_));
    } else if (socket.transport == ClientTransport::quic) {
      auto quic =
          QuicListener::create(loop, handler, std::move(socket), limits, proxies_, counters_);
      if (quic) quic_.push_back(std::move(quic));
    } else {
      streams_->listen_on(std::move(socket));
    }
  }
}

Listeners::~Listeners() = default;

void Listeners::set_identity(std::shared_ptr<const TlsIdentity> identity) {
  for (const auto& listener : quic_) listener->set_identity(identity);
  streams_->set_identity(std::move(identity));
}

}  // namespace anamed
