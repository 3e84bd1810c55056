#pragma once

#include <set>
#include <unordered_map>
#include <vector>

#include "dns/rrset.h"

namespace anamed {

// Gathers records into RRsets in the order of their first records. Duplicates are
// merged, an RRSIG joins what it covers, and an RRset's TTL is the least of them all.
class RrSetGrouper {
 public:
  explicit RrSetGrouper(std::vector<RrSet>& rrsets) : rrsets_(rrsets) {}  // Empty at first.

  // Gives the size of the list that the record joined. An RRSIG must be well formed.
  std::size_t add(NameView owner, RrType type, Ttl ttl, ByteView rdata);

 private:
  RrSet& rrset_for(NameView owner, RrType type, Ttl ttl);
  bool is_duplicate(const RrSet& rrset, const RdataList& list, ByteView rdata);

  std::vector<RrSet>& rrsets_;
  // Neither is made while a scan is quicker. Positions are by the hash of owner and type, and a
  // member is a list's number with an RDATA.
  std::optional<std::unordered_multimap<std::uint64_t, std::size_t>> positions_;
  std::optional<std::set<std::pair<std::size_t, std::string>>> large_list_members_;
};

// At a zone cut, the parent and the child each have an NSEC record. They are two RRsets, though
// they share an owner: RFC 4035 §5.3.2. Puts the child's, with its signatures, after the parent's.
void split_nsec_at_cuts(std::vector<RrSet>& rrsets);

}  // namespace anamed
