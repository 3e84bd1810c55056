#include "resolver/core/context.h"

#include <algorithm>
#include <bit>

#include "resolver/core/lifetime.h"

namespace anamed {
namespace {

constexpr Ttl shortest_failure = 5s;  // RFC 9520 §3.2

CacheContext combine_fingerprints(std::uint64_t anchors, const Route* route) {
  return CacheContext{anchors ^ std::rotl(route != nullptr ? route->fingerprint : 0, 1)};
}

}  // namespace

Context Context::begin(Services& services, Request request) {
  // A flush is a request to try again, so it covers failures too.
  if (const auto generation = services.cache.cache().generation();
      generation != services.cache_generation) {
    services.cache_generation = generation;
    services.failures.clear();
  }
  auto resolution = std::make_shared<Resolution>(services, std::move(request));
  if (resolution->request.trace)
    resolution->own_in_flight_table = std::make_unique<InFlightTable>();
  return {std::move(resolution)};
}

InFlightTable& Context::in_flight_table() const {
  // After a reload, what is fetched under the old setup must not reach newer questions.
  if (!resolution->own_in_flight_table && resolution->setup != services().setup) {
    resolution->own_in_flight_table = std::make_unique<InFlightTable>();
  }
  return resolution->own_in_flight_table ? *resolution->own_in_flight_table
                                         : services().in_flight_table;
}

Ttl Context::longest_failure() const {
  const UnixTime now = clock().wall();
  return std::clamp(resolution->first_delegation_end, now + shortest_failure,
                    now + bogus_lifetime) -
         now;
}

CacheContext Context::entry_context(NameView name, RrType type) const {
  const NameView home = home_of(name, type);
  return combine_fingerprints(anchors().fingerprint(home) + (settings().validate ? 0 : 1),
                              policy().route_for(home));
}

// The answer to a DS query belongs to the parent zone, even if it is a CNAME.
CacheContext Context::context_of(const Entry& entry) const {
  const Question& asked = in_flight->question;
  return entry_context(entry.rrset.owner,
                       entry.rrset.owner == asked.name ? asked.type : entry.rrset.type);
}

CacheContext Context::delegation_context(const Route* route) const {
  // Delegations learned under another root anchor may be of another hierarchy.
  return combine_fingerprints(anchors().fingerprint(NameView()), route);
}

const RouteServer* sending_forwarder(const Context& context, const Route* route) {
  const std::optional<IpAddress>& sender = context.resolution->request.sender;
  if (route == nullptr || route->kind != Route::Kind::forward || !context.is_for_client_question ||
      !sender || is_own_address(context.settings(), *sender)) {
    return nullptr;
  }
  const auto found = std::ranges::find_if(route->servers, [&](const RouteServer& server) {
    return server.endpoint && server.endpoint->address == *sender;
  });
  return found == route->servers.end() ? nullptr : &*found;
}

bool is_own_address(const ResolverSettings& settings, const IpAddress& address) {
  static constexpr std::array<std::uint8_t, 4> usual_loopback{127, 0, 0, 1};
  if (address.is_ipv6() ? address.is_loopback() : same_bytes(address.bytes(), usual_loopback)) {
    return true;
  }
  return std::ranges::count(settings.own_listeners, address, &Endpoint::address) > 0;
}

}  // namespace anamed
