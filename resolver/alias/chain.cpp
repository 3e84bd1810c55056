#include "resolver/alias/chain.h"

#include <algorithm>

#include "dns/rdata.h"
#include "resolver/alias/probing.h"
#include "resolver/dnssec/trust.h"
#include "resolver/iterator/scrub.h"

namespace anamed {
namespace {

// RFC 6672 §3.1. It has the DNAME's TTL, and its security too (§5.3.1).
ChainStep derived_cname(const ChainStep& dname, NameView owner, NameView target) {
  RrSet cname{.owner = owner, .type = RrType::cname, .ttl = dname.ttl};
  cname.rdatas.add(target.wire());
  return {.rrset = std::make_shared<const RrSet>(std::move(cname)),
          .security = dname.security,
          .source = dname.source,
          .ttl = dname.ttl,
          .lifetime = dname.lifetime,
          .signatures_expire = dname.signatures_expire};
}

// A route to a private copy of a zone fails in these ways if the public zone is signed.
std::optional<Reason> why_route_is_bogus(const Context& context, const Question& question,
                                         const Reason& fault) {
  constexpr std::array signs{Why::signatures_missing, Why::proof_missing, Why::no_key_matches_ds,
                             Why::foreign_signer};
  const Route* route = unanchored_route(context, home_of(question.name, question.type));
  if (route == nullptr || std::ranges::count(signs, fault.why) == 0 ||
      !fault.name.is_within(route->zone))
    return std::nullopt;
  return Reason{Why::route_is_signed, route->zone, RrType::none,
                route->kind == Route::Kind::forward ? "forward" : "stub"};
}

// The decisions along a chain; walk_chain does the waiting.
struct ChainWalk {
  // False where the name closes a loop, or is one too many.
  bool arrive() {
    if (std::ranges::count(chain.names, question.name) > 0)
      return fail({{Why::alias_loop, question.name}});
    if (chain.names.size() > max_aliases)
      return fail({{Why::alias_chain_too_long, chain.names.front()}});
    chain.names.push_back(question.name);
    return true;
  }

  // Whether the step leads on to another name.
  bool take(Result<ChainStep, Failure>&& found) {
    if (!found) return fail(found.error());
    if (found->security == Security::bogus && options.purpose != Purpose::unchecked) {
      if (std::optional<Reason> hint =
              why_route_is_bogus(context, question, found->reasons.front()))
        found->reasons.insert(found->reasons.begin() + 1, std::move(*hint));
      return fail(std::move(found->reasons));
    }
    if (context.address_nesting == 0 && found->source != Source::local &&
        found->source != Source::blocked) {
      UnixTime& first_expiry = context.resolution->first_expiry;
      first_expiry = std::min(first_expiry, context.clock().wall() + found->ttl);
    }
    ChainStep& step = chain.steps.emplace_back(std::move(*found));
    chain.rcode = step.rcode;
    if (step.aname && !context.settings().is_aname_type(step.aname->type)) step.aname = nullptr;
    if (step.aname && follows_aname) {
      step.rrset = std::exchange(step.aname, nullptr);
      step.authority.clear();
      return move_to(*parse_target(step.rrset->rdatas.front()), step.rrset->type);
    }
    if (!step.rrset) return false;
    const RrType type = step.rrset->type;
    std::optional<Name> target = alias_target(*step.rrset, question);
    if (type == RrType::dname && step.rrset->owner != question.name) {
      if (!target) {  // RFC 6672 §2.2
        chain.rcode = Rcode::yx_domain;
        step.reasons.push_back({Why::dname_overflow, step.rrset->owner});
        return false;
      }
      chain.steps.push_back(derived_cname(step, question.name, *target));
    }
    // RFC 1034 §3.6.2
    if (!target || question.type == RrType::cname || question.type == RrType::any) return false;
    return move_to(std::move(*target), type);
  }

  bool fail(Failure failure) {
    const bool is_refusal = failure.front().why == Why::recursion_not_desired;
    chain.rcode = is_refusal ? Rcode::refused : Rcode::server_failure;
    chain.reasons = std::move(failure);
    return false;
  }

  bool move_to(Name target, RrType by) {
    if (context.is_traced()) context.trace(trace_event::Alias{by, question.name, target});
    const Hop hop = context.resolution->request.hop_of(question.name);
    if (context.policy().is_allowed(question, options.client, hop))
      options.client = ClientView::unfiltered;
    question.name = std::move(target);
    return true;
  }

  const Context& context;
  Question question;
  LookupOptions options;
  bool follows_aname;
  Chain chain;
};

Task<Chain> walk_chain(Context context, Question question, LookupOptions options,
                       bool follows_aname, std::vector<Name> before) {
  ChainWalk walk{context, std::move(question), options, follows_aname};
  walk.chain.type = walk.question.type;
  walk.chain.names = std::move(before);
  std::vector<EntryPointer> following;
  bool goes_on = true;
  while (goes_on && walk.arrive()) {
    const bool is_probed = is_probed_at_once(context, walk.question);
    Task<Result<ChainStep, Failure>> finding =
        is_probed ? find_probed_step(context, walk.question, walk.options, following)
                  : find_step(context, walk.question, walk.options, following);
    Result<ChainStep, Failure> step = co_await finding;
    if (step && !is_probed && is_in_aname_zone(context, walk.question, *step)) {
      ChainStep probed =
          co_await probe_afterwards(context, walk.question.name, walk.options, std::move(*step));
      step = std::move(probed);
    }
    goes_on = walk.take(std::move(step));
    context.is_for_client_question = false;
  }
  walk.chain.view = walk.options.client;
  co_return std::move(walk.chain);
}

}  // namespace

const RrSet* Chain::final_rrset() const {
  return rcode == Rcode::no_error ? steps.back().rrset.get() : nullptr;
}

Security Chain::security() const {
  Security weakest = Security::secure;
  for (const ChainStep& step : steps) weakest = std::min(weakest, step.security);
  return weakest;
}

Task<Chain> follow_chain(Context context, Question question, LookupOptions options) {
  return walk_chain(std::move(context), std::move(question), options, false, {});
}

Task<Chain> follow_target_chain(Context context, Question target, LookupOptions options,
                                std::vector<Name> before) {
  return walk_chain(std::move(context), std::move(target), options, true, std::move(before));
}

bool screen_addresses(const Context& context, Chain& chain) {
  const RrSet* rrset = chain.final_rrset();
  if (rrset == nullptr || chain.steps.back().source == Source::local ||
      chain.steps.back().source == Source::blocked) {
    return false;
  }
  std::optional<LocalAnswer> answer =
      context.policy().screen(context.resolution->request.question, *rrset, chain.view);
  if (!answer) return false;
  if (answer->reason)
    context.trace(trace_event::Policy{{rrset->owner, rrset->type}, describe(*answer->reason)});
  const Ttl ttl = chain.steps.back().ttl;  // The addresses may change, and the outcome with them.
  chain.rcode = answer->rcode;
  chain.steps.back() = ChainStep::from_policy(std::move(*answer));
  chain.steps.back().ttl = std::min(chain.steps.back().ttl, ttl);
  return chain.steps.back().rrset && chain.steps.back().rrset->type == RrType::cname;
}

Task<Chain> follow_screened_alias(Context context, Chain chain, LookupOptions options) {
  const Question target{*parse_target(chain.steps.back().rrset->rdatas.front()), chain.type};
  options.client = ClientView::unfiltered;
  Chain rest = co_await follow_chain(context, target, options);
  chain.rcode = rest.rcode;
  chain.reasons = std::move(rest.reasons);
  for (ChainStep& step : rest.steps) {
    step.source = Source::blocked;  // The list chose it.
    chain.steps.push_back(std::move(step));
  }
  co_return chain;
}

}  // namespace anamed
