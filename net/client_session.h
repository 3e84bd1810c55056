#pragma once

#include <functional>
#include <memory>

#include "net/listeners.h"

namespace anamed {

// What a server's connections share.
struct ConnectionContext {
  EventLoop& loop;
  QueryHandler& handler;
  ListenerLimits limits;
  const Proxies& proxies;
  ListenerCounters& counters;
  ByteBuffer reply_buffer;
  std::size_t queries = 0;
  std::size_t answered_at_once = 0;
};

// The queries of one connection, over TCP or QUIC, on their way to the handler and back.
class ClientSession : public std::enable_shared_from_this<ClientSession> {
 public:
  using Tag = std::int32_t;  // Tells a subclass which query a reply is for.

  ClientSession(ConnectionContext& context, std::function<void()> ask_for_turn);
  virtual ~ClientSession() = default;

  bool awaits_answers() const { return deferred_ > 0; }
  // Bytes that make no query do not count, so trickling them holds nothing open: RFC 7766 §6.2.3.
  Instant last_active() const { return last_active_; }
  Duration time_left(Duration idle_time) const;  // Until it has been idle for too long.

 protected:
  virtual void deliver(Tag tag, ByteView reply) = 0;
  virtual void abandon(Tag /*tag*/, bool /*was_deferred*/) {}  // There will be no reply.
  virtual std::optional<Endpoint> asked_endpoint() const { return std::nullopt; }

  void ask(const Client& client, ByteView message, Tag tag);
  void ask_for_turn() const { ask_for_turn_(); }
  bool is_at_deferred_limit() const;
  ConnectionContext& context() const { return context_; }

 private:
  class Query;
  class Late;

  void end_deferred(Tag tag, std::optional<ByteView> reply);

  ConnectionContext& context_;
  std::function<void()> ask_for_turn_;
  std::size_t deferred_ = 0;
  Instant last_active_;
};

}  // namespace anamed
