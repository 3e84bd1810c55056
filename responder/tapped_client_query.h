#pragma once

#include "resolver/async/clock.h"
#include "responder/message_tap.h"

namespace anamed {

// Stands in for a client's query, and shows it and its reply to a tap.
class TappedClientQuery final : public IncomingQuery {
 public:
  TappedClientQuery(IncomingQuery& query, std::shared_ptr<MessageTap> tap, const Clock& clock);

  std::unique_ptr<LateReply> defer() override;
  void note_reply(std::size_t size) const;  // What QueryHandler::handle gives.

 private:
  IncomingQuery& query_;
  std::shared_ptr<MessageTap> tap_;
  const Clock& clock_;
  ClientExchange exchange_;
};

}  // namespace anamed
