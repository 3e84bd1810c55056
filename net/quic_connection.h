#pragma once

#include "net/quic_support.h"

#ifdef ANAMED_HAS_QUIC

#include <openssl/ssl.h>

#include <map>

#include "base/free_with.h"
#include "net/client_session.h"

namespace anamed {

using QuicObject = Owned<SSL, SSL_free>;  // A listener, a connection or a stream.

// A query and its reply to each stream: RFC 9250 §4.2. Its owner moves the datagrams.
class QuicConnection final : public ClientSession {
 public:
  QuicConnection(ConnectionContext& context, const Endpoint& client, QuicObject connection,
                 std::function<void()> ask_for_turn);
  QuicConnection(const QuicConnection&) = delete;
  ~QuicConnection() override;  // Tells the client.

  bool take_turn();  // Gives false when the connection is over.

 private:
  enum class ErrorCode : std::uint8_t {  // RFC 9250 §4.3
    no_error = 0,
    internal_error = 1,
    protocol_error = 2,
    request_cancelled = 3,
    excessive_load = 4,
  };

  struct Transaction {
    enum class State : std::uint8_t { reading, asking, writing, written, over };

    QuicObject stream;
    State state = State::reading;
    Bytes bytes;  // The query so far, and then the reply.
    std::size_t written = 0;
  };

  void deliver(Tag tag, ByteView reply) override;
  void abandon(Tag tag, bool was_deferred) override;

  void accept_streams();
  void read_query(Tag tag, Transaction& transaction);
  static void write_reply(Transaction& transaction);
  static void reset(Transaction& transaction, ErrorCode code);
  void drop_finished();
  void fail(ErrorCode code, const char* reason);

  Client client_;
  QuicObject connection_;
  std::map<Tag, Transaction> transactions_;
  std::uint32_t streams_accepted_ = 0;
  std::size_t query_bytes_ = 0;  // Of queries that are still incomplete.
  std::size_t reply_bytes_ = 0;  // Of replies that the client has yet to acknowledge.
  ErrorCode close_code_ = ErrorCode::no_error;
  const char* close_reason_ = nullptr;
};

}  // namespace anamed

#endif
