#pragma once

#include <map>

#include "daemon/config/config.h"
#include "daemon/setup/negative_anchors.h"
#include "net/bootstrap.h"
#include "net/host_addresses.h"
#include "validator/key_tracking.h"

namespace anamed {

using FoundHosts = std::map<std::string, std::vector<IpAddress>>;

// What a resolver's set-up depends on besides the configuration.
struct RuntimeFacts {
  HostAddresses host;
  std::vector<Endpoint> listeners;
  FoundHosts forwarders;
  FoundHosts root_servers;
  TrackedKeys root_keys;
  NegativeAnchors negative_anchors;
  std::shared_ptr<KnownAnames> anames = make_known_anames();  // The workers add to them.
};

// The host's addresses and what the state folder holds. A file that cannot be used is logged.
RuntimeFacts initial_facts(const Config& config);

std::vector<Prefix> allowed_clients(const Config& config, const HostAddresses& host);
std::vector<std::string> forwarder_hosts(const Config& config);  // Those that need looking up.
BootstrapSettings bootstrap_settings(const Config& config, const RuntimeFacts& facts);
// Blocks until each is found or has failed, or `patience` runs out. Gives the failures.
std::vector<Error> find_forwarders(const Config& config, RuntimeFacts& facts,
                                   std::optional<Duration> patience);
const EntryPoints* tracked_anchor(const Config& config);  // The root's, if RFC 5011 applies to it.

std::shared_ptr<const ResolverSetup> make_setup(const Config& config, const Policy& policy,
                                                const RuntimeFacts& facts);

}  // namespace anamed
