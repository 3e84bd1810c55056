#include "resolver/resolver.h"

#include <algorithm>

#include "resolver/alias/aname.h"
#include "resolver/alias/answering.h"
#include "resolver/alias/dns64.h"
#include "resolver/alias/service_targets.h"
#include "resolver/core/pool_access.h"
#include "resolver/dnssec/clock_check.h"
#include "resolver/iterator/uplink.h"
#include "resolver/known_anames.h"
#include "resolver/lookup/aname_learning.h"

namespace anamed {
namespace {

LookupOptions lookup_options_of(const Request& request, const ResolverSettings& settings) {
  using Reach = LookupOptions::Reach;
  const Reach reach = request.may_wait ? Reach::network : Reach::cache;
  // `dig +trace` starts with this, and it tells nothing of what other clients have asked.
  const bool is_for_root_servers = request.question == Question{Name(), RrType::ns};
  return {.purpose = settings.validate && !request.checking_disabled ? Purpose::answer
                                                                     : Purpose::unchecked,
          .client = request.view,
          .reach = request.recursion_desired || is_for_root_servers ? reach : Reach::policy};
}

}  // namespace

Resolver::Resolver(Network& network, Clock& clock, CacheSession& cache,
                   std::shared_ptr<const ResolverSetup> setup)
    : services_(new Services{network, clock, cache, std::move(setup)}) {}

Resolver::~Resolver() = default;

void Resolver::reconfigure(std::shared_ptr<const ResolverSetup> setup) {
  Uplink& uplink = services_->uplink;
  if (setup->settings.root_hints != services_->setup->settings.root_hints) {
    uplink.root_servers.clear();
    uplink.next_priming = {};
  }
  if (!setup->settings.clock_recovery) services_->clock_recovery.end("clock recovery is off");
  services_->lan_proof_deadlines.clear();
  services_->setup = std::move(setup);
  services_->in_flight_table.clear();
  services_->failures.clear();
}

void Resolver::share_cache(Pool& pool, PoolServer& server) {
  services_->pool = std::make_shared<PoolAccess>(pool, server, learn_anames);
}

Task<Answer> Resolver::resolve(Request request) {
  const LookupOptions options = lookup_options_of(request, services_->setup->settings);
  Context context = Context::begin(*services_, std::move(request));
  const Question& question = context.resolution->request.question;
  context.is_for_client_question = true;
  if (needs_dns64(context)) return answer_with_dns64(std::move(context), options);
  if (question.type == RrType::https || question.type == RrType::svcb)
    return answer_with_service_targets(std::move(context), options);
  return answer_question(std::move(context), question, options);
}

Task<AnameTarget> Resolver::follow_aname(Question target) {
  const Request request{.question = target, .view = ClientView::unfiltered};
  const Context context = Context::begin(*services_, request);
  const LookupOptions options = lookup_options_of(request, context.settings());
  std::vector<Name> before;
  const Chain chain = co_await follow_target_chain(context, target, options, std::move(before));
  co_return to_aname_target(chain);
}

void Resolver::prime() { prime_root(*services_); }

void Resolver::run_maintenance() {
  recheck_uplink(*services_);
  services_->clock_recovery.update(services_->clock.wall());
  recheck_clock(*services_);
  services_->setup->anames->drop_expired(services_->clock.wall());
}

std::size_t Resolver::fetches_under_way() const { return services_->background.size(); }

void Resolver::release_spare_memory() {
  PooledFrame::release_spares();
  forget_keys(*services_->verifier);
  services_->cache.release_spare_memory();
}

const ResolverCounters& Resolver::counters() const { return services_->counters; }

ResolverHealth Resolver::health() const {
  const Uplink& uplink = services_->uplink;
  const UnixTime wall = services_->clock.wall();
  ResolverHealth health{.roots_unreachable = uplink.hints_are_dead,
                        .ipv6_unreachable = services_->servers.is_family_suspect(true)};
  if (uplink.is_down) health.warnings.push_back({Why::uplink_down});
  if (uplink.interception) health.warnings.push_back(*uplink.interception);
  if (services_->clock_recovery.is_behind(wall))
    health.warnings.push_back(services_->clock_recovery.reason(wall));
  services_->servers.for_each([&health](const ServerState& server) {
    ++health.servers_known;
    if (server.is_down()) ++health.servers_down;
  });
  return health;
}

}  // namespace anamed
