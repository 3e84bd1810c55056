#pragma once

#include <memory>
#include <string>

#include "base/time.h"
#include "net/tls_context.h"

namespace anamed {

struct RedisUrl {
  // The error never shows the text, which may hold a password.
  static Result<RedisUrl> parse(std::string_view text);
  std::string to_string() const;  // Without the user and the password.
  bool operator==(const RedisUrl&) const = default;

  std::string host;  // A name or an address. Empty with a socket.
  std::uint16_t port = 6379;
  std::string socket_path;
  bool uses_tls = false;
  std::string user;
  std::string password;
  std::uint16_t database = 0;
};

// docs/scaling.md describes each of these.
struct SharedCacheSettings {
  bool operator==(const SharedCacheSettings& other) const {
    return url == other.url && secret == other.secret && ca_file == other.ca_file &&
           timeout == other.timeout;
  }

  RedisUrl url;
  std::string secret;
  std::string ca_file;
  std::shared_ptr<const TlsTrust> trust;  // With TLS.
  Duration timeout = 5ms;
};

struct SharedCacheUsage {
  bool is_on = false;
  std::string server;
  std::string problem;  // Why it is not in full use.
  bool is_up = false;   // Look-ups go to it.
  std::uint64_t hits = 0;
  std::uint64_t misses = 0;
  std::uint64_t failures = 0;
  std::uint64_t taken = 0;
  std::uint64_t written = 0;
  std::uint64_t dropped = 0;
  std::uint64_t bad = 0;
  std::uint64_t foreign = 0;
  std::uint64_t outdated = 0;
  std::uint64_t flushes = 0;  // Those of other nodes.
};

}  // namespace anamed
