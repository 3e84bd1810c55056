#include "net/client_session.h"

#include <utility>

namespace anamed {

class ClientSession::Late final : public LateReply {
 public:
  Late(std::weak_ptr<ClientSession> session, Tag tag) : session_(std::move(session)), tag_(tag) {}
  Late(const Late&) = delete;
  ~Late() override { end(std::nullopt); }

  void send(ByteView message) override { end(message); }

 private:
  void end(std::optional<ByteView> reply) {
    if (const auto session = std::exchange(session_, {}).lock()) {
      session->end_deferred(tag_, reply);
    }
  }

  std::weak_ptr<ClientSession> session_;
  Tag tag_;
};

class ClientSession::Query final : public IncomingQuery {
 public:
  Query(ClientSession& session, Tag tag) : session_(session), tag_(tag) {}

  std::unique_ptr<LateReply> defer() override {
    is_deferred_ = true;
    ++session_.deferred_;
    return std::make_unique<Late>(session_.weak_from_this(), tag_);
  }

  std::optional<Endpoint> asked_endpoint() const override { return session_.asked_endpoint(); }
  bool is_deferred() const { return is_deferred_; }

 private:
  ClientSession& session_;
  Tag tag_;
  bool is_deferred_ = false;
};

ClientSession::ClientSession(ConnectionContext& context, std::function<void()> ask_for_turn)
    : context_(context), ask_for_turn_(std::move(ask_for_turn)), last_active_(context.loop.now()) {}

Duration ClientSession::time_left(Duration idle_time) const {
  return awaits_answers() ? idle_time : idle_time - (context_.loop.now() - last_active_);
}

void ClientSession::ask(const Client& client, ByteView message, Tag tag) {
  Query query(*this, tag);
  query.message = message;
  query.client = client;
  query.reply = context_.reply_buffer;
  ++context_.queries;
  if (const std::size_t size = context_.handler.handle(query)) {
    ++context_.answered_at_once;
    last_active_ = context_.loop.now();
    deliver(tag, query.reply.first(size));
  } else if (!query.is_deferred()) {
    abandon(tag, false);
  }
}

void ClientSession::end_deferred(Tag tag, std::optional<ByteView> reply) {
  --deferred_;
  last_active_ = context_.loop.now();
  reply ? deliver(tag, *reply) : abandon(tag, true);
  ask_for_turn_();
}

bool ClientSession::is_at_deferred_limit() const {
  return deferred_ >= context_.limits.deferred_per_connection;
}

}  // namespace anamed
