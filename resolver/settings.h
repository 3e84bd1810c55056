#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "cache/entry.h"
#include "dns/text_form.h"
#include "policy/policy.h"
#include "resolver/nat64.h"
#include "resolver/network.h"
#include "validator/trust_anchors.h"

namespace anamed {

std::vector<NameServer> built_in_root_hints();
Result<std::vector<NameServer>> to_root_hints(std::span<const TextRecord> records);

Destination destination_of(const RouteServer& server);  // Once it has an address.

class LocalRoot;

// docs/configuration.md describes each of these.
struct ResolverSettings {
  // Where to ask an authority that has this address, if it can be reached.
  std::optional<IpAddress> address_to_ask(const IpAddress& address) const;
  bool reaches_ipv4() const { return ipv4 || nat64_prefix; }
  bool is_aname_type(RrType type) const { return std::ranges::count(aname_types, type) > 0; }
  bool discovers_anames() const { return discover_aname && substitute_aname; }
  bool is_checked_enough(Security security) const {
    return security >= (validate ? Security::insecure : Security::unchecked);
  }

  std::vector<NameServer> root_hints = built_in_root_hints();
  bool ipv4 = true;
  bool ipv6 = true;
  std::optional<Nat64Prefix> nat64_prefix;
  bool qname_minimisation = true;
  bool query_loopback = false;
  std::uint16_t authority_port = dns_port;
  std::vector<Endpoint>
      own_listeners;  // Never asked. A wildcard is given as each of its addresses.
  bool send_cookies = true;
  std::shared_ptr<LocalRoot> local_root;  // Null when it is off.
  bool follow_svcb = true;
  std::vector<Dns64Settings> dns64;

  bool validate = true;
  bool aggressive_nsec = true;
  bool clock_recovery = true;
  bool error_reports = false;

  Ttl min_ttl = 0s;
  Ttl max_ttl = 24h;
  Ttl max_negative_ttl = 3h;
  bool serve_stale = true;
  Ttl max_stale = 24h;
  Duration stale_after = 1800ms;
  bool prefetch = true;

  bool substitute_aname = true;
  bool discover_aname = true;
  std::vector<RrType> aname_types = {RrType::aname};
  bool keep_secure = false;
  std::vector<Name> probe_zones;
};

class KnownAnames;
std::shared_ptr<KnownAnames> make_known_anames();

// All that a reload can change. A resolution keeps the one that it began with.
struct ResolverSetup {
  ResolverSettings settings;
  TrustAnchors anchors;
  std::shared_ptr<const Policy> policy;
  std::shared_ptr<KnownAnames> anames = make_known_anames();  // The same after a reload.
};

}  // namespace anamed
