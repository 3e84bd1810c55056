#include "resolver/lookup.h"

#include <algorithm>

#include "resolver/fetch.h"
#include "resolver/iteration.h"
#include "resolver/lifetime.h"
#include "resolver/synthesis.h"

namespace anamed {
namespace {

constexpr Ttl stale_ttl = 30s;  // RFC 8767 §4

// What the cache has on one question.
struct Recollection {
  std::optional<Link> link;
  EntryPointer expired;
};

bool may_be_served(const Entry& entry, Purpose purpose) {
  return entry.rank == Rank::answer &&
         (purpose == Purpose::unchecked || entry.verdict.security != Security::unchecked);
}

std::optional<Link> policy_link(const Context& context, const Question& question,
                                Viewpoint viewpoint) {
  std::optional<LocalAnswer> answer = context.policy().answer(question, viewpoint.client);
  if (!answer) return std::nullopt;
  if (context.is_traced()) {
    const bool is_built_in = answer->origin == LocalAnswer::Origin::built_in_zone;
    context.trace(step::Policy{question, answer->reason ? describe(*answer->reason)
                                         : is_built_in  ? "built-in zone"
                                                        : "local data"});
  }
  return Link::from_policy(std::move(*answer));
}

bool wants_parents_ds(const Context& context, const Question& question, Viewpoint viewpoint) {
  if (question.type != RrType::ds || !context.job->request.dnssec_ok ||
      viewpoint.reach != Viewpoint::Reach::network) {
    return false;
  }
  const std::optional<LocalAnswer> answer = context.policy().answer(question, viewpoint.client);
  return answer && answer->is_apex_ds;
}

Link cached_link(const Context& context, const Question& question, const EntryPointer& entry,
                 Purpose purpose) {
  const UnixTime now = context.clock().wall();
  const Ttl remaining = std::min(entry->lifetime.remaining(now), context.settings().max_ttl);
  Link link = Link::from_entry(entry, Source::cache, remaining);
  if (entry->verdict.is_bogus() && purpose == Purpose::unchecked) {
    link.ttl = std::min(link.ttl, ttl_as_sent(*entry).ttl);
  } else if (entry->verdict.is_bogus()) {
    link.reasons.push_back({Why::cached_failure, question.name, question.type});
  }
  if (context.is_traced()) context.trace(step::Cached{question, entry->verdict, remaining});
  return link;
}

// What is synthesised is not stored, so the expired entry would else come back as a stale answer.
void forget_if_replaced(const Context& context, const Entry& expired, const Link& link) {
  const bool is_same =
      link.rrset ? link.rrset->rdatas.has_same_records(expired.rrset.rdatas)
                 : expired.kind == (link.rcode == Rcode::name_error ? Entry::Kind::name_error
                                                                    : Entry::Kind::no_data);
  if (is_same) return;
  Entry nothing = expired;
  nothing.lifetime = {context.clock().wall(), Ttl{}};
  context.cache().store(std::make_shared<const Entry>(std::move(nothing)));
}

Recollection recall(const Context& context, const Question& question, Purpose purpose) {
  const UnixTime now = context.clock().wall();
  const CacheContext cache_context = context.entry_context(question.name, question.type);
  EntryPointer own = context.cache().find(question.name, question.type, cache_context, now);
  if (own && !may_be_served(*own, purpose)) own = nullptr;
  if (own && own->lifetime.is_fresh(now)) return {cached_link(context, question, own, purpose)};

  // A CD client may be checking our work, so it gets nothing that we infer: RFC 8198 Appendix A.
  const bool may_infer = purpose != Purpose::unchecked;
  EntryPointer above = context.cache().find_above(question.name, cache_context, now);
  if (above &&
      (!may_be_served(*above, purpose) || (above->kind != Entry::Kind::data && !may_infer))) {
    above = nullptr;
  }
  if (above && above->lifetime.is_fresh(now))
    return {cached_link(context, question, above, purpose)};

  if (may_infer && context.settings().aggressive_nsec) {
    if (std::optional<Link> link = synthesize(context, question, cache_context)) {
      if (own) forget_if_replaced(context, *own, *link);
      return {std::move(link)};
    }
  }
  // An expired denial from above counts only against the answer that it replaced.
  const bool above_is_newer = above && (own ? own->lifetime.stored < above->lifetime.stored
                                            : above->kind == Entry::Kind::data);
  return {.expired = above_is_newer ? above : own};
}

// RFC 8767 §4
std::optional<Link> stale_link(const Context& context, const Question& question,
                               const EntryPointer& entry) {
  const ResolverSettings& settings = context.settings();
  const UnixTime now = context.clock().wall();
  if (!entry || !settings.serve_stale || entry->verdict.is_bogus() ||
      entry->lifetime.stored > now ||
      now >= entry->lifetime.stored + entry->lifetime.ttl + settings.max_stale) {
    return std::nullopt;
  }
  Link link = Link::from_entry(entry, Source::stale, stale_ttl);
  if (link.security == Security::secure && now >= entry->signatures_expire)
    link.security = Security::insecure;
  const Why why = link.rcode == Rcode::name_error ? Why::stale_name_error : Why::stale_answer;
  link.reasons.insert(link.reasons.begin(), {why, question.name, question.type});
  return link;
}

// The time at which a client stops waiting for fresh data: RFC 8767 §5.
Instant stale_time(const Context& context, const Question& question, Purpose purpose) {
  if (servers_are_down(context, question)) return context.clock().now();
  const std::shared_ptr<Flight> flight = context.flights().find(question, purpose);
  return std::min(context.job->started, flight ? flight->started : Instant::max()) +
         context.settings().stale_after;
}

bool speaks_for(const Context& context, const Entry& entry, const Question& question) {
  // An anchor or a route may lie between a DNAME and the name.
  if (entry.context != context.entry_context(question.name, question.type)) return false;
  if (entry.rrset.type == RrType::dname && question.name.is_below(entry.rrset.owner)) return true;
  return entry.rrset.owner == question.name;
}

std::optional<Link> take_following(const Context& context, std::vector<EntryPointer>& following,
                                   const Question& question) {
  if (following.empty() || !speaks_for(context, *following.front(), question)) return std::nullopt;
  const EntryPointer entry = following.front();
  following.erase(following.begin());
  return Link::from_entry(entry, Source::resolved, entry->lifetime.ttl);
}

Link fetched_link(Fetched fetched, std::vector<EntryPointer>& following) {
  const EntryPointer& entry = fetched.links.front();
  Link link = Link::from_entry(entry, Source::resolved, entry->lifetime.ttl);
  link.reasons.insert(link.reasons.end(), fetched.reasons.begin(), fetched.reasons.end());
  following.assign(fetched.links.begin() + 1, fetched.links.end());
  return link;
}

bool should_refresh(const Context& context, const Link& link) {
  return context.settings().prefetch && !context.is_traced() && link.source == Source::cache &&
         link.security != Security::bogus && link.ttl <= refresh_window(link.lifetime);
}

Task<Link> refresh(Context context, Question question, Purpose purpose, Link link,
                   std::vector<EntryPointer>& following) {
  // The cache would not let unchecked data replace what is validated.
  if (link.security != Security::unchecked && context.address_nesting == 0) {
    purpose = Purpose::answer;
  }
  if (!context.flights().find(question, purpose)) ++context.services().counters.refreshes;
  if (!context.job->request.refresh) {
    if (!context.flights().find(question, purpose)) {
      context.services().background.add(fetch(context.aside(), question, purpose));
    }
    co_return link;
  }
  Fetched fetched = co_await fetch(context, question, purpose);
  if (fetched.has_failed() || fetched.links.front()->verdict.is_bogus()) co_return link;
  co_return fetched_link(std::move(fetched), following);
}

// `fallback` is served if the authorities fail, or have not answered by `until`.
Task<Result<Link, Failure>> fetch_or(Context context, Question question, Purpose purpose,
                                     Link fallback, Instant until,
                                     std::vector<EntryPointer>& following) {
  Task<Fetched> task = fetch(context, question, purpose);
  Services& services = context.services();
  std::optional<Fetched> fetched =
      co_await wait_until(until, std::move(task), services.clock, services.background);
  if (fetched && !fetched->has_failed()) co_return fetched_link(std::move(*fetched), following);
  if (fetched && fallback.source == Source::stale)
    fallback.reasons.push_back(fetched->reasons.front());
  co_return fallback;
}

}  // namespace

std::optional<Link> known_link(const Context& context, const Question& question,
                               Viewpoint viewpoint) {
  std::optional<Link> link = policy_link(context, question, viewpoint);
  if (link || viewpoint.reach == Viewpoint::Reach::policy) return link;
  return recall(context, question, viewpoint.purpose).link;
}

Task<Result<Link, Failure>> find_link(Context context, Question question, Viewpoint viewpoint,
                                      std::vector<EntryPointer>& following) {
  if (viewpoint.reach != Viewpoint::Reach::network) {
    if (std::optional<Link> link = known_link(context, question, viewpoint))
      co_return std::move(*link);
    if (viewpoint.reach == Viewpoint::Reach::policy) {
      co_return Failure{{Why::recursion_not_desired, question.name, question.type}};
    }
    co_return Failure{{Why::overloaded, question.name, question.type, "questions are waiting"}};
  }
  std::optional<Link> fallback = policy_link(context, question, viewpoint);
  if (fallback && !wants_parents_ds(context, question, viewpoint)) co_return std::move(*fallback);
  if (std::optional<Link> link = take_following(context, following, question))
    co_return std::move(*link);

  const Purpose purpose = viewpoint.purpose;
  Recollection known = recall(context, question, purpose);
  if (known.link && should_refresh(context, *known.link)) {
    Link link = co_await refresh(context, question, purpose, std::move(*known.link), following);
    co_return link;
  }
  if (known.link) co_return std::move(*known.link);
  if (!fallback) fallback = stale_link(context, question, known.expired);
  if (fallback) {
    const Instant until = stale_time(context, question, purpose);
    Result<Link, Failure> link =
        co_await fetch_or(context, question, purpose, std::move(*fallback), until, following);
    co_return link;
  }
  Fetched fetched = co_await fetch(context, question, purpose);
  if (fetched.has_failed()) co_return std::move(fetched.reasons);
  co_return fetched_link(std::move(fetched), following);
}

}  // namespace anamed
