#include "resolver/link.h"

#include <algorithm>

#include "dns/rdata.h"
#include "resolver/lifetime.h"

namespace anamed {

Link Link::from_entry(const EntryPointer& entry, Source source, Ttl ttl) {
  Link link{.rcode = entry->rcode(),
            .security = entry->verdict.security,
            .source = source,
            .ttl = ttl,
            .lifetime = entry->lifetime.ttl};
  if (entry->kind == Entry::Kind::data) link.rrset = part_of(entry, entry->rrset);
  if (entry->aname) link.aname = part_of(entry, *entry->aname);
  link.authority.reserve(entry->authority.size());
  for (const RrSet& rrset : entry->authority) link.authority.push_back(part_of(entry, rrset));
  if (entry->verdict.reason) link.reasons.push_back(*entry->verdict.reason);
  return link;
}

Link Link::from_policy(LocalAnswer answer) {
  const bool is_blocked = answer.origin == LocalAnswer::Origin::blocked;
  Link link{.rcode = answer.rcode, .source = is_blocked ? Source::blocked : Source::local};
  if (answer.rrset) {
    link.ttl = answer.rrset->ttl;
    link.rrset = std::make_shared<const RrSet>(std::move(*answer.rrset));
  } else if (answer.soa) {
    link.ttl = negative_ttl(*answer.soa).ttl;
    link.authority.push_back(std::make_shared<const RrSet>(std::move(*answer.soa)));
  }
  if (answer.aname) {
    link.ttl = link.rrset ? std::min(link.ttl, answer.aname->ttl) : answer.aname->ttl;
    link.aname = std::make_shared<const RrSet>(std::move(*answer.aname));
  }
  link.lifetime = link.ttl;
  if (answer.reason) link.reasons.push_back(std::move(*answer.reason));
  return link;
}

bool Link::is_signed() const {
  const auto has_signatures = [](const RrSetPointer& part) {
    return part && !part->signatures.empty();
  };
  return has_signatures(rrset) || has_signatures(aname) ||
         std::ranges::any_of(authority, has_signatures);
}

Ttl Link::original_ttl() const {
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
