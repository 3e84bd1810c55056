#include "daemon/setup/observed_network.h"

namespace anamed {
namespace {

bool desires_recursion(ByteView query) { return (query[2] & 1) != 0; }  // RFC 1035 §4.1.1

class TappedQuery final : public Pending, private ReplyListener {
 public:
  TappedQuery(Network& network, const Clock& clock, std::shared_ptr<MessageTap> tap,
              Destination server, ByteView query, ReplyListener& listener)
      : clock_(clock),
        tap_(std::move(tap)),
        server_(std::move(server)),
        is_forwarder_(desires_recursion(query)),
        listener_(listener),
        sent_(clock.now()),
        pending_(network.send(server_, query, *this)) {
    tap_->on_upstream_query(server_, is_forwarder_, query);
  }

 private:
  // The listener may destroy this, so it is called last.
  void on_message(ByteView message, Delivery delivery) override {
    tap_->on_upstream_response(server_, is_forwarder_, message, clock_.now() - sent_);
    listener_.on_message(message, delivery);
  }
  void on_error(NetworkError error) override { listener_.on_error(std::move(error)); }

  const Clock& clock_;
  std::shared_ptr<MessageTap> tap_;
  Destination server_;
  bool is_forwarder_;
  ReplyListener& listener_;
  Instant sent_;
  PendingPointer pending_;
};

}  // namespace

PendingPointer ObservedNetwork::send(const Destination& destination, ByteView query,
                                     ReplyListener& listener) {
  if (before_sending_) before_sending_();
  if (!tap_) return network_.send(destination, query, listener);
  return std::make_unique<TappedQuery>(network_, clock_, tap_, destination, query, listener);
}

}  // namespace anamed
