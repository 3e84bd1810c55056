#include "net/upstream_streams.h"

#include <netinet/tcp.h>

#include <cerrno>
#include <map>

#include "dns/message.h"
#include "net/https_client.h"
#include "net/socket_address.h"
#include "net/stream.h"

namespace anamed {
namespace {

constexpr std::size_t max_queries_per_upstream_stream = 100;
constexpr Duration upstream_idle_time = 20s;
// After this long with questions and no sign of life, new queries take a new connection.
constexpr Duration upstream_silence_time = 2s;
constexpr std::size_t max_unsent_to_forwarder = std::size_t{1} << 20;
constexpr int max_stream_retries = 2;
constexpr std::size_t query_padding_block = 128;  // RFC 8467 §4.1

Bytes with_padding(ByteView query) {
  Result<Message> message = Message::parse(query);
  if (!message || !message->edns || message->edns->find(OptionCode::padding) != nullptr) {
    return {query.begin(), query.end()};
  }
  const std::size_t over = (message->to_wire().size() + option_header_size) % query_padding_block;
  message->edns->options.push_back(
      {OptionCode::padding, Bytes(over == 0 ? 0 : query_padding_block - over)});
  return message->to_wire();
}

}  // namespace

class UpstreamStreams::Exchange final : public Pending {
 public:
  Exchange(Bytes message, ReplyListener& reply_listener)
      : query(std::move(message)), id(load_u16(query.data())), listener(reply_listener) {}
  Exchange(const Exchange&) = delete;
  ~Exchange() override;

  Bytes query;
  std::uint16_t id;  // The caller's.
  ReplyListener& listener;
  Connection* connection = nullptr;
  std::int32_t key = 0;  // On that connection: the ID on the wire, or the HTTP/2 stream.
  int retries = 0;
};

// It works and ends only when the loop calls it, never within a caller's `send` or cancellation.
class UpstreamStreams::Connection {
 public:
  Connection(UpstreamStreams& owner, Destination destination, Descriptor socket,
             std::unique_ptr<TlsSession> tls, std::unique_ptr<HttpsClient> https)
      : owner_(owner),
        destination_(std::move(destination)),
        stream_(owner.loop_, std::move(socket), std::move(tls), [this] { work(); }),
        https_(std::move(https)),
        work_soon_(owner.loop_, [this] { work(); }),
        idle_timer_(owner.loop_, [this] { retire(); }) {}
  Connection(const Connection&) = delete;

  ~Connection() {
    if (!https_ || !stream_.has_agreed_on_http2() || stream_.failure()) return;
    Bytes frames;
    https_->say_goodbye(frames);
    stream_.write(frames);
    stream_.flush();
  }

  bool can_take_query_for(const Destination& destination) {
    if (is_retired_ || destination != destination_) return false;
    if (https_ && !https_->takes_queries()) retire();
    if (silent_since_ && owner_.loop_.now() - *silent_since_ >= upstream_silence_time) retire();
    return !is_retired_ && exchanges_.size() < max_queries_per_upstream_stream;
  }

  void add(Exchange& exchange) {
    if (https_) {
      store_u16(exchange.query.data(), 0);  // RFC 8484 §4.1
      exchange.key = https_->send(exchange.query);
    } else {
      // No ID is used twice, so a reply to a cancelled query cannot pass for another's.
      const std::uint16_t id = stream_.has_tls() ? next_id_++ : exchange.id;
      is_retired_ = next_id_ == 0;
      store_u16(exchange.query.data(), id);
      exchange.key = id;
      stream_.write_message(exchange.query);
    }
    exchange.connection = this;
    exchanges_.emplace(exchange.key, &exchange);
    if (!silent_since_) silent_since_ = owner_.loop_.now();
    was_reused_ |= stream_.has_tls() && !stream_.is_in_handshake();
    work_soon_.schedule();
  }

  void cancel(const Exchange& exchange) {
    exchanges_.erase(exchange.key);
    if (https_) https_->cancel(exchange.key);
    work_soon_.schedule();
  }

  // It takes no more queries, and closes after the last reply.
  void retire() {
    is_retired_ = true;
    work_soon_.schedule();
  }

 private:
  using Exchanges = std::map<std::int32_t, Exchange*>;

  void work() {
    if (stream_.receive()) silent_since_.reset();
    https_ ? exchange_frames() : take_messages();
    if (!exchanges_.empty() && !silent_since_) silent_since_ = owner_.loop_.now();
    stream_.flush();
    if (stream_.failure() || stream_.has_ended() || http_failure_) hand_back_queries();
    if (is_retired_ && exchanges_.empty()) return owner_.remove(*this);
    stream_.wait(true);
    exchanges_.empty() ? idle_timer_.start(upstream_idle_time) : idle_timer_.stop();
  }

  void take_messages() {
    while (const std::optional<ByteView> message = stream_.take_message()) {
      if (message->size() < header_size) continue;
      const auto entry = exchanges_.find(load_u16(message->data()));
      if (entry != exchanges_.end()) deliver(take(entry), {message->begin(), message->end()});
    }
  }

  void exchange_frames() {
    if (!stream_.failure() && !stream_.is_in_handshake() && !stream_.has_agreed_on_http2()) {
      http_failure_ = "the server does not offer HTTP/2";
      return;
    }
    Bytes frames;
    const Status status = https_->exchange(stream_.input(), frames);
    stream_.consume(stream_.input().size());
    if (!frames.empty()) stream_.write(frames);
    if (!status) http_failure_ = status.error().message;
    if (stream_.unsent() > max_unsent_to_forwarder) http_failure_ = "the server reads nothing";
    is_retired_ |= !https_->takes_queries();
    for (HttpsClient::Response& response : https_->take_responses()) {
      const auto entry = exchanges_.find(response.stream);
      if (entry == exchanges_.end()) continue;
      if (response.message) {
        deliver(take(entry), std::move(*response.message));
      } else {
        hand_back(take(entry), {NetworkError::Kind::refused, response.message.error().message},
                  response.is_unprocessed);
      }
    }
  }

  Exchange& take(Exchanges::iterator entry) {
    Exchange& exchange = *exchanges_.extract(entry).mapped();
    exchange.connection = nullptr;
    return exchange;
  }

  void deliver(Exchange& exchange, Bytes reply) {
    was_reused_ = true;
    store_u16(reply.data(), exchange.id);
    exchange.listener.on_message(reply, Delivery::whole);
  }

  // A server may close a connection that it has served at any time: RFC 7766 §6.2.4.
  void hand_back_queries() {
    is_retired_ = true;
    while (!exchanges_.empty()) hand_back(take(exchanges_.begin()), cause_of_end(), was_reused_);
  }

  void hand_back(Exchange& exchange, NetworkError cause, bool may_resend) {
    Result<Connection*, NetworkError> next = std::move(cause);
    if (may_resend && exchange.retries++ < max_stream_retries) {
      next = owner_.connection_to(destination_);
    }
    next ? (*next)->add(exchange) : exchange.listener.on_error(next.error());
  }

  NetworkError cause_of_end() const {
    const std::optional<StreamFailure>& failure = stream_.failure();
    if (failure && failure->error_number != 0) return network_error_from(failure->error_number);
    if (failure) return {NetworkError::Kind::tls, failure->text};
    if (http_failure_) return {NetworkError::Kind::refused, *http_failure_};
    if (stream_.is_in_handshake()) {
      return {NetworkError::Kind::tls, "the connection was closed during the handshake"};
    }
    return {NetworkError::Kind::refused, "the connection was closed before the reply"};
  }

  UpstreamStreams& owner_;
  Destination destination_;
  Stream stream_;
  std::unique_ptr<HttpsClient> https_;
  std::optional<std::string> http_failure_;
  DeferredCall work_soon_;
  Timer idle_timer_;
  Exchanges exchanges_;
  std::uint16_t next_id_ = 0;
  std::optional<Instant> silent_since_;
  bool was_reused_ = false;
  bool is_retired_ = false;
};

UpstreamStreams::Exchange::~Exchange() {
  if (connection != nullptr) connection->cancel(*this);
}

UpstreamStreams::UpstreamStreams(EventLoop& loop, std::size_t max_connections)
    : loop_(loop), max_connections_(max_connections) {}

UpstreamStreams::~UpstreamStreams() = default;

void UpstreamStreams::set_trust(std::shared_ptr<const TlsTrust> trust) {
  if (trust == trust_) return;
  trust_ = std::move(trust);
  for (Connection& connection : connections_) connection.retire();
}

Result<PendingPointer, NetworkError> UpstreamStreams::send(const Destination& destination,
                                                           ByteView query,
                                                           ReplyListener& listener) {
  const Result<Connection*, NetworkError> connection = connection_to(destination);
  if (!connection) return connection.error();
  auto exchange = std::make_unique<Exchange>(destination.transport != Transport::tcp
                                                 ? with_padding(query)
                                                 : Bytes(query.begin(), query.end()),
                                             listener);
  (*connection)->add(*exchange);
  return PendingPointer(std::move(exchange));
}

auto UpstreamStreams::connection_to(const Destination& destination)
    -> Result<Connection*, NetworkError> {
  for (Connection& connection : connections_) {
    if (connection.can_take_query_for(destination)) return &connection;
  }
  if (connections_.size() >= max_connections_) return too_many_upstream_sockets();
  return connect_to(destination);
}

auto UpstreamStreams::connect_to(const Destination& destination)
    -> Result<Connection*, NetworkError> {
  const IpAddress& server = destination.endpoint.address;
  std::unique_ptr<TlsSession> tls;
  std::unique_ptr<HttpsClient> https;
  if (destination.transport == Transport::https) {
    https = HttpsClient::create(destination);
    if (!https) return network_error_from(ENOMEM);
  }
  if (destination.transport != Transport::tcp) {
    if (!trust_) return NetworkError{NetworkError::Kind::tls, "no authority is trusted"};
    tls = TlsSession::connect(*trust_, destination.tls_name, server,
                              https ? ApplicationProtocol::http2 : ApplicationProtocol::dot);
    if (!tls) return NetworkError{NetworkError::Kind::tls, take_tls_error()};
  }
  Result<Descriptor, NetworkError> socket = open_upstream_socket(loop_, server, SOCK_STREAM);
  if (!socket) return socket.error();
  if (tls) set_option(*socket, IPPROTO_TCP, TCP_NODELAY, 1);
  const SocketAddress address = SocketAddress::of(destination.endpoint);
  if (connect(socket->get(), &address.any, address.size()) != 0 && errno != EINPROGRESS) {
    return network_error_from(errno);
  }
  return &connections_.emplace_back(*this, destination, std::move(*socket), std::move(tls),
                                    std::move(https));
}

void UpstreamStreams::remove(const Connection& connection) {
  connections_.remove_if([&](const Connection& other) { return &other == &connection; });
}

}  // namespace anamed
