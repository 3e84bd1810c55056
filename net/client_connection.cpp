#include "net/client_connection.h"

#include "base/log.h"
#include "net/proxy_protocol.h"

namespace anamed {
namespace {

constexpr std::size_t max_unsent_bytes = 32 << 10;  // Past this, the client's queries wait.

class DnsConnection final : public ClientConnection {
 public:
  using ClientConnection::ClientConnection;

 private:
  Progress advance() override {
    while (stream().has_message()) {
      if (is_congested()) return Progress::needs_room;
      if (is_at_deferred_limit()) return Progress::needs_answers;
      ask(*stream().take_message(), 0);
    }
    return Progress::needs_input;
  }

  void deliver(Tag, ByteView reply) override { stream().write_message(reply); }
};

}  // namespace

class ClientConnection::Late final : public LateReply {
 public:
  Late(std::weak_ptr<ClientConnection> connection, Tag tag)
      : connection_(std::move(connection)), tag_(tag) {}
  Late(const Late&) = delete;
  ~Late() override { end(std::nullopt); }

  void send(ByteView message) override { end(message); }

 private:
  void end(std::optional<ByteView> reply) {
    if (const auto connection = std::exchange(connection_, {}).lock()) {
      connection->end_deferred(tag_, reply);
    }
  }

  std::weak_ptr<ClientConnection> connection_;
  Tag tag_;
};

class ClientConnection::Query final : public IncomingQuery {
 public:
  Query(ClientConnection& connection, Tag tag) : connection_(connection), tag_(tag) {}

  std::unique_ptr<LateReply> defer() override {
    is_deferred_ = true;
    ++connection_.deferred_;
    return std::make_unique<Late>(connection_.weak_from_this(), tag_);
  }

  bool is_deferred() const { return is_deferred_; }

 private:
  ClientConnection& connection_;
  Tag tag_;
  bool is_deferred_ = false;
};

ClientConnection::ClientConnection(NewConnection connection)
    : context_(connection.context),
      client_(connection.client),
      ask_for_turn_(std::move(connection.ask_for_turn)),
      stream_(context_.loop, std::move(connection.socket), std::move(connection.tls),
              ask_for_turn_),
      is_from_load_balancer_(connection.is_from_load_balancer),
      last_active_(context_.loop.now()) {
  if (is_from_load_balancer_) stream_.postpone_tls();
}

bool ClientConnection::take_turn() {
  if (progress_ == Progress::needs_input) stream_.receive();
  context_.loop.refresh_time();
  if (!stream_.failure() && progress_ != Progress::finished) {
    progress_ = is_past_opening_ ? advance() : read_opening();
  }
  stream_.flush();
  if (stream_.failure()) {
    report_failure();
    return false;
  }
  // A client that has stopped sending still gets its answers.
  const bool is_spent = progress_ == Progress::needs_input && stream_.has_ended() && deferred_ == 0;
  if ((is_spent || progress_ == Progress::finished) && stream_.unsent() == 0) return false;

  const bool can_go_on = progress_ == Progress::needs_room && !is_congested();
  if (can_go_on) ask_for_turn_();
  stream_.wait(progress_ == Progress::needs_input || can_go_on);
  return true;
}

// Takes the PROXYv2 header that a load balancer owes. With TLS, HAProxy sends it before the
// handshake, and dnsdist after.
ClientConnection::Progress ClientConnection::read_opening() {
  auto header = parse_proxy_header(stream_.input());
  if (!header && header.error() == ProxyFault::missing && is_from_load_balancer_) {
    stream_.resume_tls();
    header = parse_proxy_header(stream_.input());
  }
  if (!header && header.error() == ProxyFault::incomplete) return Progress::needs_input;
  if (!is_from_load_balancer_ && has_proxy_signature(stream_.input())) {
    header = ProxyFault::unexpected;
  }
  if (header) {
    stream_.consume(header->size);
    stream_.resume_tls();
    if (header->client) client_.endpoint = *header->client;
  } else if (is_from_load_balancer_ || header.error() == ProxyFault::unexpected) {
    ++context_.counters.proxy_errors;
    log_proxy_fault(client_.endpoint.address, header.error());
    return Progress::finished;
  }
  is_past_opening_ = true;
  return advance();
}

void ClientConnection::ask(ByteView message, Tag tag) {
  Query query(*this, tag);
  query.message = message;
  query.client = client_;
  query.reply = context_.reply_buffer;
  if (const std::size_t size = context_.handler.handle(query)) {
    last_active_ = context_.loop.now();
    deliver(tag, query.reply.first(size));
  } else if (!query.is_deferred()) {
    abandon(tag, false);
  }
}

void ClientConnection::end_deferred(Tag tag, std::optional<ByteView> reply) {
  --deferred_;
  last_active_ = context_.loop.now();
  reply ? deliver(tag, *reply) : abandon(tag, true);
  ask_for_turn_();
}

bool ClientConnection::is_congested() const { return stream_.unsent() >= max_unsent_bytes; }

bool ClientConnection::is_at_deferred_limit() const {
  return deferred_ >= context_.limits.deferred_per_connection;
}

void ClientConnection::report_failure() {
  if (stream_.failure()->error_number != 0) return;  // Clients hang up all the time.
  ++context_.counters.tls_failures;
  log_line(LogLevel::debug, "TLS with the client {} failed: {}", client_.endpoint.to_string(),
           stream_.failure()->text);
}

std::shared_ptr<ClientConnection> make_dns_connection(NewConnection connection) {
  return std::make_shared<DnsConnection>(std::move(connection));
}

}  // namespace anamed
