#pragma once

#include "net/client_connection.h"
#include "net/https_request.h"

namespace anamed {

struct HttpsResponse {
  std::string_view status;
  std::string_view content_type;
  std::string_view field_name;  // One more header field.
  std::string_view field_value;
  ByteView body;
};

inline HttpsResponse response_for(const HttpRefusal& refusal) {
  return {refusal.status, "text/plain", "allow", "GET, HEAD, POST", as_bytes(refusal.text)};
}

// The server's side of one version of HTTP on a stream.
class HttpSession {
 public:
  using Tag = ClientSession::Tag;
  using Progress = ClientConnection::Progress;

  class Owner {
   public:
    virtual ~Owner() = default;
    virtual void on_request(Tag tag, HttpsRequest& request) = 0;  // It responds, now or later.
    virtual void on_protocol_error() = 0;
    virtual bool has_room() const = 0;  // For more output.
  };

  virtual ~HttpSession() = default;
  virtual Progress advance() = 0;
  virtual void respond(Tag tag, const HttpsResponse& response) = 0;
  virtual void say_goodbye() {}  // The connection is about to be closed.
  virtual std::size_t memory() const = 0;
};

std::unique_ptr<HttpSession> make_http1_session(HttpSession::Owner& owner, Stream& stream);
// Gives nothing when memory has run out.
std::unique_ptr<HttpSession> make_http2_session(HttpSession::Owner& owner, Stream& stream);

}  // namespace anamed
