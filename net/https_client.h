#pragma once

#include <memory>
#include <vector>

#include "resolver/network.h"

namespace anamed {

// A client of DNS over HTTPS (RFC 8484) on one HTTP/2 connection. It does no I/O.
class HttpsClient {
 public:
  using StreamId = std::int32_t;

  struct Response {
    StreamId stream;
    Result<Bytes> message;
    bool is_unprocessed = false;  // So it may be sent again: RFC 9113 §8.7.
  };

  static std::unique_ptr<HttpsClient> create(const Destination& server);  // Null without memory.
  virtual ~HttpsClient() = default;

  virtual StreamId send(ByteView query) = 0;  // One Response follows, unless it is cancelled.
  virtual void cancel(StreamId stream) = 0;
  // Takes in what the server sent, and adds to `output` what is due. An error ends the connection.
  virtual Status exchange(ByteView input, Bytes& output) = 0;
  virtual std::vector<Response> take_responses() = 0;
  virtual bool takes_queries() const = 0;  // Not after GOAWAY.
  virtual void say_goodbye(Bytes& output) = 0;
};

}  // namespace anamed
