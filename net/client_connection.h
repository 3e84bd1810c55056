#pragma once

#include <memory>

#include "net/listeners.h"
#include "net/stream.h"

namespace anamed {

// What all of a thread's connections share.
struct ConnectionContext {
  EventLoop& loop;
  QueryHandler& handler;
  ListenerLimits limits;
  const Proxies& proxies;
  ListenerCounters& counters;
  ByteBuffer reply_buffer;
};

struct NewConnection {
  ConnectionContext& context;
  Client client;
  Descriptor socket;
  std::unique_ptr<TlsSession> tls;
  std::function<void()> ask_for_turn;
  bool is_from_load_balancer = false;
};

// A client's stream of queries and replies. Subclasses know how those are framed.
class ClientConnection : public std::enable_shared_from_this<ClientConnection> {
 public:
  explicit ClientConnection(NewConnection connection);
  virtual ~ClientConnection() = default;

  bool take_turn();  // A bounded amount of work. Gives false when the connection is over.

  const Client& client() const { return client_; }  // A PROXYv2 header changes it.
  bool awaits_answers() const { return deferred_ > 0; }
  // Bytes that make no query do not count, so trickling them holds nothing open: RFC 7766 §6.2.3.
  Instant last_active() const { return last_active_; }
  virtual std::size_t memory() const { return stream_.memory(); }

 protected:
  using Tag = std::int32_t;  // Tells a subclass which query a reply is for.

  enum class Progress : std::uint8_t {
    needs_input,
    needs_room,     // There is more to do once the output has drained.
    needs_answers,  // There is more to do once a deferred query has ended.
    finished,
  };

  virtual Progress advance() = 0;
  virtual void deliver(Tag tag, ByteView reply) = 0;
  virtual void abandon(Tag /*tag*/, bool /*was_deferred*/) {}  // There will be no reply.

  void ask(ByteView message, Tag tag);
  bool is_congested() const;
  bool is_at_deferred_limit() const;
  Stream& stream() { return stream_; }
  ListenerCounters& counters() { return context_.counters; }

 private:
  class Query;
  class Late;

  Progress read_opening();
  void end_deferred(Tag tag, std::optional<ByteView> reply);
  void report_failure();

  ConnectionContext& context_;
  Client client_;
  std::function<void()> ask_for_turn_;
  Stream stream_;
  bool is_from_load_balancer_;
  bool is_past_opening_ = false;
  Progress progress_ = Progress::needs_input;
  std::size_t deferred_ = 0;
  Instant last_active_;
};

// Messages after their lengths, pipelined and answered in any order: RFC 7766, RFC 7858.
std::shared_ptr<ClientConnection> make_dns_connection(NewConnection connection);

}  // namespace anamed
