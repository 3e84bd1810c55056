#pragma once

#include "responder/message_tap.h"

namespace anamed {

// Stands between a resolver and its network, for those who want to know of its traffic.
class ObservedNetwork final : public Network {
 public:
  ObservedNetwork(Network& network, const Clock& clock) : network_(network), clock_(clock) {}

  void set_tap(std::shared_ptr<MessageTap> tap) { tap_ = std::move(tap); }  // Null for none.
  void before_sending(std::function<void()> callback) { before_sending_ = std::move(callback); }

  PendingPointer send(const Destination& destination, ByteView query,
                      ReplyListener& listener) override;

 private:
  Network& network_;
  const Clock& clock_;
  std::shared_ptr<MessageTap> tap_;
  std::function<void()> before_sending_;
};

}  // namespace anamed
