#include "dns/rrset.h"

#include <algorithm>

#include "dns/wire_reader.h"

namespace anamed {
namespace {

std::vector<std::string_view> sorted_rdatas(const RdataList& list) {
  std::vector<std::string_view> rdatas;
  rdatas.reserve(list.size());
  for (const ByteView rdata : list) rdatas.push_back(as_text(rdata));
  std::sort(rdatas.begin(), rdatas.end());
  return rdatas;
}

}  // namespace

std::optional<RdataList> RdataList::from_packed(ByteView packed) {
  RdataList list;
  WireReader reader(packed);
  for (; reader.remaining() > 0; ++list.count_) reader.read_bytes(reader.read_u16());
  if (reader.has_failed()) return std::nullopt;
  list.packed_ = as_text(packed);
  return list;
}

void RdataList::add(ByteView rdata) { add_joined({rdata}); }

void RdataList::add_joined(std::initializer_list<ByteView> parts) {
  std::size_t size = 0;
  for (const ByteView part : parts) size += part.size();
  if (packed_.empty()) packed_.reserve(2 + size);
  packed_.push_back(static_cast<char>(size >> 8));
  packed_.push_back(static_cast<char>(size));
  for (const ByteView part : parts) packed_.append(as_text(part));
  ++count_;
}

bool RdataList::contains(ByteView rdata) const {
  return std::any_of(begin(), end(), [&](ByteView ours) { return same_bytes(ours, rdata); });
}

bool RdataList::has_same_records(const RdataList& other) const {
  if (count_ != other.count_ || packed_.size() != other.packed_.size()) return false;
  return packed_ == other.packed_ || sorted_rdatas(*this) == sorted_rdatas(other);
}

const RrSet* find_rrset(std::span<const RrSet> section, NameView owner, RrType type) {
  for (const RrSet& rrset : section) {
    if (rrset.type == type && rrset.owner == owner) return &rrset;
  }
  return nullptr;
}

}  // namespace anamed
