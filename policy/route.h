#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/address.h"
#include "dns/name.h"

namespace anamed {

struct RouteServer {
  bool uses_https() const { return !http_path.empty(); }

  std::optional<Endpoint> endpoint;  // Nothing until the host name has been looked up.
  bool uses_tls = false;
  std::string host;  // What the certificate must name; empty for plain DNS.
  std::string http_path;

  bool operator==(const RouteServer&) const = default;
};

// Where the questions at and below a zone go instead of to the root.
struct Route {
  enum class Kind : std::uint8_t { forward, stub };

  Name zone;
  Kind kind = Kind::forward;
  std::vector<RouteServer> servers;
  bool validates = true;
  // Set by Policy. The digest covers the zone, the kind and the servers as they were written, and
  // is the same in every run.
  std::uint64_t fingerprint = 0;
  bool is_private = false;  // Within a built-in zone, so insecure without asking the parent.
};

}  // namespace anamed
