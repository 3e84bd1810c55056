#include "resolver/alias/aname.h"

#include <algorithm>
#include <set>

#include "dns/rdata.h"
#include "policy/records.h"
#include "resolver/alias/answer_builder.h"
#include "resolver/core/lifetime.h"
#include "resolver/lookup/aname_learning.h"

namespace anamed {
namespace {

constexpr Ttl failed_target_ttl = 30s;

bool may_substitute(const Context& context, const ChainStep& siblings) {
  if (siblings.source == Source::local) return true;
  return siblings.is_signed() ? signed_siblings_rule(context) != SignedSiblings::kept
                              : context.settings().substitute_aname;
}

bool would_downgrade(const Context& context, Security target) {  // §8
  return signed_siblings_rule(context) == SignedSiblings::replaced_if_secure &&
         target != Security::secure;
}

std::uint32_t count_absent(const RdataList& wanted, const RdataList& held) {
  std::set<std::string_view> sorted;
  for (const ByteView rdata : held) sorted.insert(as_text(rdata));
  return static_cast<std::uint32_t>(std::ranges::count_if(
      wanted, [&](ByteView rdata) { return !sorted.contains(as_text(rdata)); }));
}

// Whether the step is an ANAME from a signed zone with nothing to prove that it has no siblings.
bool is_lone_aname(const ChainStep& step) {
  return std::ranges::count(step.reasons, Why::lone_aname, &Reason::why) > 0;
}

// A lone ANAME does not prove that there are no siblings (RFC 4035 §5.4). So it cannot be used
// where the client would have been given the siblings instead of the target's addresses.
bool needs_siblings(const Context& context, const std::optional<Chain>& target) {
  return !target || to_aname_target(*target).kind == AnameTarget::Kind::failed ||
         would_downgrade(context, target->security());
}

Answer refuse_lone_aname(const Context& context, const Question& question,
                         const std::optional<Chain>& target) {
  Chain failed{.rcode = Rcode::server_failure};
  if (target) failed.reasons = target->reasons;
  failed.reasons.insert(failed.reasons.begin(), {Why::proof_missing, question.name, question.type});
  AnswerBuilder builder(context);
  builder.add_chain(failed);
  return builder.finish();
}

bool is_blocked(const Chain& target) {
  return !target.steps.empty() && target.steps.back().source == Source::blocked &&
         !target.has_failed();
}

// A denial needs the SOA of the owner's zone, as a resolver in front of us would drop any other.
Task<RrSetPointer> find_soa(Context context, Name owner, LookupOptions options) {
  const Question question{owner, RrType::soa};
  options.client = ClientView::unfiltered;
  Task<Chain> task = follow_chain(context.deeper(), question, options);
  Services& services = context.services();
  const Instant until = services.clock.now() + aname_patience;
  const std::optional<Chain> chain =
      co_await wait_until(until, std::move(task), services.clock, services.background);
  RrSet soa{.owner = owner, .type = RrType::soa};
  if (chain && !chain->steps.empty()) {
    const ChainStep& step = chain->steps.front();
    const RrSetPointer found =
        step.rrset || step.authority.empty() ? step.rrset : step.authority.front();
    if (found && found->type == RrType::soa)
      soa = {found->owner, RrType::soa, found->ttl, found->rdatas};
  }
  // Some servers answer only for addresses.
  if (soa.rdatas.empty()) soa = made_up_soa(owner, failed_target_ttl);
  co_return std::make_shared<const RrSet>(std::move(soa));
}

class Substitution {
 public:
  Substitution(const Context& context, Chain chain)
      : context_(context),
        chain_(std::move(chain)),
        builder_(context),
        target_name_(*parse_target(siblings().aname->rdatas.front())) {}

  ChainStep& siblings() { return chain_.steps.back(); }
  const Chain& chain() const { return chain_; }
  Question target() const { return {target_name_, chain_.type}; }

  void note_drift(const std::optional<Chain>& target) {
    const ChainStep& step = siblings();
    if (step.source == Source::local || !context_.settings().is_checked_enough(step.security))
      return;
    note_aname(context_, step.zone, *step.aname,
               step.is_aname_probed ? AnameEvidence::asked : AnameEvidence::volunteered);
    if (!target || is_blocked(*target)) return;
    const AnameTarget found = to_aname_target(*target);
    if (found.kind == AnameTarget::Kind::failed) return;
    const RdataList none;
    const RdataList& held = step.rrset ? step.rrset->rdatas : none;
    context_.anames().note_drift({chain_.names.back(), chain_.type},
                                 {.siblings = static_cast<std::uint32_t>(held.size()),
                                  .outdated = count_absent(held, found.addresses),
                                  .missing = count_absent(found.addresses, held),
                                  .compared = context_.clock().wall()});
  }

  AnameOutcome apply(const std::optional<Chain>& target) {
    if (target && is_blocked(*target)) return replace(*target);
    if (!may_substitute(context_, siblings())) return AnameOutcome::kept_signed;
    if (!target)
      return keep_briefly({Why::aname_target_slow, target_name_}, short_sibling_ttl,
                          AnameOutcome::target_slow);
    const AnameTarget found = to_aname_target(*target);
    if (found.kind == AnameTarget::Kind::failed) {
      const AnameOutcome outcome = keep_briefly({Why::aname_target_failed, target_name_},
                                                failed_target_ttl, AnameOutcome::target_failed);
      for (const Reason& cause : found.reasons) builder_.add_reason(cause);
      return outcome;
    }
    const RdataList none;
    if (found.addresses.has_same_records(siblings().rrset ? siblings().rrset->rdatas
                                                          : none)) {  // Step 5
      follow_lifetime(*target);
      return AnameOutcome::unchanged;
    }
    if (siblings().security == Security::secure && would_downgrade(context_, found.security)) {
      builder_.add_reason({Why::aname_kept_secure, target_name_});
      return AnameOutcome::kept_secure;
    }
    return replace(*target);
  }

  // Siblings that are not replaced go through the address filters, and what is cached of the target
  // is added to Additional: §6.2.1.
  Answer finish(AnameOutcome outcome, const std::optional<Chain>& target) {
    const bool was_replaced =
        outcome == AnameOutcome::substituted || outcome == AnameOutcome::emptied;
    if (!was_replaced) screen_addresses(context_, chain_);
    builder_.add_chain(chain_);
    builder_.answer().aname = outcome;
    if ((outcome == AnameOutcome::kept_signed || outcome == AnameOutcome::kept_secure) &&
        siblings().aname) {
      add_target(target);
    }
    return builder_.finish();
  }

 private:
  AnameOutcome keep_briefly(const Reason& reason, Ttl ttl, AnameOutcome outcome) {
    builder_.add_reason(reason);
    builder_.answer().keep_for = {};
    siblings().ttl = std::min(siblings().ttl, ttl);
    return outcome;
  }

  // Step 4
  void follow_lifetime(const Chain& target) {
    for (const ChainStep& step : target.steps) {
      builder_.depend_on(step);
      siblings().ttl = std::min(siblings().ttl, step.ttl);
    }
  }

  // Steps 4 and 6. The substituted records have no signatures, so the answer is not secure.
  AnameOutcome replace(const Chain& target) {
    ChainStep& step = siblings();
    builder_.depend_on(step);
    // The TTL now comes from the target, so it cannot tell when to prefetch the siblings.
    step.lifetime = {};
    follow_lifetime(target);
    RrSet after{.owner = chain_.names.back(), .type = chain_.type, .ttl = step.ttl};
    if (const RrSet* addresses = target.final_rrset()) after.rdatas = addresses->rdatas;
    if (context_.is_traced()) {
      context_.trace(trace_event::Substituted{
          target_name_, step.rrset ? *step.rrset : RrSet{after.owner, after.type}, after});
    }
    step.security = Security::insecure;
    step.rrset = after.rdatas.empty() ? nullptr : std::make_shared<const RrSet>(std::move(after));
    step.authority.clear();
    if (is_blocked(target)) {
      chain_.rcode = target.rcode;
      step.aname = nullptr;
      step.authority = target.steps.back().authority;
    }
    return step.rrset ? AnameOutcome::substituted : AnameOutcome::emptied;
  }

  void add_target(const std::optional<Chain>& target) {
    if (!target || target->has_failed()) {
      // The target may be in the cache by the next time, or turn out to be blocked.
      builder_.answer().keep_for = std::min(builder_.answer().keep_for, Ttl{target ? 1 : 0});
      return;
    }
    const RrSet* addresses = target->final_rrset();
    const bool is_same = addresses != nullptr && siblings().rrset &&
                         addresses->rdatas.has_same_records(siblings().rrset->rdatas);
    for (const ChainStep& step : target->steps) {
      builder_.answer().keep_for = std::min(builder_.answer().keep_for, step.ttl);
      if (!is_same) builder_.add_additional(step);
    }
  }

  const Context& context_;
  Chain chain_;
  AnswerBuilder builder_;
  Name target_name_;
};

}  // namespace

Task<Answer> answer_with_aname(Context context, Chain chain, LookupOptions options) {
  const Question question{chain.names.back(), chain.type};
  const Name& owner = question.name;
  const bool lacks_proof =
      options.purpose != Purpose::unchecked && is_lone_aname(chain.steps.back());
  if (lacks_proof && !may_substitute(context, chain.steps.back()))
    co_return refuse_lone_aname(context, question, std::nullopt);
  Substitution substitution(context, std::move(chain));
  LookupOptions for_target = options;
  const Request& request = context.resolution->request;
  for_target.client =
      context.policy().is_allowed(question, substitution.chain().view, request.hop_of(owner))
          ? ClientView::unfiltered
          : substitution.chain().view;
  // If the client has blocklists, the target is resolved even where the siblings stay, as a name on
  // the way to it may be blocked.
  if (!may_substitute(context, substitution.siblings()) &&
      !context.policy().filters(for_target.client)) {
    for_target.reach = std::min(options.reach, LookupOptions::Reach::cache);
  }
  if (context.is_traced()) {
    context.trace(
        trace_event::Alias{substitution.siblings().aname->type, owner, substitution.target().name});
  }
  Task<Chain> task =
      follow_target_chain(context, substitution.target(), for_target, substitution.chain().names);
  Services& services = context.services();
  // An ANAME with no siblings, local or lone, has nothing to fall back on.
  const bool has_no_fallback = lacks_proof || (substitution.siblings().source == Source::local &&
                                               !substitution.siblings().rrset);
  const Instant until =
      has_no_fallback ? context.resolution->deadline : services.clock.now() + aname_patience;
  std::optional<Chain> target =
      co_await wait_until(until, std::move(task), services.clock, services.background);
  if (target && screen_addresses(context, *target)) {
    Chain screened = std::move(*target);
    Chain followed = co_await follow_screened_alias(context, std::move(screened), for_target);
    target = std::move(followed);
  }

  if (lacks_proof && needs_siblings(context, target))
    co_return refuse_lone_aname(context, question, target);
  substitution.note_drift(target);
  const AnameOutcome outcome = substitution.apply(target);
  ChainStep& result = substitution.siblings();
  if (!result.rrset && result.authority.empty()) {
    RrSetPointer soa = co_await find_soa(context, owner, options);
    result.ttl = std::min(result.ttl, negative_ttl(*soa).ttl);
    result.authority.push_back(std::move(soa));
  }
  co_return substitution.finish(outcome, target);
}

Task<Answer> answer_with_siblings(Context context, Chain chain, LookupOptions options) {
  std::vector<Task<Chain>> lookups;
  for (const RrType type : {RrType::a, RrType::aaaa}) {
    lookups.push_back(follow_chain(context.deeper(), {chain.names.back(), type}, options));
  }
  Services& services = context.services();
  const Instant until = services.clock.now() + aname_patience;
  std::vector<std::optional<Chain>> found;
  for (Task<Chain>& lookup : lookups) {
    std::optional<Chain> siblings =
        co_await wait_until(until, std::move(lookup), services.clock, services.background);
    found.push_back(std::move(siblings));
  }
  AnswerBuilder builder(context);  // After all waiting, as it judges signatures by the time.
  builder.add_chain(chain);
  for (std::optional<Chain>& siblings : found) {
    if (!siblings || siblings->has_failed()) {
      builder.answer().keep_for = {};
      continue;
    }
    screen_addresses(context, *siblings);
    builder.add_additional(siblings->steps.front());
  }
  co_return builder.finish();
}

AnameTarget to_aname_target(const Chain& chain) {
  AnameTarget target{.names = chain.names,
                     .remaining = Ttl::max(),
                     .original_ttl = Ttl::max(),
                     .security = chain.security(),
                     .reasons = chain.reasons};
  for (const ChainStep& step : chain.steps) {
    target.remaining = std::min(target.remaining, step.ttl);
    target.original_ttl = std::min(target.original_ttl, step.original_ttl());
  }
  if (const RrSet* addresses = chain.final_rrset()) {
    target.kind = AnameTarget::Kind::addresses;
    target.addresses = addresses->rdatas;
  } else if (chain.rcode == Rcode::no_error || chain.rcode == Rcode::name_error) {
    target.kind = AnameTarget::Kind::denied;
  } else if (!chain.reasons.empty() && chain.reasons.front().why == Why::alias_loop) {
    target.kind = AnameTarget::Kind::loop;
  }
  return target;
}

}  // namespace anamed
