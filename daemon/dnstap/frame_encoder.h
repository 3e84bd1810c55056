#pragma once

#include "responder/message_tap.h"

namespace anamed {

struct TappedMessage {
  ByteView bytes;
  std::optional<Duration> waited;  // For a response: the time since its query.
};

// Writes the payload of a frame, as dnstap.proto defines it. Thread-safe; each result is valid
// until that thread's next call.
class FrameEncoder {
 public:
  explicit FrameEncoder(std::string identity);

  ByteView encode(const ClientExchange& exchange, const TappedMessage& tapped) const;
  ByteView encode(const Destination& server, bool is_forwarder, const TappedMessage& tapped) const;

 private:
  struct Route;
  ByteView encode(const Route& route, const TappedMessage& tapped) const;

  const std::string identity_;
  const std::string version_;
};

}  // namespace anamed
