#include "resolver/alias/answer_builder.h"

#include <algorithm>

#include "resolver/core/lifetime.h"

namespace anamed {
namespace {

void add_once(std::vector<AnswerRrSet>& section, const RrSetPointer& rrset, Ttl ttl,
              bool is_extra) {
  const auto same = std::ranges::find_if(section, [&](const AnswerRrSet& other) {
    // At a cut, the parent's NSEC and the child's have one owner: RFC 4035 §5.3.2.
    return other.rrset->type == rrset->type && other.rrset->owner == rrset->owner &&
           (rrset->type != RrType::nsec || other.rrset->rdatas == rrset->rdatas);
  });
  if (same == section.end()) section.push_back({rrset, ttl, is_extra});
}

}  // namespace

AnswerBuilder::AnswerBuilder(const Context& context)
    : context_(context), answer_{.security = Security::secure, .keep_for = Ttl::max()} {}

void AnswerBuilder::add_chain(const Chain& chain) {
  answer_.rcode = chain.rcode;
  // With RD=0, a local alias that leads outside is an answer as far as it goes.
  if (chain.has_failed() && chain.rcode == Rcode::refused && !chain.steps.empty())
    answer_.rcode = Rcode::no_error;
  if (answer_.rcode == chain.rcode && chain.has_failed()) {
    for (const Reason& reason : chain.reasons) add_reason(reason);
    const bool is_bogus = makes_bogus(chain.reasons.front().why);
    answer_.security = is_bogus ? Security::bogus : Security::insecure;
    answer_.source =
        chain.reasons.back().why == Why::cached_failure ? Source::cache : Source::resolved;
    answer_.keep_for = {};
    return;
  }
  answer_.authoritative = chain.steps.front().source == Source::local;
  for (const ChainStep& step : chain.steps) add_step(step);
}

// RFC 4035 §5.3.3
Ttl AnswerBuilder::ttl_of(const ChainStep& step) const {
  if (step.signatures_expire == UnixTime::max()) return step.ttl;
  return std::clamp(step.signatures_expire - context_.clock().wall(), Ttl{}, step.ttl);
}

void AnswerBuilder::add_step(const ChainStep& step) {
  depend_on(step);
  // Its signatures may have expired while a later step was being resolved.
  const bool has_expired = context_.clock().wall() > step.signatures_expire;
  answer_.security = std::min(
      answer_.security, has_expired ? std::min(step.security, Security::insecure) : step.security);
  if (step.aname) add_once(answer_.answer, step.aname, ttl_of(step), true);
  if (step.rrset) add_once(answer_.answer, step.rrset, ttl_of(step), false);
  for (const RrSetPointer& rrset : step.authority) {
    if (rrset->type == RrType::soa) add_once(answer_.authority, rrset, ttl_of(step), false);
  }
  add_proofs(step, answer_.authority);
}

void AnswerBuilder::add_additional(const ChainStep& step) {
  keep_no_longer_than(step);
  if (step.rrset) add_once(answer_.additional, step.rrset, ttl_of(step), true);
  add_proofs(step, answer_.additional);
}

void AnswerBuilder::add_proofs(const ChainStep& step, std::vector<AnswerRrSet>& section) const {
  if (!context_.resolution->request.dnssec_ok) return;
  for (const RrSetPointer& rrset : step.authority) {
    if (rrset->type != RrType::soa)
      add_once(section, rrset, ttl_of(step), &section == &answer_.additional);
  }
}

void AnswerBuilder::keep_no_longer_than(const ChainStep& step) {
  answer_.keep_for =
      std::min(answer_.keep_for, step.source == Source::stale ? Ttl{} : ttl_of(step));
  if (step.security == Security::unchecked && context_.is_for_cd_client()) {
    const Ttl age = step.lifetime - step.ttl;
    answer_.keep_for = std::clamp(unchecked_lifetime - age, Ttl{}, answer_.keep_for);
  }
}

void AnswerBuilder::depend_on(const ChainStep& step) {
  for (const Reason& reason : step.reasons) add_reason(reason);
  answer_.source = std::max(answer_.source, step.source);
  keep_no_longer_than(step);

  const bool is_fetched = step.source == Source::cache || step.source == Source::resolved;
  if (is_fetched && context_.settings().prefetch && refresh_window(step.lifetime) > Ttl{}) {
    const Ttl due_in = std::max(step.ttl - refresh_window(step.lifetime), Ttl{});
    answer_.refresh_after = std::min(answer_.refresh_after.value_or(due_in), due_in);
  }
}

void AnswerBuilder::add_reason(const Reason& reason) {
  if (std::ranges::count(answer_.reasons, reason) == 0) answer_.reasons.push_back(reason);
}

Answer AnswerBuilder::finish() {
  const Resolution& resolution = *context_.resolution;
  answer_.dependencies = resolution.dependencies;
  if (resolution.first_expiry != UnixTime::max())
    answer_.keep_for =
        std::clamp(resolution.first_expiry - context_.clock().wall(), Ttl{}, answer_.keep_for);
  if (answer_.reasons.size() > 1) {
    std::ranges::stable_partition(answer_.reasons,
                                  [](const Reason& reason) { return ede_of(reason).has_value(); });
  }
  if (context_.is_traced()) {
    for (const Reason& reason : answer_.reasons) context_.trace(trace_event::Noted{reason});
  }
  return std::move(answer_);
}

}  // namespace anamed
