#pragma once

#include "resolver/lookup/lookup.h"

namespace anamed {

inline constexpr Duration aname_patience = 1s;
inline constexpr Ttl short_sibling_ttl = 5s;  // For siblings that should soon be replaced.

// The steps from a name to its data or its denial.
struct Chain {
  bool has_failed() const { return !reasons.empty(); }  // A list may answer REFUSED, and not fail.
  const RrSet* final_rrset() const;                     // Null for a denial or a failure.
  Security security() const;                            // That of the least secure step.

  RrType type = RrType::none;  // That was asked for.
  std::vector<ChainStep> steps;
  std::vector<Name> names;  // Each that was looked up, in order.
  Rcode rcode = Rcode::no_error;
  std::vector<Reason> reasons;  // Why it has failed, where it has.
  ClientView view{};  // At the end: a name that is allowed lifts the lists for all that follow it.
};

// Follows CNAME and DNAME. An ANAME is left beside the last step's addresses.
Task<Chain> follow_chain(Context context, Question question, LookupOptions options);

// Follows ANAME too, ignoring siblings: draft-ietf-dnsop-aname-04 §3, steps 1 to 3.
// `before` are the names that led here, which count towards loops and the limit on aliases.
Task<Chain> follow_target_chain(Context context, Question target, LookupOptions options,
                                std::vector<Name> before);

// Lets response-IP triggers and rebinding protection replace the addresses that a chain ends in.
// True if a trigger put a CNAME there, which follow_screened_alias then follows.
bool screen_addresses(const Context& context, Chain& chain);
Task<Chain> follow_screened_alias(Context context, Chain chain, LookupOptions options);

}  // namespace anamed
