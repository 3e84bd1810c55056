#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <vector>

#include "base/address.h"
#include "base/time.h"
#include "dns/name.h"

namespace anamed {

inline constexpr std::size_t max_redirects = 10;
inline constexpr Ttl download_connect_time = 20s;
inline constexpr Ttl download_stall_time = 30s;
inline constexpr Ttl max_download_time = 1h;

struct Download {
  std::string url;
  std::string ca_file;  // Empty for $SSL_CERT_FILE, else the system's authorities.
  std::size_t max_size;
  std::string path;  // Holds the whole body, synced, after a success.
  std::function<Result<std::vector<IpAddress>>(const Name& host)> resolve;
  const std::atomic<bool>& is_cancelled;   // Heeded within a second.
  std::string_view owner = "the list's ";  // Of the key ca-file, in an error.
};

// Blocks. It asks no resolver but `resolve`, uses no proxy, and follows redirects only to https.
Status download_over_https(const Download& download);

struct HttpReply {
  long status = 0;
  std::string body;
};

// One GET in the same way, but also over plain http, with a bearer token unless that is empty, and
// into memory. It follows no redirect, which could lead the token elsewhere.
Result<HttpReply> call_http_api(const Download& download, const std::string& token);

std::string without_secrets(std::string_view url);  // Without its user, password and query.

}  // namespace anamed
