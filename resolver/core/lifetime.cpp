#include "resolver/core/lifetime.h"

#include <algorithm>

#include "dns/rdata.h"

namespace anamed {
namespace {

// RFC 2308 §5 would not cache it at all, but then a broken server is asked for every client.
constexpr Ttl denial_without_soa_lifetime = 5s;

bool is_range(const RrSet& rrset) {
  return rrset.type == RrType::nsec || rrset.type == RrType::nsec3;
}

}  // namespace

BoundTtl negative_ttl(const RrSet& soa) {
  BoundTtl least{soa.ttl, TtlBound::soa_ttl};
  if (const std::optional<Ttl> minimum = Soa::minimum_of(soa.rdatas.front())) {
    least.lower_to(*minimum, TtlBound::soa_minimum);
  }
  return least;
}

BoundTtl ttl_as_sent(const Entry& entry) {
  // A referral from an unsigned zone has no proof that there is no DS, so that denial takes the TTL
  // of the NS records.
  const bool has_own_ttl =
      entry.kind == Entry::Kind::data || (entry.rank == Rank::referral && entry.authority.empty());
  BoundTtl least{has_own_ttl ? entry.rrset.ttl : Ttl::max()};
  if (entry.aname) least.lower_to(entry.aname->ttl, TtlBound::own_ttl);
  bool has_soa = false;
  for (const RrSet& rrset : entry.authority) {
    has_soa |= rrset.type == RrType::soa;
    const BoundTtl own = rrset.type == RrType::soa ? negative_ttl(rrset) : BoundTtl{rrset.ttl};
    least.lower_to(own.ttl, own.bound);
  }
  if (entry.kind != Entry::Kind::data && entry.rank != Rank::referral && !has_soa && !entry.aname)
    least.lower_to(denial_without_soa_lifetime, TtlBound::configured);
  return least;
}

Ttl longest_ttl_for(const Entry& entry, const ResolverSettings& settings) {
  const bool rests_on_denial =
      entry.kind != Entry::Kind::data || !entry.authority.empty() || is_range(entry.rrset);
  return rests_on_denial ? std::min(settings.max_ttl, settings.max_negative_ttl) : settings.max_ttl;
}

void set_lifetime(Entry& entry, const ResolverSettings& settings,
                  const std::optional<SignedLifetime>& signatures, UnixTime now) {
  BoundTtl least = ttl_as_sent(entry);
  if (signatures) least.lower_to(signatures->ttl, TtlBound::signature);
  // min-ttl does not apply to proofs, which would then deny names that have since been added.
  if (entry.rank != Rank::authority) least.ttl = std::max(least.ttl, settings.min_ttl);
  least.lower_to(longest_ttl_for(entry, settings), TtlBound::configured);
  if (signatures) {
    least.lower_to(std::max(signatures->expiration - now, Ttl{}), TtlBound::signature);
    entry.signatures_expire = signatures->expiration;
  }
  if (entry.only_soa_is_bogus) {
    // The chain of trust uses its proof, which must not outlive its TTL.
    least.lower_to(bogus_lifetime, TtlBound::configured);
  } else if (entry.verdict.is_bogus()) {  // Its own TTL is not to be trusted either: RFC 4035 §4.7.
    least = {bogus_lifetime, TtlBound::configured};
  }
  entry.lifetime = {now, least.ttl};
  entry.bound = least.bound;
}

std::string_view to_string(TtlBound bound) {
  switch (bound) {
    case TtlBound::own_ttl:
      return "the record's own TTL";
    case TtlBound::soa_ttl:
      return "the SOA's TTL";
    case TtlBound::soa_minimum:
      return "the SOA's MINIMUM";
    case TtlBound::signature:
      return "the signature's remaining life";
    case TtlBound::configured:
      return "the configured limit";
  }
  return "unknown";
}

}  // namespace anamed
