#pragma once

#include <memory>
#include <vector>

#include "cache/entry.h"
#include "dns/text_form.h"
#include "policy/policy.h"
#include "resolver/network.h"
#include "validator/trust_anchors.h"

namespace anamed {

std::vector<NameServer> built_in_root_hints();
Result<std::vector<NameServer>> to_root_hints(std::span<const TextRecord> records);

Destination destination_of(const RouteServer& server);  // Once it has an address.

// docs/configuration.md describes each of these.
struct ResolverSettings {
  std::vector<NameServer> root_hints = built_in_root_hints();
  bool ipv4 = true;
  bool ipv6 = true;
  bool qname_minimisation = true;
  bool query_loopback = false;
  std::uint16_t authority_port = dns_port;
  std::vector<Endpoint>
      own_listeners;  // Never asked. A wildcard is given as each of its addresses.
  bool send_cookies = true;

  bool validate = true;
  bool aggressive_nsec = true;
  bool clock_recovery = true;

  Ttl min_ttl = 0s;
  Ttl max_ttl = 24h;
  Ttl max_negative_ttl = 3h;
  bool serve_stale = true;
  Ttl max_stale = 24h;
  Duration stale_after = 1800ms;
  bool prefetch = true;

  bool substitute_aname = true;
  std::vector<RrType> aname_types = {RrType::aname};
  bool keep_secure = false;
  std::vector<Name> probe_zones;
};

// All that a reload can change. A resolution keeps the one that it began with.
struct ResolverSetup {
  ResolverSettings settings;
  TrustAnchors anchors;
  std::shared_ptr<const Policy> policy;
};

}  // namespace anamed
