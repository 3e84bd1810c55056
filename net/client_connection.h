#pragma once

#include <memory>

#include "net/client_session.h"
#include "net/stream.h"

namespace anamed {

struct NewConnection {
  ConnectionContext& context;
  Client client;
  Descriptor socket;
  std::unique_ptr<TlsSession> tls;
  std::function<void()> ask_for_turn;
  bool is_from_load_balancer = false;
};

// A client's stream of queries and replies. Subclasses know how those are framed.
class ClientConnection : public ClientSession {
 public:
  enum class Progress : std::uint8_t {
    needs_input,
    needs_room,     // There is more to do once the output has drained.
    needs_answers,  // There is more to do once a deferred query has ended.
    finished,
  };

  explicit ClientConnection(NewConnection connection);

  bool take_turn();  // A bounded amount of work. Gives false when the connection is over.

  const Client& client() const { return client_; }  // A PROXYv2 header changes it.
  virtual std::size_t memory() const { return stream_.memory(); }

 protected:
  virtual Progress advance() = 0;
  bool is_congested() const;
  Stream& stream() { return stream_; }

 private:
  std::optional<Endpoint> asked_endpoint() const override;
  Progress read_opening();
  void report_failure();

  Client client_;
  Stream stream_;
  bool is_from_load_balancer_;
  bool is_past_opening_ = false;
  Progress progress_ = Progress::needs_input;
};

// Messages after their lengths, pipelined and answered in any order: RFC 7766, RFC 7858.
std::shared_ptr<ClientConnection> make_dns_connection(NewConnection connection);

}  // namespace anamed
