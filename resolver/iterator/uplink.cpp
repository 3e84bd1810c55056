#include "resolver/iterator/uplink.h"

#include <algorithm>

#include "base/log.h"
#include "resolver/dnssec/trust.h"
#include "resolver/iterator/zone_query.h"

namespace anamed {
namespace {

constexpr Duration priming_interval = 30s;
constexpr Duration interception_check_interval = 60s;
constexpr Duration check_time_limit = 2500ms;
constexpr Duration check_interval = 500ms;

// Asks the hints, or the root's forwarders, whatever has been learned about them.
Task<Result<ServerReply, Failure>> ask_the_top(Services& services, Question question,
                                               Duration limit) {
  const Context context = Context::begin(services, {.question = question, .refresh = true});
  context.resolution->ignores_backoff = true;
  context.resolution->deadline = context.resolution->started + limit;
  const Route* route = context.policy().route_for(NameView());
  ServerSet servers =
      route != nullptr ? ServerSet(context, *route) : ServerSet(context, NameView(), {});
  if (route == nullptr) servers.add_hints(context.settings().root_hints);
  Allowance queries{max_queries_per_name};
  const auto is_signed = [&context] { return is_known_to_be_signed(context, NameView()); };
  ZoneQuery zone_query(context, servers, question, ZoneQuery::Role::full, queries, is_signed);
  Result<ServerReply, Failure> server_reply = co_await zone_query.run();
  co_return server_reply;
}

Task<bool> learn_root_servers(Services& services) {
  Uplink& uplink = services.uplink;
  const std::shared_ptr<const ResolverSetup> setup = services.setup;
  const Question question{Name(), RrType::ns};
  Result<ServerReply, Failure> server_reply =
      co_await ask_the_top(services, question, question_time_limit);
  uplink.next_priming = services.clock.now() + priming_interval;
  uplink.hints_are_dead = !server_reply;
  auto* scrubbed = server_reply ? std::get_if<ScrubbedAnswer>(&server_reply->kind) : nullptr;
  if (scrubbed == nullptr || !scrubbed->root_servers ||
      setup->settings.root_hints != services.setup->settings.root_hints) {
    co_return false;
  }
  Delegation& primed = *scrubbed->root_servers;
  std::erase_if(primed.servers, [](const NameServer& server) { return server.addresses.empty(); });
  uplink.root_servers = std::move(primed.servers);
  uplink.next_priming += std::min<Ttl>(primed.lifetime.ttl, 24h);
  uplink.root_servers_expire = uplink.next_priming;
  co_return true;
}

// Any reply is noted as it arrives, by note_uplink_reply.
Task<bool> probe_uplink(Services& services) {
  const Question question{Name(), RrType::ns};
  const Result<ServerReply, Failure> server_reply =
      co_await ask_the_top(services, question, check_time_limit);
  co_return static_cast<bool>(server_reply);
}

Task<bool> check_until_reply(Services& services) {
  Uplink& uplink = services.uplink;
  const Instant since = services.clock.now();
  uplink.is_checking = true;
  co_await probe_uplink(services);
  if (uplink.last_reply < since) {
    uplink.is_down = true;
    log_line(LogLevel::warning,
             "no server replies, so the uplink seems to be down; probing until it returns");
  }
  while (uplink.is_down) {
    co_await pause_for(services.clock, check_interval);
    if (uplink.is_down) {
      co_await probe_uplink(services);
    }
  }
  uplink.is_checking = false;
  co_return true;
}

// A root server refers a question about a top-level domain. A resolver in its place answers or
// refuses it, or refers it from its cache with the RA bit.
Task<bool> test_for_interception(Services& services, Name top_level_domain) {
  const Question question{top_level_domain, RrType::soa};
  const Result<ServerReply, Failure> server_reply =
      co_await ask_the_top(services, question, check_time_limit);
  if (!server_reply && server_reply.error().front().why == Why::port_intercepted) {
    note_interception(services, server_reply.error().front());
  } else if (server_reply && server_reply->offers_recursion) {
    note_interception(
        services, {Why::port_intercepted, Name(), RrType::none, "a root server offers recursion"});
  } else if (server_reply) {
    services.uplink.interception.reset();
  }
  co_return true;
}

}  // namespace

void prime_root(Services& services) {
  if (services.clock.now() < services.uplink.next_priming) return;
  if (services.setup->policy->route_for(NameView()) != nullptr) return;
  services.uplink.next_priming = Instant::max();
  services.background.add(learn_root_servers(services));
}

void suspect_outage(Services& services) {
  if (!services.uplink.is_checking) services.background.add(check_until_reply(services));
}

void suspect_interception(Services& services, NameView zone) {
  const Instant now = services.clock.now();
  if (now < services.uplink.next_interception_check) return;
  services.uplink.next_interception_check = now + interception_check_interval;
  services.background.add(test_for_interception(services, zone.suffix(1)));
}

void recheck_uplink(Services& services) {
  if (services.uplink.hints_are_dead) prime_root(services);
  if (services.uplink.interception) suspect_interception(services, *Name::parse("arpa."));
}

void note_interception(Services& services, const Reason& sign) {
  if (!services.uplink.interception)
    log_line(LogLevel::warning, "{}. {}", describe(sign), advice_for(sign));
  services.uplink.interception = sign;
}

void note_uplink_reply(Services& services) {
  Uplink& uplink = services.uplink;
  uplink.last_reply = services.clock.now();
  if (!std::exchange(uplink.is_down, false)) return;
  log_line(LogLevel::info, "the uplink is back");
  services.servers = {};
  services.failures.clear();
  if (uplink.hints_are_dead && uplink.next_priming != Instant::max()) uplink.next_priming = {};
}

}  // namespace anamed
