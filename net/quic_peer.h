#pragma once

#include "net/quic_connection.h"

#ifdef ANAMED_HAS_QUIC

#include <list>

#include "net/return_path.h"

namespace anamed {

inline constexpr std::size_t max_quic_datagram_size = 1500;

// The QUIC connections of one client address and port, on an OpenSSL listener of their own. A
// shared listener would not tell whose a connection is, and would visit every connection for each
// datagram.
class QuicPeer {
 public:
  // `on_turn` must call take_turn.
  QuicPeer(ConnectionContext& context, const Descriptor& socket, const ReturnPath& path,
           std::function<void()> on_turn);
  QuicPeer(const QuicPeer&) = delete;

  bool open(SSL_CTX& context);
  bool take_turn(ByteView datagram);  // That may be empty. Gives false when nothing is left.

  // Whether it has answered a Retry, which shows that the address is its own: RFC 9000 §8.1.2.
  bool is_proven() const { return is_proven_; }
  Duration idle_for() const;

 private:
  struct Pipe;

  void accept_connections();
  Duration time_to_next_turn() const;

  ConnectionContext& context_;
  const Descriptor& socket_;
  ReturnPath path_;
  Instant created_;
  bool is_proven_ = false;
  ByteView incoming_;
  Timer timer_;
  QuicObject listener_;
  std::list<std::shared_ptr<QuicConnection>> connections_;  // They need all the above to close.
};

}  // namespace anamed

#endif
