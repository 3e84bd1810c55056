#pragma once

#include "resolver/core/context.h"

namespace anamed {

// Resolution is recursive: the validator needs keys, and the iterator needs servers' addresses.
// These are the only calls from a lower folder of resolver/ into a higher one. They are defined in
// lookup/fetch.cpp and alias/server_addresses.cpp.

// Gets one question answered by the authorities, validated and stored, whatever the cache holds.
// Identical questions share the work, and one that has just failed fails at once.
// `from_referral` is a DS or its denial that spares the query if it validates.
Task<Fetched> fetch(Context context, Question question, Purpose purpose,
                    EntryPointer from_referral = nullptr);

// The A or AAAA records of a name server. They are not validated, as a wrong address cannot forge a
// signed zone.
struct ServerAddresses {
  Rcode rcode = Rcode::no_error;
  std::shared_ptr<const RrSet> rrset;  // Null for a denial or a failure.
  Failure failure;                     // Empty unless the look-up failed.
};

Task<ServerAddresses> find_server_addresses(Context context, Question question);

// From local data or the cache. Nothing if they do not tell, or only give an alias.
std::optional<ServerAddresses> known_server_addresses(const Context& context,
                                                      const Question& question);

}  // namespace anamed
