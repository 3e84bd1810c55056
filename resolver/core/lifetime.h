#pragma once

#include "cache/entry.h"
#include "resolver/settings.h"

namespace anamed {

inline constexpr Ttl bogus_lifetime = 60s;
// How long CD clients are given what has not passed validation, and so may be forged. With the time
// that a reply can be under way, that is less than a minute.
inline constexpr Ttl unchecked_lifetime = 30s;
inline constexpr Ttl stale_ttl = 30s;  // RFC 8767 §4

// A TTL, and which limit it is.
struct BoundTtl {
  void lower_to(Ttl other, TtlBound why) {
    if (other < ttl) *this = {other, why};
  }

  Ttl ttl;
  TtlBound bound = TtlBound::own_ttl;
};

// What the signatures under an entry allow: RFC 4035 §5.3.3.
struct SignedLifetime {
  Ttl ttl = Ttl::max();
  UnixTime expiration = UnixTime::max();
};

// The least of the SOA's TTL and its MINIMUM: RFC 2308 §5, RFC 9077 §3.
BoundTtl negative_ttl(const RrSet& soa);

// The least TTL that the authority sent with an entry.
BoundTtl ttl_as_sent(const Entry& entry);

Ttl longest_ttl_for(const Entry& entry, const ResolverSettings& settings);  // By the settings.

void set_lifetime(Entry& entry, const ResolverSettings& settings,
                  const std::optional<SignedLifetime>& signatures, UnixTime now);

std::string_view to_string(TtlBound bound);

}  // namespace anamed
