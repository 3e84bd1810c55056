#include "resolver/lookup/lookup.h"

#include <algorithm>

#include "resolver/core/lifetime.h"
#include "resolver/core/pool_access.h"
#include "resolver/core/subqueries.h"
#include "resolver/dnssec/trust.h"
#include "resolver/iterator/iterator.h"
#include "resolver/lookup/synthesis.h"

namespace anamed {
namespace {

constexpr Duration proof_patience = 3s;

using StepResult = Result<ChainStep, Failure>;

// What the cache has on one question.
struct CacheLookup {
  std::optional<ChainStep> step;
  EntryPointer expired;
};

bool may_be_served(const Entry& entry, Purpose purpose) {
  return entry.rank == Rank::answer &&
         (purpose == Purpose::unchecked || entry.verdict.security != Security::unchecked);
}

std::optional<ChainStep> policy_step(const Context& context, const Question& question,
                                     LookupOptions options) {
  const Hop hop = context.resolution->request.hop_of(question.name);
  std::optional<LocalAnswer> answer = context.policy().answer(question, options.client, hop);
  if (!answer) return std::nullopt;
  if (context.is_traced()) {
    const bool is_built_in = answer->origin == LocalAnswer::Origin::built_in_zone;
    context.trace(trace_event::Policy{question, answer->reason ? describe(*answer->reason)
                                                : is_built_in  ? "built-in zone"
                                                               : "local data"});
  }
  return ChainStep::from_policy(std::move(*answer));
}

bool wants_parents_ds(const Context& context, const Question& question, LookupOptions options) {
  if (question.type != RrType::ds || !context.resolution->request.dnssec_ok ||
      options.reach != LookupOptions::Reach::network) {
    return false;
  }
  const std::optional<LocalAnswer> answer = context.policy().answer(question, options.client);
  return answer && answer->is_apex_ds;
}

ChainStep step_from(const Context& context, const Question& question, const EntryPointer& entry,
                    Source source, Ttl ttl) {
  if (context.address_nesting == 0) {
    context.resolution->dependencies.add(question.name);
    if (entry->rrset.owner != question.name)
      context.resolution->dependencies.add(entry->rrset.owner);
  }
  return ChainStep::from_entry(entry, source, ttl);
}

ChainStep cached_step(const Context& context, const Question& question, const EntryPointer& entry,
                      Purpose purpose) {
  const UnixTime now = context.clock().wall();
  const Ttl remaining = std::min(entry->lifetime.remaining(now), context.settings().max_ttl);
  ChainStep step = step_from(context, question, entry, Source::cache, remaining);
  if (entry->verdict.is_bogus() && purpose == Purpose::unchecked) {
    step.ttl = std::min(step.ttl, ttl_as_sent(*entry).ttl);
  } else if (entry->verdict.is_bogus()) {
    step.reasons.push_back({Why::cached_failure, question.name, question.type});
  }
  if (context.is_traced()) context.trace(trace_event::Cached{question, entry->verdict, remaining});
  return step;
}

// A lone ANAME is bogus for a client that may need its siblings, so for such a client it lasts no
// longer than any bogus entry.
bool is_spent_lone_aname(const Context& context, const Entry& entry) {
  if (!entry.verdict.reason || entry.verdict.reason->why != Why::lone_aname) return false;
  return signed_siblings_rule(context) != SignedSiblings::replaced &&
         context.clock().wall() >= entry.lifetime.stored + bogus_lifetime;
}

// A true answer would have been replaced by its validated self, and a forged one must not stay.
bool is_unchecked_for_too_long(const Context& context, const Entry& entry) {
  return entry.verdict.security == Security::unchecked && context.is_for_cd_client() &&
         context.clock().wall() >= entry.lifetime.stored + unchecked_lifetime;
}

// An answer that was never validated may differ in its signatures or its ANAME, so it never does.
bool says_the_same(const Entry& entry, const ChainStep& step) {
  if (entry.rank == Rank::answer && entry.verdict.security < Security::insecure) return false;
  if (step.rrset) return step.rrset->rdatas.has_same_records(entry.rrset.rdatas);
  return entry.kind != Entry::Kind::data && entry.rcode() == step.rcode;
}

// A CD client may be checking our work, so it gets nothing that we infer: RFC 8198 Appendix A.
bool may_infer(Purpose purpose) { return purpose != Purpose::unchecked; }

// For a DNAME or an NXDOMAIN.
bool may_serve_names_below(const Context& context, const Entry& entry, Purpose purpose) {
  // A CD client's DNAME may be bogus, and then nothing would ever replace it.
  if (entry.verdict.security == Security::unchecked && context.settings().validate) return false;
  return may_be_served(entry, purpose) && (entry.kind == Entry::Kind::data || may_infer(purpose));
}

CacheLookup look_up_cache(const Context& context, const Question& question, Purpose purpose) {
  const UnixTime now = context.clock().wall();
  const CacheContext cache_context = context.entry_context(question.name, question.type);
  EntryPointer own = context.cache().find(question.name, question.type, cache_context, now);
  const EntryPointer held = own;
  // What is inferred is not stored at the name. So an entry there that says otherwise has to go, or
  // it would come back as a stale answer, or stay for CD clients.
  const auto inferred = [&](ChainStep step) {
    if (held && step.security == Security::secure && !says_the_same(*held, step))
      context.cache().remove_outdated(question, cache_context, now);
    return CacheLookup{std::move(step)};
  };
  if (own && (!may_be_served(*own, purpose) || is_spent_lone_aname(context, *own) ||
              is_unchecked_for_too_long(context, *own)))
    own = nullptr;
  if (own && own->lifetime.is_fresh(now)) return {cached_step(context, question, own, purpose)};

  EntryPointer above = context.cache().find_above(question.name, cache_context, now);
  if (above && !may_serve_names_below(context, *above, purpose)) above = nullptr;
  if (above && above->lifetime.is_fresh(now))
    return inferred(cached_step(context, question, above, purpose));

  if (may_infer(purpose) && context.settings().aggressive_nsec) {
    if (std::optional<ChainStep> step = synthesize(context, question, cache_context)) {
      return inferred(std::move(*step));
    }
  }
  // Picks the candidate for a stale answer: the newer of the name's own entry and the one above it.
  // With no entry of its own, an expired DNAME above may serve, but not an expired NXDOMAIN.
  const bool above_is_newer = above && (own ? own->lifetime.stored < above->lifetime.stored
                                            : above->kind == Entry::Kind::data);
  return {.expired = above_is_newer ? above : own};
}

// The cache is read again in any case, as a fetch may have ended during the wait.
Task<CacheLookup> look_up_pool(Context context, Question question, Purpose purpose) {
  co_await ask_pool_for_answer(context, question, purpose);
  CacheLookup known = look_up_cache(context, question, purpose);
  if (known.step || purpose == Purpose::unchecked || !context.settings().aggressive_nsec ||
      !may_ask_pool(context, question, purpose)) {
    co_return known;
  }
  co_await ask_pool_for_ranges(context, question);
  co_return look_up_cache(context, question, purpose);
}

// RFC 8767 §4
std::optional<ChainStep> stale_step(const Context& context, const Question& question,
                                    const EntryPointer& entry) {
  const ResolverSettings& settings = context.settings();
  const UnixTime now = context.clock().wall();
  if (!entry || !settings.serve_stale || entry->verdict.is_bogus() ||
      entry->lifetime.stored > now + settings.max_stale ||
      now >= entry->lifetime.stored + entry->lifetime.ttl + settings.max_stale) {
    return std::nullopt;
  }
  ChainStep step = ChainStep::from_entry(entry, Source::stale, stale_ttl);
  if (now >= step.signatures_expire) {
    step.security = Security::insecure;
    step.signatures_expire = UnixTime::max();
  }
  const Why why = step.rcode == Rcode::name_error ? Why::stale_name_error : Why::stale_answer;
  step.reasons.insert(step.reasons.begin(), {why, question.name, question.type});
  return step;
}

// The time at which a client stops waiting for fresh data: RFC 8767 §5.
Instant stale_time(const Context& context, const Question& question, Purpose purpose) {
  if (servers_are_down(context, question)) return context.clock().now();
  const std::shared_ptr<InFlightFetch> in_flight =
      context.in_flight_table().find(question, purpose);
  return std::min(context.resolution->started, in_flight ? in_flight->started : Instant::max()) +
         context.settings().stale_after;
}

bool speaks_for(const Context& context, const Entry& entry, const Question& question) {
  // An anchor or a route may lie between a DNAME and the name.
  if (entry.context != context.entry_context(question.name, question.type)) return false;
  if (entry.rrset.type == RrType::dname && question.name.is_below(entry.rrset.owner)) return true;
  return entry.rrset.owner == question.name;
}

std::optional<ChainStep> take_following(const Context& context,
                                        std::vector<EntryPointer>& following,
                                        const Question& question) {
  if (following.empty() || !speaks_for(context, *following.front(), question)) return std::nullopt;
  const EntryPointer entry = following.front();
  following.erase(following.begin());
  return step_from(context, question, entry, Source::resolved, entry->lifetime.ttl);
}

ChainStep fetched_step(const Context& context, const Question& question, Fetched fetched,
                       std::vector<EntryPointer>& following) {
  const EntryPointer& entry = fetched.entries.front();
  ChainStep step = step_from(context, question, entry, Source::resolved, entry->lifetime.ttl);
  step.reasons.insert(step.reasons.end(), fetched.reasons.begin(), fetched.reasons.end());
  following.assign(fetched.entries.begin() + 1, fetched.entries.end());
  return step;
}

bool should_refresh(const Context& context, const ChainStep& step) {
  return context.settings().prefetch && !context.is_traced() && step.source == Source::cache &&
         step.security != Security::bogus && step.ttl <= refresh_window(step.lifetime);
}

// Nothing if it is left to another node of the pool.
Task<std::optional<Fetched>> prefetch(Context context, Question question, Purpose purpose) {
  if (may_ask_pool(context, question, purpose)) {
    const bool is_ours = co_await claim_refresh(context, question, purpose);
    if (!is_ours) co_return std::nullopt;
  }
  if (!context.in_flight_table().find(question, purpose)) ++context.services().counters.refreshes;
  Fetched fetched = co_await fetch(context, question, purpose);
  co_return fetched;
}

Task<StepResult> refresh(Context context, Question question, Purpose purpose, ChainStep step,
                         std::vector<EntryPointer>& following) {
  // The cache would not let unchecked data replace what is validated.
  if (step.security != Security::unchecked && context.address_nesting == 0) {
    purpose = Purpose::answer;
  }
  if (!context.resolution->request.refresh) {
    if (!context.in_flight_table().find(question, purpose)) {
      context.services().background.add(prefetch(context.aside(), question, purpose));
    }
    co_return step;
  }
  std::optional<Fetched> fetched = co_await prefetch(context, question, purpose);
  if (!fetched) co_return look_up_cache(context, question, purpose).step.value_or(step);
  if (fetched->has_failed() || fetched->entries.front()->verdict.is_bogus()) co_return step;
  co_return fetched_step(context, question, std::move(*fetched), following);
}

// `fallback` is served if the authorities fail, or have not answered by `until`.
Task<StepResult> fetch_or(Context context, Question question, Purpose purpose, ChainStep fallback,
                          Instant until, std::vector<EntryPointer>& following) {
  Task<Fetched> task = fetch(context, question, purpose);
  Services& services = context.services();
  std::optional<Fetched> fetched =
      co_await wait_until(until, std::move(task), services.clock, services.background);
  if (fetched && !fetched->has_failed())
    co_return fetched_step(context, question, std::move(*fetched), following);
  if (fetched && fallback.source == Source::stale)
    fallback.reasons.push_back(fetched->reasons.front());
  co_return fallback;
}

// Asks a signed zone for a type that every server knows and hardly any host has. The denial lists
// the name's types.
Task<bool> fetch_type_bitmap(Context context, Name zone, Name name) {
  const Question absent{std::move(name), RrType::ptr};
  if (look_up_cache(context, absent, Purpose::answer).step) co_return false;
  const TrustPointer trust = co_await trust_at(context, zone);
  if (trust->kind != ZoneTrust::Kind::signed_zone) co_return false;
  const Fetched fetched = co_await fetch(context, absent, Purpose::answer);
  co_return !fetched.has_failed();
}

// Not a forwarder, whose error may be that of any zone below it. And not while the failure is
// cached: RFC 9520 §3.2.
bool may_fetch_type_bitmap(const Context& context, const Question& question, Purpose purpose) {
  if (question.type != RrType::aaaa && question.type != RrType::https) return false;
  const Route* route = context.policy().route_for(question.name);
  return (route == nullptr || route->kind == Route::Kind::stub) &&
         !context.services().failures.find(question, purpose, context.clock().now());
}

// Some servers fail AAAA or HTTPS and answer the older types. In a signed zone, the denial of
// another type may prove that the failing one is absent too.
Task<StepResult> prove_after_failure(Context context, Question question, Failure failure,
                                     bool may_fetch) {
  Services& services = context.services();
  if (may_fetch) {
    const Instant until =
        std::min(services.clock.now() + proof_patience, context.resolution->deadline);
    Task<bool> task = fetch_type_bitmap(context.aside(), failure.front().name, question.name);
    co_await wait_until(until, std::move(task), services.clock, services.background);
  }
  std::optional<ChainStep> step = look_up_cache(context, question, Purpose::answer).step;
  if (!step || step->security != Security::secure) co_return failure;
  services.failures.forget(question);  // Else it could outlast the proof, and bar a new one.
  co_return std::move(*step);
}

Task<StepResult> fetch_step(Context context, Question question, Purpose purpose,
                            std::vector<EntryPointer>& following) {
  const bool may_fetch_proof = may_fetch_type_bitmap(context, question, purpose);
  Fetched fetched = co_await fetch(context, question, purpose);
  if (!fetched.has_failed())
    co_return fetched_step(context, question, std::move(fetched), following);
  if (purpose != Purpose::answer || !context.settings().aggressive_nsec ||
      fetched.reasons.front().why != Why::servers_lame)
    co_return std::move(fetched.reasons);
  StepResult step =
      co_await prove_after_failure(context, question, std::move(fetched.reasons), may_fetch_proof);
  co_return step;
}

// Goes on from what the cache has. `fallback` is what policy says if the authorities do not.
Task<StepResult> step_after(CacheLookup&& known, std::optional<ChainStep>&& fallback,
                            const Context& context, const Question& question, Purpose purpose,
                            std::vector<EntryPointer>& following) {
  if (known.step && should_refresh(context, *known.step))
    return refresh(context, question, purpose, std::move(*known.step), following);
  if (known.step) return finished<StepResult>(std::move(*known.step));
  if (!fallback) fallback = stale_step(context, question, known.expired);
  if (!fallback) return fetch_step(context, question, purpose, following);
  const Instant until = stale_time(context, question, purpose);
  return fetch_or(context, question, purpose, std::move(*fallback), until, following);
}

Task<StepResult> step_after_pool(std::optional<ChainStep> fallback, Context context,
                                 Question question, Purpose purpose,
                                 std::vector<EntryPointer>& following) {
  CacheLookup known = co_await look_up_pool(context, question, purpose);
  StepResult step = co_await step_after(std::move(known), std::move(fallback), context, question,
                                        purpose, following);
  co_return step;
}

StepResult step_without_network(const Context& context, const Question& question,
                                LookupOptions options) {
  if (std::optional<ChainStep> step = known_step(context, question, options))
    return std::move(*step);
  if (options.reach == LookupOptions::Reach::policy)
    return Failure{{Why::recursion_not_desired, question.name, question.type}};
  return Failure{{Why::overloaded, question.name, question.type, "questions are waiting"}};
}

}  // namespace

// draft-ietf-dnsop-aname-04 §5 allows substitution for a DO=1 client only where nothing is signed.
// That holds in an insecure zone too, as the client may have a trust anchor that we lack.
SignedSiblings signed_siblings_rule(const Context& context) {
  const ResolverSettings& settings = context.settings();
  if (!settings.substitute_aname || context.resolution->request.dnssec_ok)
    return SignedSiblings::kept;
  return settings.keep_secure ? SignedSiblings::replaced_if_secure : SignedSiblings::replaced;
}

std::optional<ChainStep> known_step(const Context& context, const Question& question,
                                    LookupOptions options) {
  std::optional<ChainStep> step = policy_step(context, question, options);
  if (step || options.reach == LookupOptions::Reach::policy) return step;
  return look_up_cache(context, question, options.purpose).step;
}

// No coroutine itself, so that a waiting question holds only the frame of the way that it took.
Task<StepResult> find_step(const Context& context, const Question& question, LookupOptions options,
                           std::vector<EntryPointer>& following) {
  if (options.reach != LookupOptions::Reach::network)
    return finished(step_without_network(context, question, options));
  std::optional<ChainStep> fallback = policy_step(context, question, options);
  if (fallback && !wants_parents_ds(context, question, options))
    return finished<StepResult>(std::move(*fallback));
  if (std::optional<ChainStep> step = take_following(context, following, question))
    return finished<StepResult>(std::move(*step));

  const Purpose purpose = options.purpose;
  CacheLookup known = look_up_cache(context, question, purpose);
  if (!known.step && may_ask_pool(context, question, purpose))
    return step_after_pool(std::move(fallback), context, question, purpose, following);
  return step_after(std::move(known), std::move(fallback), context, question, purpose, following);
}

}  // namespace anamed
