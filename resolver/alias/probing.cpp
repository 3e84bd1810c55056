#include "resolver/alias/probing.h"

#include <algorithm>

#include "dns/rdata.h"
#include "resolver/alias/chain.h"
#include "resolver/known_anames.h"

namespace anamed {
namespace {

using Probes = std::vector<Task<Result<ChainStep, Failure>>>;  // One for each of aname.types.

bool has_learned_anames(const Context& context) {
  return !context.anames().empty() && context.settings().discovers_anames();
}

// Why the name is probed at the same time as its addresses are asked for; empty if it is not.
std::string_view cause_to_probe_at_once(const Context& context, NameView name) {
  if (std::ranges::any_of(context.settings().probe_zones,
                          [&](const Name& zone) { return name.is_within(zone); })) {
    return "aname.probe-zones covers it";
  }
  const std::optional<AnameEvidence> evidence =
      has_learned_anames(context) ? context.anames().evidence_for(name) : std::nullopt;
  if (!evidence) return {};
  if (*evidence == AnameEvidence::bitmap) return "its NSEC or NSEC3 record showed one";
  return *evidence == AnameEvidence::volunteered ? "its server has volunteered one"
                                                 : "one was found when it was asked for";
}

// Addresses from outside, or their absence at a name that exists, with no ANAME beside them.
bool lacks_aname(const ChainStep& step) {
  return !step.aname && step.rcode == Rcode::no_error && step.source != Source::blocked &&
         step.source != Source::local && (!step.rrset || is_address_type(step.rrset->type));
}

Task<Result<ChainStep, Failure>> find_lone_step(Context context, Question question,
                                                LookupOptions options) {
  std::vector<EntryPointer> following;
  Result<ChainStep, Failure> step = co_await find_step(context, question, options, following);
  // What is synthesised never enters the cache, where the other absences are noted.
  if (step && step->source == Source::synthesized && !step->rrset)
    context.anames().note_absence(step->zone, question);
  co_return step;
}

Probes start_probes(const Context& context, NameView name, LookupOptions options,
                    std::string_view cause) {
  if (context.is_traced()) context.trace(trace_event::Probed{name, cause});
  Probes probes;
  for (const RrType type : context.settings().aname_types)
    probes.push_back(find_lone_step(context.deeper(), {name, type}, options));
  return probes;
}

void attach_probed_aname(ChainStep& step, const ChainStep& probed, RrType type) {
  if (probed.source == Source::blocked) return;  // By a rule for some types only.
  const bool is_usable = probed.rrset && probed.rrset->type == type &&
                         probed.security != Security::bogus && probed.rrset->rdatas.size() == 1 &&
                         parse_target(probed.rrset->rdatas.front());
  if (is_usable || probed.source >= Source::resolved)
    step.source = std::max(step.source, probed.source);
  if (!is_usable) return;
  step.aname = probed.rrset;
  step.is_aname_probed = true;
  step.security = std::min(step.security, probed.security);
  step.lifetime = std::min(step.lifetime, probed.lifetime);
  step.signatures_expire = std::min(step.signatures_expire, probed.signatures_expire);
  step.ttl = std::min(step.ttl, probed.ttl);
}

Task<ChainStep> await_probes(Context context, Name name, Probes probes, ChainStep step) {
  Services& services = context.services();
  const Instant until = services.clock.now() + aname_patience;
  const bool is_server_up = step.source == Source::resolved;
  for (std::size_t index = 0; index < probes.size() && !step.aname; ++index) {
    auto probed =
        co_await wait_until(until, std::move(probes[index]), services.clock, services.background);
    if (probed && *probed) {
      attach_probed_aname(step, **probed, context.settings().aname_types[index]);
    } else {
      step.ttl = std::min(step.ttl, short_sibling_ttl);
      if (is_server_up) context.anames().note_failed_probe(step.zone, name);
    }
  }
  co_return step;
}

}  // namespace

bool is_probed_at_once(const Context& context, const Question& question) {
  return is_address_type(question.type) && context.address_nesting == 0 &&
         !cause_to_probe_at_once(context, question.name).empty();
}

Task<Result<ChainStep, Failure>> find_probed_step(Context context, Question question,
                                                  LookupOptions options,
                                                  std::vector<EntryPointer>& following) {
  Task<Result<ChainStep, Failure>> addresses = find_step(context, question, options, following);
  const std::string_view cause = cause_to_probe_at_once(context, question.name);
  // What is known at once may need no probe: it may be blocked, or have its ANAME beside it.
  const bool is_known = addresses.is_done();
  Probes probes;
  if (!is_known) probes = start_probes(context, question.name, options, cause);
  Result<ChainStep, Failure> step = co_await addresses;
  if (!step || !lacks_aname(*step)) co_return step;
  if (is_known) probes = start_probes(context, question.name, options, cause);
  ChainStep probed =
      co_await await_probes(context, question.name, std::move(probes), std::move(*step));
  co_return probed;
}

// Only the addresses tell which zone a name is in, and a child zone must not pay for its parent.
bool is_in_aname_zone(const Context& context, const Question& question, const ChainStep& step) {
  return has_learned_anames(context) && is_address_type(question.type) &&
         context.address_nesting == 0 && step.security != Security::bogus && lacks_aname(step) &&
         context.anames().is_zone_probed(step.zone);
}

Task<ChainStep> probe_afterwards(Context context, const Name& name, LookupOptions options,
                                 ChainStep step) {
  const std::string_view own_cause = cause_to_probe_at_once(context, name);
  Probes probes = start_probes(context, name, options,
                               own_cause.empty() ? "its zone has shown one" : own_cause);
  return await_probes(std::move(context), name, std::move(probes), std::move(step));
}

}  // namespace anamed
