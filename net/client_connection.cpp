#include "net/client_connection.h"

#include "base/log.h"
#include "net/proxy_protocol.h"
#include "net/socket_address.h"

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
      ask(client(), *stream().take_message(), 0);
    }
    return Progress::needs_input;
  }

  void deliver(Tag, ByteView reply) override { stream().write_message(reply); }
};

}  // namespace

ClientConnection::ClientConnection(NewConnection connection)
    : ClientSession(connection.context, connection.ask_for_turn),
      client_(connection.client),
      stream_(context().loop, std::move(connection.socket), std::move(connection.tls),
              std::move(connection.ask_for_turn)),
      is_from_load_balancer_(connection.is_from_load_balancer) {
  if (is_from_load_balancer_) stream_.postpone_tls();
}

bool ClientConnection::take_turn() {
  if (progress_ == Progress::needs_input) stream_.receive();
  context().loop.refresh_time();
  if (!stream_.failure() && progress_ != Progress::finished) {
    progress_ = is_past_opening_ ? advance() : read_opening();
  }
  stream_.flush();
  if (stream_.failure()) {
    report_failure();
    return false;
  }
  // A client that has stopped sending still gets its answers.
  const bool is_spent =
      progress_ == Progress::needs_input && stream_.has_ended() && !awaits_answers();
  if ((is_spent || progress_ == Progress::finished) && stream_.unsent() == 0) return false;

  const bool can_go_on = progress_ == Progress::needs_room && !is_congested();
  if (can_go_on) ask_for_turn();
  stream_.wait(progress_ == Progress::needs_input || can_go_on);
  return true;
}

std::optional<Endpoint> ClientConnection::asked_endpoint() const {
  return local_endpoint(stream_.socket());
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
    client_.is_load_balancer = !header->client;
  } else if (is_from_load_balancer_ || header.error() == ProxyFault::unexpected) {
    ++context().counters.proxy_errors;
    log_proxy_fault(client_.endpoint.address, header.error());
    return Progress::finished;
  }
  is_past_opening_ = true;
  return advance();
}

bool ClientConnection::is_congested() const { return stream_.unsent() >= max_unsent_bytes; }

void ClientConnection::report_failure() {
  if (stream_.failure()->error_number != 0) return;  // Clients hang up all the time.
  ++context().counters.tls_failures;
  log_line(LogLevel::debug, "TLS with the client {} failed: {}", client_.endpoint.to_string(),
           stream_.failure()->text);
}

std::shared_ptr<ClientConnection> make_dns_connection(NewConnection connection) {
  return std::make_shared<DnsConnection>(std::move(connection));
}

}  // namespace anamed
