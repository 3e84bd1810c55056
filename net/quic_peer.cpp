#include "net/quic_peer.h"

#ifdef ANAMED_HAS_QUIC

#include <openssl/err.h>

#include <algorithm>

namespace anamed {
namespace {

constexpr Duration time_to_prove_address = 10s;
constexpr std::size_t max_connections_per_quic_peer = 4;
constexpr Duration least_quic_wait = 1ms;  // An overdue timer of OpenSSL's must not spin the loop.

}  // namespace

// A datagram BIO that reads what the listener has received, and writes straight to its socket.
struct QuicPeer::Pipe {
  static QuicPeer& peer_of(BIO* bio) { return *static_cast<QuicPeer*>(BIO_get_data(bio)); }

  static int receive(BIO* bio, BIO_MSG* message, std::size_t, std::size_t, std::uint64_t,
                     std::size_t* count) {
    QuicPeer& peer = peer_of(bio);
    const ByteView datagram = std::exchange(peer.incoming_, {});
    *count = datagram.empty() ? 0 : 1;
    if (datagram.empty()) {
      ERR_raise(ERR_LIB_BIO, BIO_R_NON_FATAL);
      return 0;
    }
    message->data_len =
        as_text(datagram).copy(static_cast<char*>(message->data), message->data_len);
    const Endpoint client = endpoint_of(peer.path_.client.any);
    const ByteView address = client.address.bytes();
    if (message->peer != nullptr) {
      BIO_ADDR_rawmake(message->peer, peer.path_.client.any.sa_family, address.data(),
                       address.size(), htons(client.port));
    }
    return 1;
  }

  // A datagram that the socket does not take is lost like any other, and QUIC sends it again.
  static int send(BIO* bio, BIO_MSG* messages, std::size_t stride, std::size_t total, std::uint64_t,
                  std::size_t* count) {
    QuicPeer& peer = peer_of(bio);
    for (*count = 0; *count < total; ++*count) {
      const auto* message =
          reinterpret_cast<const BIO_MSG*>(reinterpret_cast<char*>(messages) + *count * stride);
      iovec vector{message->data, message->data_len};
      msghdr header{};
      peer.path_.describe(header, vector);
      if (sendmsg(peer.socket_.get(), &header, 0) < 0) ++peer.context_.counters.udp_replies_dropped;
    }
    return 1;
  }

  static long control(BIO*, int command, long, void*) {
    if (command == BIO_CTRL_DGRAM_GET_MTU) return max_quic_datagram_size;
    if (command == BIO_CTRL_DGRAM_GET_CAPS || command == BIO_CTRL_DGRAM_GET_EFFECTIVE_CAPS) {
      return BIO_DGRAM_CAP_PROVIDES_SRC_ADDR | BIO_DGRAM_CAP_HANDLES_DST_ADDR;
    }
    return command == BIO_CTRL_FLUSH ? 1 : 0;
  }

  static const BIO_METHOD* method() {
    static const BIO_METHOD* const shared = [] {
      BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "one client");
      BIO_meth_set_recvmmsg(made, receive);
      BIO_meth_set_sendmmsg(made, send);
      BIO_meth_set_ctrl(made, control);
      return made;
    }();
    return shared;
  }
};

QuicPeer::QuicPeer(ConnectionContext& context, const Descriptor& socket, const ReturnPath& path,
                   std::function<void()> on_turn)
    : context_(context),
      socket_(socket),
      path_(path),
      created_(context.loop.now()),
      timer_(context.loop, std::move(on_turn)) {}

bool QuicPeer::open(SSL_CTX& context) {
  listener_.reset(SSL_new_listener(&context, 0));
  BIO* bio = listener_ ? BIO_new(Pipe::method()) : nullptr;
  if (bio == nullptr) return false;
  BIO_set_data(bio, this);
  BIO_set_init(bio, 1);
  SSL_set_bio(listener_.get(), bio, bio);
  return SSL_set_blocking_mode(listener_.get(), 0) == 1 && SSL_listen(listener_.get()) == 1;
}

bool QuicPeer::take_turn(ByteView datagram) {
  incoming_ = datagram;
  SSL_handle_events(listener_.get());
  incoming_ = {};
  accept_connections();
  connections_.remove_if([](const auto& connection) { return !connection->take_turn(); });
  SSL_handle_events(listener_.get());  // Sends what was written.
  ERR_clear_error();
  if (connections_.empty() && (is_proven_ || idle_for() >= time_to_prove_address)) return false;
  timer_.start(time_to_next_turn());
  return true;
}

void QuicPeer::accept_connections() {
  while (SSL_get_accept_connection_queue_len(listener_.get()) > 0) {
    QuicObject accepted(SSL_accept_connection(listener_.get(), SSL_ACCEPT_CONNECTION_NO_BLOCK));
    if (!accepted) return;
    is_proven_ = true;
    if (connections_.size() == max_connections_per_quic_peer) {
      ++context_.counters.connections_shed;
      connections_.pop_front();
    }
    connections_.push_back(std::make_shared<QuicConnection>(context_, endpoint_of(path_.client.any),
                                                            std::move(accepted),
                                                            [this] { timer_.start(0s); }));
  }
}

Duration QuicPeer::idle_for() const {
  Instant last_active = created_;
  for (const auto& connection : connections_) {
    if (connection->awaits_answers()) return 0s;
    last_active = std::max(last_active, connection->last_active());
  }
  return context_.loop.now() - last_active;
}

Duration QuicPeer::time_to_next_turn() const {
  const Duration idle_time = context_.limits.encrypted_idle_time;
  Duration wait = is_proven_ ? idle_time : time_to_prove_address - idle_for();
  for (const auto& connection : connections_)
    wait = std::min(wait, connection->time_left(idle_time));
  timeval timeout{};
  int is_infinite = 1;
  if (SSL_get_event_timeout(listener_.get(), &timeout, &is_infinite) == 1 && is_infinite == 0) {
    wait = std::min<Duration>(
        wait, std::chrono::seconds(timeout.tv_sec) + std::chrono::microseconds(timeout.tv_usec));
  }
  return std::max(wait, least_quic_wait);
}

}  // namespace anamed

#endif
