#pragma once

#include <algorithm>
#include <vector>

#include "base/address.h"

namespace anamed {

// Those that pass on other clients' queries, and are believed when they name the client.
struct Proxies {
  bool is_load_balancer(const IpAddress& sender) const { return has(load_balancers, sender); }
  bool is_http_proxy(const IpAddress& sender) const { return has(http_proxies, sender); }

  std::vector<Prefix> load_balancers;  // In a PROXYv2 header.
  std::vector<Prefix> http_proxies;    // In X-Forwarded-For.

 private:
  static bool has(const std::vector<Prefix>& prefixes, const IpAddress& address) {
    return std::ranges::any_of(prefixes,
                               [&](const Prefix& each) { return each.contains(address); });
  }
};

}  // namespace anamed
