#include "policy/route_table.h"

#include <algorithm>
#include <set>

#include "base/hash.h"
#include "policy/built_in_zones.h"

namespace anamed {
namespace {

// The addresses of a named host come and go, so they do not count.
std::uint64_t fingerprint_of(const Route& route) {
  std::set<std::string> servers;
  for (const RouteServer& server : route.servers) {
    const bool is_named = !server.host.empty() || !server.endpoint;
    servers.insert((server.uses_tls ? "tls://" : "") +
                   (is_named ? server.host : server.endpoint->to_string()) + server.http_path);
  }
  std::uint64_t digest = stable_hash(route.zone.wire(), static_cast<std::uint64_t>(route.kind));
  for (const std::string& server : servers) digest = stable_hash(as_bytes(server), digest);
  return route.validates ? digest : stable_hash(as_bytes("unvalidated"), digest);
}

}  // namespace

RouteTable::RouteTable(std::vector<Route> routes) {
  for (Route& route : routes) {
    route.fingerprint = fingerprint_of(route);
    route.is_private = std::ranges::any_of(
        built_in_zones(), [&](const Name& zone) { return route.zone.is_within(zone); });
    const Name zone = route.zone;
    for (std::size_t labels = 0; labels < zone.label_count(); ++labels)
      nodes_.try_emplace(zone.suffix(labels));
    nodes_[zone] = std::move(route);
  }
}

const Route* RouteTable::find(NameView name) const {
  if (nodes_.empty()) return nullptr;
  const Route* longest = nullptr;
  for (std::size_t labels = 0; labels <= name.label_count(); ++labels) {
    const auto node = nodes_.find(name.suffix(labels));
    if (node == nodes_.end()) break;
    if (node->second) longest = &*node->second;
  }
  return longest;
}

}  // namespace anamed
