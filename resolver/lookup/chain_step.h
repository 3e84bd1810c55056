#pragma once

#include "resolver/answer.h"
#include "resolver/core/fetch_result.h"

namespace anamed {

using RrSetPointer = std::shared_ptr<const RrSet>;

// One step of an alias chain as it stands now, wherever it came from.
struct ChainStep {
  static ChainStep from_entry(const EntryPointer& entry, Source source, Ttl ttl);
  static ChainStep from_policy(LocalAnswer answer);

  bool is_signed() const;
  Ttl original_ttl() const;  // As the zone has it, where a signature or the authority tells.

  Rcode rcode = Rcode::no_error;
  RrSetPointer rrset;  // The type asked, a CNAME or a DNAME. Null for a denial.
  RrSetPointer aname;
  std::vector<RrSetPointer> authority;
  Security security = Security::insecure;
  Source source = Source::local;
  Ttl ttl{};                                     // What is left.
  Ttl lifetime{};                                // What it began with.
  UnixTime signatures_expire = UnixTime::max();  // Neither AD nor a TTL may outlast this.
  std::vector<Reason> reasons;
  Name zone;  // As in its Entry; the root for what policy says.
  bool is_aname_probed = false;
};

// Part of an entry, which it keeps alive.
inline RrSetPointer part_of(const EntryPointer& entry, const RrSet& rrset) {
  return {entry, &rrset};
}

RrSetPointer with_owner(const RrSet& rrset, NameView owner);

}  // namespace anamed
