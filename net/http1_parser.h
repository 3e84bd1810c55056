#pragma once

#include <memory>
#include <optional>

#include "net/https_request.h"

namespace anamed {

inline constexpr std::size_t max_http1_header_size = 16 << 10;
inline constexpr std::size_t max_http1_request_size = 256 << 10;  // With the framing of its chunks.

// Reads one HTTP/1.0 or HTTP/1.1 request (RFC 9112), with Boost.Beast.
class Http1Parser {
 public:
  struct Outcome {
    HttpsRequest request;
    bool is_complete = false;
    std::optional<HttpRefusal> refusal;  // Then nothing tells where the next request starts.
    bool keeps_alive = false;
    bool expects_continue = false;
  };

  Http1Parser();
  ~Http1Parser();

  // Gives the number of bytes used. The rest must be offered again, with what follows it.
  std::size_t parse(ByteView input);
  Outcome& outcome() { return outcome_; }
  std::size_t memory() const;

 private:
  struct Library;

  void take_header();

  std::unique_ptr<Library> library_;
  Outcome outcome_;
  std::size_t size_ = 0;
};

}  // namespace anamed
