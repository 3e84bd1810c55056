#pragma once

#include <optional>
#include <string>

#include "base/time.h"
#include "net/https_defaults.h"
#include "net/proxies.h"

namespace anamed {

inline constexpr std::string_view dns_media_type = "application/dns-message";

bool is_dns_media_type(std::string_view content_type);

struct HttpRefusal {
  std::string_view status;
  std::string_view text;  // For the person who tried it.
};

inline constexpr HttpRefusal body_too_large{"413", "A DNS message has at most 65535 bytes.\n"};

// What RFC 8484 makes of one HTTP request.
class HttpsRequest {
 public:
  void add_header(std::string_view name, std::string_view value);  // The name is in lower case.
  void add_body(ByteView bytes);

  bool is_too_large() const { return is_body_too_large_; }
  bool is_head() const { return method_ == Method::head; }
  Result<Bytes, HttpRefusal> take_query();  // Frees what was gathered.
  bool is_forwarded() const { return !forwarded_for_.empty(); }
  // The last address in X-Forwarded-For that is no trusted proxy's, or else the first. Those before
  // it are only the client's own claim.
  std::optional<IpAddress> forwarded_for(const Proxies& proxies) const;
  std::size_t memory() const {
    return path_.capacity() + forwarded_for_.capacity() + body_.capacity();
  }

 private:
  enum class Method : std::uint8_t { other, get, head, post };

  Method method_ = Method::other;
  std::string path_;
  std::string forwarded_for_;
  Bytes body_;
  bool has_dns_media_type_ = false;
  bool is_path_too_long_ = false;
  bool is_body_too_large_ = false;
};

// How long an HTTP cache may keep a reply: RFC 8484 §5.1.
Ttl freshness_lifetime(ByteView reply);

}  // namespace anamed
