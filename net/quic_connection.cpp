#include "net/quic_connection.h"

#ifdef ANAMED_HAS_QUIC

#include <openssl/err.h>

#include <array>

#include "base/log.h"
#include "net/quic_query.h"

namespace anamed {
namespace {

constexpr std::size_t max_quic_query_bytes = 128 << 10;
constexpr std::size_t max_quic_reply_bytes = 64 << 10;  // Past this, the client's queries wait.

}  // namespace

QuicConnection::QuicConnection(ConnectionContext& context, const Endpoint& client,
                               QuicObject connection, std::function<void()> ask_for_turn)
    : ClientSession(context, std::move(ask_for_turn)),
      client_{client, ClientTransport::quic},
      connection_(std::move(connection)) {
  ++context.counters.connections_accepted;
  ++context.counters.connections_open;
  SSL* ssl = connection_.get();
  // With explicit events, the replies of one turn share datagrams.
  if (SSL_set_event_handling_mode(ssl, SSL_VALUE_EVENT_HANDLING_MODE_EXPLICIT) != 1 ||
      SSL_set_default_stream_mode(ssl, SSL_DEFAULT_STREAM_MODE_NONE) != 1 ||
      SSL_set_incoming_stream_policy(ssl, SSL_INCOMING_STREAM_POLICY_ACCEPT, 0) != 1) {
    fail(ErrorCode::internal_error, "the connection cannot be set up");
  }
}

QuicConnection::~QuicConnection() {
  --context().counters.connections_open;
  const SSL_SHUTDOWN_EX_ARGS details{static_cast<std::uint64_t>(close_code_), close_reason_};
  const std::uint64_t at_once =
      SSL_SHUTDOWN_FLAG_RAPID | SSL_SHUTDOWN_FLAG_NO_STREAM_FLUSH | SSL_SHUTDOWN_FLAG_NO_BLOCK;
  if (SSL_shutdown_ex(connection_.get(), at_once, &details, sizeof details) >= 0) {
    SSL_handle_events(connection_.get());
  }
  ERR_clear_error();
}

bool QuicConnection::take_turn() {
  const bool is_established = SSL_is_init_finished(connection_.get()) == 1;
  if (SSL_CONN_CLOSE_INFO end; SSL_get_conn_close_info(connection_.get(), &end, sizeof end) == 1) {
    if (!is_established) ++context().counters.tls_failures;
    return false;
  }
  if (time_left(context().limits.encrypted_idle_time) <= 0s) {
    ++context().counters.connections_timed_out;
    return false;
  }
  if (is_established) {
    drop_finished();
    accept_streams();
  }
  for (auto& [tag, transaction] : transactions_) {
    if (close_reason_ != nullptr || reply_bytes_ >= max_quic_reply_bytes) break;
    if (transaction.state == Transaction::State::reading) read_query(tag, transaction);
  }
  return close_reason_ == nullptr;
}

// A stream keeps its place until the reply is acknowledged, or a client that reads nothing could
// have OpenSSL hold any number of them.
void QuicConnection::drop_finished() {
  using State = Transaction::State;
  for (auto entry = transactions_.begin(); entry != transactions_.end();) {
    Transaction& transaction = entry->second;
    if (transaction.state == State::writing) write_reply(transaction);
    if (transaction.state == State::written) {
      std::uint64_t unacknowledged = 0;
      SSL_get_stream_write_buf_used(transaction.stream.get(), &unacknowledged);
      if (unacknowledged == 0) transaction.state = State::over;
    }
    if (transaction.state != State::over) {
      ++entry;
      continue;
    }
    reply_bytes_ -= transaction.bytes.size();
    entry = transactions_.erase(entry);
  }
}

// OpenSSL lets the client open another stream for each that is accepted.
void QuicConnection::accept_streams() {
  while (transactions_.size() < context().limits.deferred_per_connection) {
    QuicObject stream(SSL_accept_stream(connection_.get(), SSL_ACCEPT_STREAM_NO_BLOCK));
    if (!stream) return;
    if (SSL_get_stream_type(stream.get()) != SSL_STREAM_TYPE_BIDI) {
      return fail(ErrorCode::protocol_error, "a stream must be bidirectional");
    }
    SSL_set_mode(stream.get(), SSL_MODE_ENABLE_PARTIAL_WRITE);
    transactions_.emplace(static_cast<Tag>(streams_accepted_++), Transaction{std::move(stream)});
  }
}

void QuicConnection::read_query(Tag tag, Transaction& transaction) {
  SSL* stream = transaction.stream.get();
  std::array<std::uint8_t, 2048> buffer;
  std::size_t size = 0;
  ERR_clear_error();
  while (SSL_read_ex(stream, buffer.data(), buffer.size(), &size) == 1) {
    append_bytes(transaction.bytes, {buffer.data(), size});
    query_bytes_ += size;
    if (query_bytes_ > max_quic_query_bytes) {
      return fail(ErrorCode::excessive_load, "too many bytes make no whole query");
    }
  }
  const int outcome = SSL_get_error(stream, 0);
  if (outcome == SSL_ERROR_WANT_READ) return;
  const Bytes bytes = std::exchange(transaction.bytes, {});
  query_bytes_ -= bytes.size();
  // The client has cancelled it: RFC 9250 §4.3.1.
  if (outcome != SSL_ERROR_ZERO_RETURN ||
      SSL_get_stream_write_state(stream) != SSL_STREAM_STATE_OK) {
    return reset(transaction, ErrorCode::request_cancelled);
  }
  const Result<ByteView, const char*> query = parse_quic_query(bytes);
  if (!query) return fail(ErrorCode::protocol_error, query.error());
  transaction.state = Transaction::State::asking;
  ask(client_, *query, tag);
}

void QuicConnection::deliver(Tag tag, ByteView reply) {
  Transaction& transaction = transactions_.at(tag);
  append_u16(transaction.bytes, static_cast<std::uint16_t>(reply.size()));
  append_bytes(transaction.bytes, reply);
  reply_bytes_ += transaction.bytes.size();
  transaction.state = Transaction::State::writing;
  write_reply(transaction);
}

void QuicConnection::abandon(Tag tag, bool) {
  reset(transactions_.at(tag), ErrorCode::internal_error);  // RFC 9250 §4.3.2
}

// Flow control may take only a part.
void QuicConnection::write_reply(Transaction& transaction) {
  SSL* stream = transaction.stream.get();
  const ByteView rest = ByteView(transaction.bytes).subspan(transaction.written);
  std::size_t size = 0;
  const int result = SSL_write_ex(stream, rest.data(), rest.size(), &size);
  transaction.written += size;
  if (result == 1 && size == rest.size()) {
    const bool is_concluded = SSL_stream_conclude(stream, 0) == 1;
    transaction.state = is_concluded ? Transaction::State::written : Transaction::State::over;
  } else if (SSL_get_stream_write_state(stream) != SSL_STREAM_STATE_OK) {
    transaction.state = Transaction::State::over;
  }
  ERR_clear_error();
}

void QuicConnection::reset(Transaction& transaction, ErrorCode code) {
  const SSL_STREAM_RESET_ARGS details{static_cast<std::uint64_t>(code)};
  // It fails if the client has had the stream reset already.
  if (SSL_stream_reset(transaction.stream.get(), &details, sizeof details) != 1) ERR_clear_error();
  transaction.state = Transaction::State::over;
}

void QuicConnection::fail(ErrorCode code, const char* reason) {
  ++context().counters.quic_errors;
  log_line(LogLevel::debug, "closing QUIC with the client {}: {}", client_.endpoint.to_string(),
           reason);
  close_code_ = code;
  close_reason_ = reason;
}

}  // namespace anamed

#endif
