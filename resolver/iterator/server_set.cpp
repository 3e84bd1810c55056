#include "resolver/iterator/server_set.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/random.h"
#include "resolver/core/subqueries.h"

namespace anamed {
namespace {

constexpr std::uint32_t explore_one_in = 100;
constexpr std::uint32_t refreshes_explore_one_in = 20;  // No client waits for those.
constexpr std::size_t enough_servers_to_choose_from = 4;
constexpr std::uint32_t meet_one_in = 5;      // A server that has never replied may be far faster.
constexpr Duration address_patience = 800ms;  // Then a second look-up starts beside the first.

}  // namespace

Destination destination_of(const RouteServer& server) {
  if (server.uses_https())
    return {*server.endpoint, Transport::https, server.host, server.http_path};
  return {*server.endpoint, server.uses_tls ? Transport::tls : Transport::udp, server.host};
}

std::string Candidate::to_string() const {
  const Endpoint& endpoint = destination.endpoint;
  return endpoint.port == dns_port ? endpoint.address.to_string() : endpoint.to_string();
}

void Candidate::start_question() {
  was_asked_earlier |= tries > 0;
  tries = 0;
  unanswered_over_udp = 0;
  has_replied = false;
  was_silent = false;
  suspicious_rcode.reset();
  failure.clear();
}

ServerSet::ServerSet(Context context, const Route& route)
    : context_(std::move(context)),
      bailiwick_{route.zone, route.kind == Route::Kind::forward, true,
                 context_.settings().aname_types} {
  for (const RouteServer& server : route.servers) {
    if (!server.endpoint) {
      last_miss_ = {Why::forwarder_not_ready, route.zone, RrType::none, server.host};
    } else if (&server == sending_forwarder(context_, &route)) {
      last_miss_ = {Why::forwarding_loop, route.zone, RrType::none, server.endpoint->to_string()};
    } else {
      add({}, destination_of(server));
    }
  }
}

ServerSet::ServerSet(Context context, NameView zone, std::span<const NameServer> servers)
    : context_(std::move(context)),
      bailiwick_{zone, false, false, context_.settings().aname_types} {
  for (const NameServer& server : servers) {
    for (const IpAddress& address : server.addresses) add_delegated(server.name, address);
  }
  if (!zone.is_root()) plan_lookups(servers);
}

void ServerSet::add_hints(std::span<const NameServer> hints) {
  const ResolverSettings& settings = context_.settings();
  for (const NameServer& server : hints) {
    for (const IpAddress& address : server.addresses) {
      if (const std::optional<IpAddress> reachable = settings.address_to_ask(address))
        add(server.name, {{*reachable, settings.authority_port}});
    }
  }
}

void ServerSet::plan_lookups(std::span<const NameServer> servers) {
  const ResolverSettings& settings = context_.settings();
  // Glue may be out of date, or of an address family that does not work.
  std::vector<AddressLookup> last_resorts;
  for (const NameServer& server : servers) {
    if (server.addresses.empty()) unglued_.push_back(server.name);
    for (const RrType type : {RrType::a, RrType::aaaa}) {
      if (!(type == RrType::a ? settings.reaches_ipv4() : settings.ipv6)) continue;
      if (server.addresses.empty()) {
        lookups_.push_back({{server.name, type}});
      } else if (!server.name.is_within(bailiwick_.zone)) {
        last_resorts.push_back({{server.name, type}});
      }
    }
  }
  // The likelier address family of every name comes before the other family of any. Names inside
  // the zone come last, as they can be found only through another of its servers.
  const RrType best =
      context_.services().servers.is_family_suspect(false) ? RrType::aaaa : RrType::a;
  std::ranges::stable_sort(lookups_, {}, [&](const AddressLookup& lookup) {
    return std::pair(lookup.question.name.is_within(bailiwick_.zone), lookup.question.type != best);
  });
  lookups_.insert(lookups_.end(), last_resorts.begin(), last_resorts.end());
}

bool ServerSet::add(NameView name, Destination destination) {
  const auto same_server = [&](const Candidate& other) {
    return other.destination.endpoint == destination.endpoint;
  };
  if (candidates_.size() == max_addresses_per_zone || std::ranges::any_of(candidates_, same_server))
    return false;
  if (std::ranges::count(context_.settings().own_listeners, destination.endpoint) > 0) {
    last_miss_ = {Why::no_server_address, bailiwick_.zone, RrType::none,
                  destination.endpoint.to_string() + " is this resolver"};
    return false;
  }
  candidates_.push_back({name, std::move(destination)});
  return true;
}

bool ServerSet::add_delegated(NameView name, const IpAddress& address) {
  const ResolverSettings& settings = context_.settings();
  const std::optional<IpAddress> reachable = settings.address_to_ask(address);
  if (!reachable) return false;
  if (address.unmapped() != address || address.is_unspecified() || address.is_multicast() ||
      address.is_link_local() || (address.is_loopback() && !settings.query_loopback)) {
    last_miss_ = {Why::no_server_address, bailiwick_.zone, RrType::none,
                  fmt::format("{} is at {}", name.to_string(), address.to_string())};
    return false;
  }
  return add(name, {{*reachable, settings.authority_port}});
}

bool ServerSet::add_addresses(NameView name, const RdataList& rdatas) {
  bool added = false;
  for (const IpAddress& address : addresses_in(rdatas)) added |= add_delegated(name, address);
  return added;
}

Duration ServerSet::cost_of(const Candidate& candidate, Instant now) const {
  const ServerStats& stats = context_.services().servers;
  const Endpoint& endpoint = candidate.destination.endpoint;
  const ServerState& state = stats.at(endpoint);
  // Each of these outweighs all that follow it.
  Duration cost = candidate.tries * 1000s;
  if (state.has(ZoneFault::lame, bailiwick_.zone, now)) cost += 100s;
  // No client waits for a refresh, so refreshes find out whether an address family works again.
  if (stats.is_family_suspect(endpoint.address.is_ipv6()) && !context_.resolution->request.refresh)
    cost += 10s;
  return cost + state.cost(now);
}

std::optional<int> ServerSet::tries_while_backing_off(const Candidate& server, RrType type) const {
  // No backoff for a forwarder: it is silent whenever the name's own servers are, which does not
  // mean that it is down.
  if (bailiwick_.is_forwarder || context_.resolution->ignores_backoff) return std::nullopt;
  const ServerState& state = context_.services().servers.at(server.destination.endpoint);
  return state.tries_while_backing_off(bailiwick_.zone, type, context_.clock().now());
}

bool ServerSet::is_backing_off(const Candidate& server, RrType type) const {
  return tries_while_backing_off(server, type).has_value();
}

Candidate* ServerSet::pick(RrType type, int try_limit, int try_limit_if_down) {
  const Instant now = context_.clock().now();
  const std::uint32_t one_in =
      context_.resolution->request.refresh ? refreshes_explore_one_in : explore_one_in;
  const bool explores = candidates_.size() > 1 && random_below(one_in) == 0;
  const bool meets = candidates_.size() > 1 && random_below(meet_one_in) == 0;
  const std::size_t first =
      candidates_.size() > 1 ? random_below(static_cast<std::uint32_t>(candidates_.size())) : 0;
  Candidate* best = nullptr;
  Duration best_cost = Duration::max();
  auto next = std::next(candidates_.begin(), static_cast<std::ptrdiff_t>(first));
  for (std::size_t seen = 0; seen < candidates_.size(); ++seen) {
    if (next == candidates_.end()) next = candidates_.begin();
    Candidate& candidate = *next++;
    const ServerState& state = context_.services().servers.at(candidate.destination.endpoint);
    if (candidate.is_ruled_out || candidate.has_replied) continue;
    if (only_server != nullptr && &candidate != only_server) continue;
    const int usual_limit = state.is_down() ? try_limit_if_down : try_limit;
    if (candidate.tries >= tries_while_backing_off(candidate, type).value_or(usual_limit)) continue;
    const Duration cost = cost_of(candidate, now);
    const bool is_curious = explores || (meets && state.last_reply == Instant{});
    if (is_curious && cost < 400ms && !state.is_suspect(now)) return &candidate;
    if (cost < best_cost) {
      best = &candidate;
      best_cost = cost;
    }
  }
  return best;
}

Candidate* ServerSet::pick_silent(RrType type) {
  const Instant now = context_.clock().now();
  Candidate* best = nullptr;
  for (Candidate& candidate : candidates_) {
    if (!candidate.was_silent || candidate.is_ruled_out || candidate.tcp_has_failed ||
        candidate.destination.transport != Transport::udp || is_backing_off(candidate, type)) {
      continue;
    }
    if (best == nullptr || cost_of(candidate, now) < cost_of(*best, now)) best = &candidate;
  }
  return best;
}

bool ServerSet::are_all_down(RrType type) {
  if (!has_searched_cache_) add_cached_addresses();
  return !candidates_.empty() && std::ranges::all_of(candidates_, [&](const Candidate& one) {
    return context_.services().servers.at(one.destination.endpoint).is_down_for(type);
  });
}

void ServerSet::use_tcp() {
  for (Candidate& server : candidates_) {
    if (server.destination.transport == Transport::udp && !server.tcp_has_failed)
      server.destination.transport = Transport::tcp;
  }
}

void ServerSet::add_cached_addresses() {
  has_searched_cache_ = true;
  std::erase_if(lookups_, [this](const AddressLookup& lookup) {
    const Question& question = lookup.question;
    const std::optional<ServerAddresses> known = known_server_addresses(context_, question);
    if (!known) return false;
    if (known->rrset) add_addresses(question.name, known->rrset->rdatas);
    return true;
  });
}

// A last resort, where a server's own zone gives no address that works but its parent did.
void ServerSet::add_glue_of_other_zones() {
  for (const Name& name : std::exchange(unglued_, {})) {
    const CacheContext cache_context =
        context_.delegation_context(context_.policy().route_for(name));
    for (NameView from = name; !from.is_root();) {
      const DelegationPointer cut =
          context_.cache().closest_delegation(from, cache_context, context_.clock().wall());
      if (!cut) break;
      const auto server = std::ranges::find(cut->servers, name, &NameServer::name);
      if (server != cut->servers.end()) {
        for (const IpAddress& address : server->addresses) add_delegated(name, address);
      }
      from = name.suffix(cut->zone.label_count()).parent();
    }
  }
}

bool ServerSet::may_start_lookup() {
  Budget& budget = context_.budget();
  const char* limit = nullptr;
  if (context_.address_nesting >= max_address_nesting) {
    limit = "nested look-ups of servers";
  } else if (budget.fruitless_address_lookups.spent() >= max_fruitless_address_lookups) {
    limit = "look-ups of servers that have no address";
  } else if (!budget.address_lookups.spend()) {
    limit = "look-ups of servers";
  }
  if (limit == nullptr) return true;
  obstacle_ = {Why::query_budget_spent, bailiwick_.zone, RrType::none, limit};
  return false;
}

Task<bool> ServerSet::find_more() {
  if (!has_searched_cache_) {
    add_cached_addresses();
    co_return true;
  }
  if (lookups_.empty()) {
    add_glue_of_other_zones();
    co_return true;
  }
  AddressLookup lookup = std::move(lookups_.front());
  lookups_.erase(lookups_.begin());
  if (!lookup.has_started && !may_start_lookup()) {
    std::erase_if(lookups_, [](const AddressLookup& other) { return !other.has_started; });
    co_return false;
  }
  Context inner = context_.deeper();
  ++inner.address_nesting;
  Task<ServerAddresses> task = find_server_addresses(inner, lookup.question);
  Clock& clock = context_.clock();
  const Instant until = std::min(context_.resolution->deadline, clock.now() + address_patience);
  TaskGroup& background = context_.services().background;
  const std::optional<ServerAddresses> found =
      co_await wait_until(until, std::move(task), clock, background);
  if (!found) {
    lookup.has_started = true;
    lookups_.insert(lookups_.begin() + (lookups_.empty() ? 0 : 1), std::move(lookup));
    co_return false;
  }
  co_return take_result(lookup.question, *found);
}

bool ServerSet::look_up_spare_server() {
  if (!has_searched_cache_ || context_.address_nesting > 0 || context_.is_traced() ||
      candidates_.size() >= enough_servers_to_choose_from)
    return false;
  const auto spare = std::ranges::find_if(lookups_, [this](const AddressLookup& lookup) {
    return !lookup.has_started &&
           std::ranges::count(candidates_, lookup.question.name, &Candidate::name) == 0;
  });
  if (spare == lookups_.end() || !context_.budget().address_lookups.spend()) return false;
  spare->has_started = true;
  Context aside = context_.aside();
  ++aside.address_nesting;
  context_.services().background.add(find_server_addresses(aside, spare->question));
  return true;
}

bool ServerSet::has_untried_server() const {
  const Instant now = context_.clock().now();
  return only_server == nullptr && std::ranges::any_of(candidates_, [&](const Candidate& server) {
           const ServerState& state = context_.services().servers.at(server.destination.endpoint);
           return server.tries == 0 && !server.is_ruled_out && state.last_reply != Instant{} &&
                  !state.is_suspect(now);
         });
}

bool ServerSet::take_result(const Question& question, const ServerAddresses& found) {
  const RrSet* addresses = found.rrset.get();
  if (addresses != nullptr && add_addresses(question.name, addresses->rdatas)) return true;
  if (addresses != nullptr) return false;
  const auto circumstance = std::ranges::find_if(found.failure, is_resolution_limit);
  if (circumstance != found.failure.end() && !obstacle_) obstacle_ = *circumstance;
  const bool is_hopeless = found.rcode != Rcode::no_error;
  if (is_hopeless) {
    std::erase_if(lookups_,
                  [&](const AddressLookup& other) { return other.question.name == question.name; });
  }
  if (is_hopeless || question.type == RrType::a)
    context_.budget().fruitless_address_lookups.spend();
  if (is_hopeless || !last_miss_) {
    const char* what = !found.failure.empty() ? "cannot be resolved" : "has no address";
    last_miss_ = {Why::no_server_address, bailiwick_.zone, RrType::none,
                  fmt::format("{} {}", question.name.to_string(), what)};
  }
  return false;
}

Failure ServerSet::why_empty() const {
  Failure failure;
  if (obstacle_ && obstacle_->why == Why::delegation_cycle) {
    return {{Why::delegation_cycle, bailiwick_.zone}};
  }
  failure.push_back(
      last_miss_.value_or(Reason{Why::no_server_address, bailiwick_.zone, RrType::none,
                                 "none is of an address family that is switched on"}));
  if (obstacle_) failure.push_back(*obstacle_);
  return failure;
}

}  // namespace anamed
