#include "dns/rrset_grouper.h"

#include <algorithm>

#include "base/hash.h"
#include "dns/rdata.h"

namespace anamed {
namespace {

constexpr std::size_t max_scanned_items = 16;

// Moves the records for which `belongs` holds.
void move_records(RdataList& from, RdataList& to, const auto& belongs) {
  const RdataList all = std::exchange(from, {});
  for (const ByteView rdata : all) (belongs(rdata) ? to : from).add(rdata);
}

bool is_apex_nsec(ByteView rdata) {
  const std::optional<Nsec> nsec = Nsec::parse(rdata);
  return nsec && nsec->types.has(RrType::soa);
}

}  // namespace

std::size_t RrSetGrouper::add(NameView owner, RrType type, Ttl ttl, ByteView rdata) {
  const bool is_signature = type == RrType::rrsig;
  RrSet& rrset = rrset_for(owner, is_signature ? RrType{load_u16(rdata.data())} : type, ttl);
  rrset.ttl = std::min(rrset.ttl, ttl);
  RdataList& list = is_signature ? rrset.signatures : rrset.rdatas;
  if (!is_duplicate(rrset, list, rdata)) list.add(rdata);
  return list.size();
}

RrSet& RrSetGrouper::rrset_for(NameView owner, RrType type, Ttl ttl) {
  const auto matches = [&](const RrSet& rrset) {
    return rrset.type == type && rrset.owner == owner;
  };
  if (rrsets_.size() <= max_scanned_items) {
    const auto found = std::find_if(rrsets_.rbegin(), rrsets_.rend(), matches);
    if (found != rrsets_.rend()) return *found;
  } else {
    if (!positions_) positions_.emplace();
    for (std::size_t i = positions_->size(); i < rrsets_.size(); ++i) {
      positions_->emplace(hash_bytes(rrsets_[i].owner.wire(), code_of(rrsets_[i].type)), i);
    }
    auto [entry, end] = positions_->equal_range(hash_bytes(owner.wire(), code_of(type)));
    for (; entry != end; ++entry) {
      if (matches(rrsets_[entry->second])) return rrsets_[entry->second];
    }
  }
  RrSet& rrset = rrsets_.emplace_back();
  rrset.owner = owner;
  rrset.type = type;
  rrset.ttl = ttl;
  return rrset;
}

bool RrSetGrouper::is_duplicate(const RrSet& rrset, const RdataList& list, ByteView rdata) {
  if (list.size() < max_scanned_items) return list.contains(rdata);
  if (!large_list_members_) large_list_members_.emplace();
  const std::size_t list_id = 2 * (&rrset - rrsets_.data()) + (&list == &rrset.rdatas ? 1 : 2);
  const auto note = [&](ByteView member) {
    return large_list_members_->emplace(list_id, as_text(member)).second;
  };
  if (list.size() == max_scanned_items) std::for_each(list.begin(), list.end(), note);
  return !note(rdata);
}

void split_nsec_at_cuts(std::vector<RrSet>& rrsets) {
  const auto is_merged = [](const RrSet& rrset) {
    return rrset.type == RrType::nsec && rrset.rdatas.size() == 2 &&
           std::ranges::count_if(rrset.rdatas, is_apex_nsec) == 1;
  };
  if (std::ranges::none_of(rrsets, is_merged)) return;
  for (RrSet& rrset : std::exchange(rrsets, {})) {
    RrSet child{.owner = rrset.owner, .type = rrset.type, .ttl = rrset.ttl};
    if (is_merged(rrset)) {
      move_records(rrset.rdatas, child.rdatas, is_apex_nsec);
      move_records(rrset.signatures, child.signatures, [&](ByteView rdata) {
        const std::optional<Rrsig> signature = Rrsig::parse(rdata);
        return signature && signature->signer == child.owner;
      });
    }
    rrsets.push_back(std::move(rrset));
    if (!child.rdatas.empty()) rrsets.push_back(std::move(child));
  }
}

}  // namespace anamed
