#include "responder/tapped_client_query.h"

namespace anamed {
namespace {

class TappedLateReply final : public LateReply {
 public:
  TappedLateReply(std::unique_ptr<LateReply> reply, std::shared_ptr<MessageTap> tap,
                  const Clock& clock, const ClientExchange& exchange)
      : reply_(std::move(reply)),
        tap_(std::move(tap)),
        clock_(clock),
        exchange_(exchange),
        arrival_(clock.now()) {}

  void send(ByteView message) override {
    tap_->on_client_response(exchange_, message, clock_.now() - arrival_);
    reply_->send(message);
  }

 private:
  std::unique_ptr<LateReply> reply_;
  std::shared_ptr<MessageTap> tap_;
  const Clock& clock_;
  ClientExchange exchange_;
  Instant arrival_;
};

}  // namespace

TappedClientQuery::TappedClientQuery(IncomingQuery& query, std::shared_ptr<MessageTap> tap,
                                     const Clock& clock)
    : query_(query),
      tap_(std::move(tap)),
      clock_(clock),
      exchange_{query.client, query.asked_endpoint()} {
  message = query.message;
  client = query.client;
  reply = query.reply;
  tap_->on_client_query(exchange_, message);
}

std::unique_ptr<LateReply> TappedClientQuery::defer() {
  return std::make_unique<TappedLateReply>(query_.defer(), tap_, clock_, exchange_);
}

void TappedClientQuery::note_reply(std::size_t size) const {
  if (size > 0) tap_->on_client_response(exchange_, reply.first(size), {});
}

}  // namespace anamed
