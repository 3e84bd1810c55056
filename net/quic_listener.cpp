#include "net/quic_listener.h"

#include "base/log.h"
#include "net/quic_support.h"

#ifdef ANAMED_HAS_QUIC

#include <openssl/quic.h>

#include <tuple>
#include <unordered_map>

#include "dns/message.h"
#include "net/quic_peer.h"
#include "net/tls_session.h"

namespace anamed {
namespace {

constexpr std::size_t max_unproven_quic_peers = 64;
constexpr Duration quic_time_slice = 1ms;             // Then other clients get their turn.
constexpr std::size_t least_initial_datagram = 1200;  // RFC 9000 §14.1
constexpr std::uint8_t long_header_bit = 0x80;        // RFC 9000 §17.2
constexpr std::string_view quic_protocols = "\3doq";  // For ALPN: RFC 9250 §4.1.

using QuicContext = Owned<SSL_CTX, SSL_CTX_free>;

int select_quic_protocol(SSL*, const unsigned char** chosen, unsigned char* chosen_size,
                         const unsigned char* offered, unsigned offered_size, void*) {
  return choose_protocol(quic_protocols, {offered, offered_size}, chosen, chosen_size)
             ? SSL_TLSEXT_ERR_OK
             : SSL_TLSEXT_ERR_ALERT_FATAL;
}

QuicContext make_quic_context(const TlsIdentity& identity) {
  QuicContext context(SSL_CTX_new(OSSL_QUIC_server_method()));
  SSL_CTX* tls = identity.context.get();
  STACK_OF(X509)* chain = nullptr;
  SSL_CTX_get0_chain_certs(tls, &chain);
  if (!context || SSL_CTX_set_domain_flags(context.get(), SSL_DOMAIN_FLAG_SINGLE_THREAD) != 1 ||
      SSL_CTX_use_cert_and_key(context.get(), SSL_CTX_get0_certificate(tls),
                               SSL_CTX_get0_privatekey(tls), chain, 1) != 1) {
    log_line(LogLevel::warning, "DNS over QUIC is not served: {}", take_tls_error());
    return nullptr;
  }
  SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
  SSL_CTX_set_alpn_select_cb(context.get(), select_quic_protocol, nullptr);
  return context;
}

class OpensslQuicListener final : public QuicListener {
 public:
  OpensslQuicListener(ConnectionContext context, ListenSocket socket)
      : context_(context),
        socket_(std::move(socket.descriptor)),
        watch_(context.loop, socket_.get(), [this](Readiness) { on_readable(); }) {
    context_.reply_buffer = reply_buffer_;
    watch_.want({.readable = true});
  }

  void set_identity(const std::shared_ptr<const TlsIdentity>& identity) override {
    if (std::exchange(identity_, identity) == identity) return;
    quic_context_ = identity ? make_quic_context(*identity) : nullptr;
  }

 private:
  using Peers = std::unordered_map<Endpoint, std::unique_ptr<QuicPeer>, AddressHash>;

  void on_readable() {
    const Instant end = context_.loop.now() + quic_time_slice;
    while (receive_datagram() && context_.loop.now() < end) {
    }
  }

  bool receive_datagram() {
    std::array<std::uint8_t, max_quic_datagram_size> buffer;
    ReturnPath path{};
    path.control_size = path.control.size();
    iovec vector{buffer.data(), buffer.size()};
    msghdr header{};
    path.describe(header, vector);
    const ssize_t size = recvmsg(socket_.get(), &header, 0);
    if (size < 0) return false;
    context_.loop.refresh_time();
    forget_interface(header);
    path.control_size = header.msg_controllen;

    const ByteView datagram(buffer.data(), static_cast<std::size_t>(size));
    const Endpoint client = endpoint_of(path.client.any);
    if (!datagram.empty() && (peers_.contains(client) || admit(client, path, datagram))) {
      serve(client, datagram);
    }
    return true;
  }

  // Anyone can forge a datagram, so a client that is not allowed gets no state and no handshake.
  bool admit(const Endpoint& client, const ReturnPath& path, ByteView datagram) {
    if (!quic_context_ || datagram.size() < least_initial_datagram ||
        (datagram[0] & long_header_bit) == 0) {
      return false;
    }
    if (context_.proxies.is_load_balancer(client.address)) {
      ++context_.counters.proxy_errors;
      log_line(LogLevel::warning,
               "ignored QUIC from {}, which is in server.proxy-protocol; have it use UDP, TCP or "
               "TLS, which can name the client",
               client.address.to_string());
      return false;
    }
    if (!context_.handler.is_allowed(client.address)) {
      ++context_.counters.connections_shed;
      log_line(LogLevel::warning, "ignored QUIC from {}; to serve it, add it to server.allow",
               client.address.to_string());
      return false;
    }
    make_room(false, max_unproven_quic_peers);
    auto peer =
        std::make_unique<QuicPeer>(context_, socket_, path, [this, client] { serve(client, {}); });
    if (!peer->open(*quic_context_)) return false;
    peers_.emplace(client, std::move(peer));
    return true;
  }

  // `client` is a copy, since erasing the peer also destroys the callback that passed it.
  void serve(Endpoint client, ByteView datagram) {
    QuicPeer& peer = *peers_.at(client);
    const bool was_proven = peer.is_proven();
    if (!peer.take_turn(datagram)) {
      peers_.erase(client);
    } else if (!was_proven && peer.is_proven()) {
      make_room(true, context_.limits.quic_clients + 1);
    }
  }

  // Proven and unproven peers have separate limits, so forged addresses cannot evict real clients.
  // As with TCP, the address with the most peers loses its idlest.
  void make_room(bool is_proven, std::size_t limit) {
    if (peers_.size() < limit) return;
    std::unordered_map<IpAddress, std::size_t, AddressHash> shares;
    std::vector<Peers::iterator> rivals;
    for (auto entry = peers_.begin(); entry != peers_.end(); ++entry) {
      if (entry->second->is_proven() != is_proven) continue;
      rivals.push_back(entry);
      ++shares[entry->first.address];
    }
    if (rivals.size() < limit) return;
    const auto rank = [&](Peers::iterator entry) {
      return std::tuple(shares[entry->first.address], entry->second->idle_for());
    };
    ++context_.counters.connections_shed;
    peers_.erase(*std::ranges::max_element(rivals, {}, rank));
  }

  std::array<std::uint8_t, max_message_size> reply_buffer_;
  ConnectionContext context_;
  Descriptor socket_;
  Watch watch_;
  std::shared_ptr<const TlsIdentity> identity_;
  QuicContext quic_context_;
  Peers peers_;
};

}  // namespace

Status QuicListener::check_support() { return {}; }

std::unique_ptr<QuicListener> QuicListener::create(EventLoop& loop, QueryHandler& handler,
                                                   ListenSocket socket,
                                                   const ListenerLimits& limits,
                                                   const Proxies& proxies,
                                                   ListenerCounters& counters) {
  return std::make_unique<OpensslQuicListener>(
      ConnectionContext{loop, handler, limits, proxies, counters}, std::move(socket));
}

}  // namespace anamed

#else

namespace anamed {

Status QuicListener::check_support() {
  return Error{
      "DNS over QUIC needs the QUIC server of OpenSSL 3.5 or later, and this anamed was built "
      "with OpenSSL " OPENSSL_VERSION_STR "; use a build for Debian 13, or remove this key"};
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the other build keeps the socket.
std::unique_ptr<QuicListener> QuicListener::create(EventLoop&, QueryHandler&, ListenSocket,
                                                   const ListenerLimits&, const Proxies&,
                                                   ListenerCounters&) {
  return nullptr;
}

}  // namespace anamed

#endif
