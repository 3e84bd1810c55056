#include "resolver/lookup/chain_step.h"

#include <algorithm>

#include "dns/rdata.h"
#include "resolver/core/lifetime.h"

namespace anamed {

ChainStep ChainStep::from_entry(const EntryPointer& entry, Source source, Ttl ttl) {
  ChainStep step{.rcode = entry->rcode(),
                 .security = entry->verdict.security,
                 .source = source,
                 .ttl = ttl,
                 .lifetime = entry->lifetime.ttl,
                 .zone = entry->zone};
  if (entry->verdict.is_secure()) step.signatures_expire = entry->signatures_expire;
  if (entry->kind == Entry::Kind::data) step.rrset = part_of(entry, entry->rrset);
  if (entry->aname) step.aname = part_of(entry, *entry->aname);
  step.authority.reserve(entry->authority.size());
  for (const RrSet& rrset : entry->authority) step.authority.push_back(part_of(entry, rrset));
  if (entry->verdict.reason) step.reasons.push_back(*entry->verdict.reason);
  return step;
}

ChainStep ChainStep::from_policy(LocalAnswer answer) {
  const bool is_blocked = answer.origin == LocalAnswer::Origin::blocked;
  ChainStep step{.rcode = answer.rcode, .source = is_blocked ? Source::blocked : Source::local};
  if (answer.rrset) {
    step.ttl = answer.rrset->ttl;
    step.rrset = std::make_shared<const RrSet>(std::move(*answer.rrset));
  } else if (answer.soa) {
    step.ttl = negative_ttl(*answer.soa).ttl;
    step.authority.push_back(std::make_shared<const RrSet>(std::move(*answer.soa)));
  }
  if (answer.aname) {
    step.ttl = step.rrset ? std::min(step.ttl, answer.aname->ttl) : answer.aname->ttl;
    step.aname = std::make_shared<const RrSet>(std::move(*answer.aname));
  }
  step.lifetime = step.ttl;
  if (answer.reason) step.reasons.push_back(std::move(*answer.reason));
  return step;
}

bool ChainStep::is_signed() const {
  const auto has_signatures = [](const RrSetPointer& part) {
    return part && !part->signatures.empty();
  };
  return has_signatures(rrset) || has_signatures(aname) ||
         std::ranges::any_of(authority, has_signatures);
}

Ttl ChainStep::original_ttl() const {
  if (!rrset) return std::max(lifetime, ttl);
  if (security != Security::secure || rrset->signatures.empty()) return rrset->ttl;
  const std::optional<Rrsig> signature = Rrsig::parse(rrset->signatures.front());
  return signature ? signature->original_ttl : rrset->ttl;
}

RrSetPointer with_owner(const RrSet& rrset, NameView owner) {
  return std::make_shared<const RrSet>(
      RrSet{owner, rrset.type, rrset.ttl, rrset.rdatas, rrset.signatures});
}

}  // namespace anamed
