#include <algorithm>

#include "resolver/core/subqueries.h"
#include "resolver/lookup/fetch_and_validate.h"

namespace anamed {
namespace {

constexpr Duration echo_window = 100ms;

bool is_askers_fault(const Fetched& fetched) {
  return std::ranges::any_of(fetched.reasons, is_resolution_limit);
}

// A failure is cached only if other clients would meet it too. So not if it came from a forwarding
// loop, nor if a sub-look-up ran out of budget: one zone could then make another zone's name fail.
bool is_worth_remembering(const Context& context, const Fetched& failed) {
  if (context.resolution->setup != context.services().setup) return false;
  const Question& question = context.in_flight->question;
  if (sending_forwarder(
          context, context.policy().route_for(home_of(question.name, question.type))) != nullptr)
    return false;
  return context.is_for_client_question || !is_askers_fault(failed);
}

// The cache may hold a valid SOA that came with a denial. That is never given as an answer, yet it
// keeps a bogus answer for the SOA out of the cache. The failure must still be cached: RFC 9520
// §3.4.
bool is_bogus_and_kept_out(const Context& context, const Entry& entry) {
  if (!entry.verdict.is_bogus() || context.resolution->setup != context.services().setup)
    return false;
  const Question& question = context.in_flight->question;
  const EntryPointer held =
      context.cache().find(question.name, question.type, entry.context, context.clock().wall());
  return held && held->rank < entry.rank;
}

FailureCache::Origin origin_of(const InFlightFetch& failed, const Failure& failure) {
  const Why why = failure.front().why;
  const bool follows_another = why == Why::chain_of_trust_unavailable ||
                               why == Why::no_server_address || failed.last_sent == Instant{};
  return follows_another ? FailureCache::Origin::other_failure : FailureCache::Origin::own_servers;
}

Task<bool> run_fetch(Context context, Purpose purpose, EntryPointer from_referral) {
  const Question& question = context.in_flight->question;
  Services& services = context.services();
  InFlightTable& table = context.in_flight_table();
  table.add(purpose, context.in_flight);
  services.clock_recovery.update(context.clock().wall());
  const Fetched fetched = co_await fetch_and_validate(context, purpose, std::move(from_referral));
  table.remove(purpose, *context.in_flight);
  const Instant now = context.clock().now();
  if (fetched.has_failed()) {
    if (is_worth_remembering(context, fetched))
      services.failures.remember(question, fetched.reasons,
                                 origin_of(*context.in_flight, fetched.reasons), now);
  } else if (const Entry& first = *fetched.entries.front(); is_bogus_and_kept_out(context, first)) {
    services.failures.remember_bogus(question, *first.verdict.reason, now);
  } else {
    services.failures.forget(question);
  }
  services.failures.end_by(question, now + context.longest_failure());
  context.in_flight->finish(fetched);
  co_return true;
}

std::optional<Failure> remembered_failure(const Context& context, const Question& question,
                                          Purpose purpose) {
  const Failure* remembered =
      context.services().failures.find(question, purpose, context.clock().now());
  if (remembered == nullptr || context.resolution->ignores_backoff) return std::nullopt;
  Failure failure = *remembered;
  // Only for the client's own question. A look-up of a key or an address may have failed a moment
  // ago within this same resolution, which is no cached failure to the client.
  if (context.depth == 0) failure.push_back({Why::cached_failure, question.name, question.type});
  return failure;
}

// Detects a forwarder that sends our question back to us. It keeps the CD bit that we set, which
// changes the Purpose, so fetches of every purpose are searched.
std::optional<Reason> notice_echo(const Context& context, const Question& question) {
  const std::optional<IpAddress>& client = context.resolution->request.sender;
  if (!context.is_for_client_question || !client) return std::nullopt;
  std::optional<Reason> loop;
  for (const Purpose purpose : {Purpose::answer, Purpose::unchecked, Purpose::chain_of_trust}) {
    const std::shared_ptr<InFlightFetch> in_flight =
        context.in_flight_table().find(question, purpose);
    if (!in_flight) continue;
    const Route* route = context.policy().route_for(home_of(question.name, question.type));
    if (const RouteServer* sender = sending_forwarder(context, route)) {
      loop = {Why::forwarding_loop, route->zone, RrType::none, sender->endpoint->to_string()};
      in_flight->loop = loop;
    } else if (is_own_address(context.settings(), *client) &&
               context.clock().now() < in_flight->last_sent + echo_window) {
      ++in_flight->echoes;
    }
  }
  return loop;
}

std::optional<Reason> why_not_join(const Context& context, InFlightFetch& in_flight) {
  if (context.in_flight && context.in_flight->is_needed_by(in_flight)) {
    return Reason{Why::delegation_cycle, in_flight.question.name};
  }
  // Else a zone could hold many replies back and release them as one burst (DNSBomb).
  if (context.depth == 0 && in_flight.waiter_count() > max_waiters_per_question) {
    return Reason{Why::overloaded, in_flight.question.name, in_flight.question.type,
                  "clients wait for this question"};
  }
  return std::nullopt;
}

Task<Fetched> join(Context context, std::shared_ptr<InFlightFetch> in_flight) {
  if (std::optional<Reason> refusal = why_not_join(context, *in_flight))
    co_return Fetched::failed({std::move(*refusal)});
  Clock& clock = context.clock();
  const Resolution& resolution = *context.resolution;
  ++context.services().counters.merged_questions;
  InFlightFetch::Waiter waiter(in_flight, context.in_flight.get());
  PendingPointer timer;
  if (resolution.deadline < in_flight->deadline) {
    timer = clock.after(std::max(resolution.deadline - clock.now(), Duration{}), [&waiter,
                                                                                  &resolution] {
      waiter.result.fill(Fetched::failed({{Why::time_limit, resolution.request.question.name}}));
    });
  }
  Fetched fetched = co_await waiter.result;
  co_return fetched;
}

}  // namespace

Task<Fetched> fetch(Context context, Question question, Purpose purpose,
                    EntryPointer from_referral) {
  Services& services = context.services();
  if (std::optional<Reason> loop = notice_echo(context, question))
    co_return Fetched::failed({std::move(*loop)});
  if (const std::shared_ptr<InFlightFetch> in_flight =
          context.in_flight_table().find(question, purpose)) {
    Fetched shared = co_await join(context, in_flight);
    // If the shared fetch ran out of its starter's time or budget, ours may still suffice.
    const bool deserves_own_try = shared.has_failed() && is_askers_fault(shared) &&
                                  !context.in_flight_table().find(question, purpose) &&
                                  !services.failures.find(question, purpose, context.clock().now());
    if (!deserves_own_try) co_return shared;
  }
  if (!from_referral) {
    if (auto failure = remembered_failure(context, question, purpose))
      co_return Fetched::failed(std::move(*failure));
  }
  if (services.background.size() >= max_background_tasks) {
    co_return Fetched::failed(
        {{Why::overloaded, question.name, question.type, "look-ups are under way"}});
  }
  Context inner = context;
  inner.in_flight = std::make_shared<InFlightFetch>(std::move(question), context.clock().now(),
                                                    context.resolution->deadline);
  InFlightFetch::Waiter waiter(inner.in_flight, context.in_flight.get());
  services.background.add(run_fetch(std::move(inner), purpose, std::move(from_referral)));
  Fetched fetched = co_await waiter.result;
  co_return fetched;
}

}  // namespace anamed
