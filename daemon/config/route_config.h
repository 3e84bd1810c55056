#pragma once

#include <vector>

#include "policy/route.h"

namespace anamed {

class ConfigValue;

inline constexpr std::uint16_t tls_port = 853;

struct ConfiguredServer {
  // IP[:PORT], tls://IP[:PORT][#HOST], tls://HOST[:PORT], or those two with https:// and a path.
  static Result<ConfiguredServer> parse(std::string_view text);

  RouteServer server;
  std::uint16_t port = tls_port;  // For the addresses of a host that has yet to be looked up.
};

struct ConfiguredRoute {
  bool uses_tls() const;

  Name zone;
  Route::Kind kind = Route::Kind::forward;
  std::vector<ConfiguredServer> servers;
  bool validates = true;
};

std::vector<ConfiguredRoute> read_routes(const ConfigValue& root);  // [[forward]] and [[stub]].

}  // namespace anamed
