#include "daemon/setup/setup.h"

#include <algorithm>

#include "daemon/setup/aname_file.h"
#include "daemon/setup/resolver_records.h"
#include "daemon/setup/root_key_file.h"

namespace anamed {
namespace {

Route to_route(const ConfiguredRoute& configured, const FoundHosts& hosts) {
  Route route{.zone = configured.zone, .kind = configured.kind, .validates = configured.validates};
  for (const auto& [server, port] : configured.servers) {
    const auto found = server.endpoint ? hosts.end() : hosts.find(server.host);
    if (found == hosts.end()) {
      route.servers.push_back(server);
      continue;
    }
    for (const IpAddress& address : found->second) {
      route.servers.push_back(server);
      route.servers.back().endpoint = Endpoint{address, port};
    }
  }
  return route;
}

void add_found_addresses(NameServer& hint, const FoundHosts& hosts) {
  const auto found = hosts.find(hint.name.to_string());
  if (found == hosts.end()) return;
  for (const IpAddress& address : found->second) {
    if (std::ranges::count(hint.addresses, address) == 0) hint.addresses.push_back(address);
  }
}

std::vector<Endpoint> own_endpoints(const RuntimeFacts& facts) {
  std::vector<Endpoint> endpoints;
  for (const Endpoint& listener : facts.listeners) {
    endpoints.push_back(listener);
    if (!listener.address.is_unspecified()) continue;
    for (const IpAddress& address : facts.host.addresses) {
      const Endpoint endpoint{address, listener.port};
      if (facts.host.reaches(endpoint, listener)) endpoints.push_back(endpoint);
    }
  }
  return endpoints;
}

template <typename T>
void take_or_log(Result<T> result, T& target) {
  if (result) {
    target = std::move(*result);
  } else {
    log_line(LogLevel::warning, "{}", result.error().message);
  }
}

}  // namespace

RuntimeFacts initial_facts(const Config& config) {
  RuntimeFacts facts;
  const std::string& folder = config.server.state_folder;
  take_or_log(read_host_addresses(), facts.host);
  take_or_log(load_root_keys(folder), facts.root_keys);
  take_or_log(NegativeAnchors::load(folder), facts.negative_anchors);
  facts.negative_anchors.drop_expired(wall_clock_now());
  if (const Status loaded = AnameFile::load(folder, *facts.anames); !loaded)
    log_line(LogLevel::warning, "{}", loaded.error().message);
  for (const ListenAddress& address : config.server.listen) {
    facts.listeners.push_back(address.endpoint);
  }
  return facts;
}

std::vector<Prefix> allowed_clients(const Config& config, const HostAddresses& host) {
  std::vector<Prefix> allow = config.responder.allow;
  if (config.server.allows_on_link)
    allow.insert(allow.end(), host.on_link_ipv6.begin(), host.on_link_ipv6.end());
  return allow;
}

std::vector<std::string> forwarder_hosts(const Config& config) {
  std::vector<std::string> hosts;
  for (const ConfiguredRoute& route : config.routes) {
    for (const ConfiguredServer& each : route.servers) {
      const bool is_new = std::ranges::count(hosts, each.server.host) == 0;
      if (!each.server.endpoint && is_new) hosts.push_back(each.server.host);
    }
  }
  return hosts;
}

BootstrapSettings bootstrap_settings(const Config& config, const RuntimeFacts& facts) {
  return {config.bootstrap_servers, facts.listeners};
}

std::vector<Error> find_forwarders(const Config& config, RuntimeFacts& facts,
                                   std::optional<Duration> patience) {
  const std::vector<std::string> hosts = forwarder_hosts(config);
  if (hosts.empty()) return {};
  const Result<std::unique_ptr<EventLoop>> created = EventLoop::create();
  if (!created) return {created.error()};
  EventLoop& loop = **created;
  std::vector<Error> failures;
  std::size_t unfinished = hosts.size();
  std::vector<PendingPointer> pending;
  if (patience) pending.push_back(loop.after(*patience, [&] { loop.stop(); }));
  for (const std::string& host : hosts) {
    const auto on_result = [&, host](Result<std::vector<IpAddress>> addresses) {
      if (addresses) {
        std::ranges::sort(*addresses);
        facts.forwarders[host] = std::move(*addresses);
      } else {
        failures.push_back(addresses.error());
      }
      if (--unfinished == 0) loop.stop();
    };
    pending.push_back(look_up_host(loop, bootstrap_settings(config, facts), host, on_result));
  }
  loop.run();
  return failures;
}

const EntryPoints* tracked_anchor(const Config& config) {
  const bool is_tracked = config.tracks_root_keys && config.resolver.validate;
  return is_tracked ? config.anchors.closest(NameView()) : nullptr;
}

std::shared_ptr<const ResolverSetup> make_setup(const Config& config, const Policy& policy,
                                                const RuntimeFacts& facts) {
  ResolverSetup setup{config.resolver, config.anchors};
  setup.anames = facts.anames;
  setup.settings.own_listeners = own_endpoints(facts);
  for (NameServer& hint : setup.settings.root_hints) {
    add_found_addresses(hint, facts.root_servers);
  }
  if (const EntryPoints* anchor = tracked_anchor(config)) {
    setup.anchors.replace_with_tracked(trusted_entry_points(facts.root_keys, *anchor));
  }
  for (const auto& [name, until] : facts.negative_anchors.ends) setup.anchors.add_negative(name);
  std::vector<Route> routes;
  routes.reserve(config.routes.size());
  for (const ConfiguredRoute& route : config.routes) {
    routes.push_back(to_route(route, facts.forwarders));
  }
  Policy whole = policy.with_routes(std::move(routes));
  whole.set_resolver_records(resolver_records(config, facts));
  setup.policy = std::make_shared<const Policy>(std::move(whole));
  return std::make_shared<const ResolverSetup>(std::move(setup));
}

}  // namespace anamed
