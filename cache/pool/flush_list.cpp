#include "cache/pool/flush_list.h"

#include <algorithm>

namespace anamed {
namespace {

void raise_to(FlushList::Latest& latest, const FlushList::Latest& other) {
  latest = {std::max(latest.number, other.number), std::max(latest.learned, other.learned)};
}

}  // namespace

Flush FlushList::next(NameView name, bool is_of_zone, UnixTime now) const {
  // The time keeps numbers rising when all earlier flushes have been forgotten.
  const auto by_time = static_cast<std::uint64_t>(now.time_since_epoch().count()) << 16;
  const std::uint64_t number = std::max(latest_of(NameView(), true).number + 1, by_time);
  if (size() >= max_pool_flushes) return {Name(), true, number, now};
  return {name, is_of_zone, number, now};
}

bool FlushList::add(const Flush& flush, UnixTime now, Instant learned) {
  const Latest known =
      flush.is_of_zone ? latest_of_zones_over(flush.name) : latest_of(flush.name, false);
  if (flush.number <= known.number || flush.made + flush_memory <= now) return false;
  for (const Flush& earlier : included_in(flush))
    flushes_.erase({earlier.name, earlier.is_of_zone});
  flushes_[{flush.name, flush.is_of_zone}] = {{flush.number, learned}, flush.made};
  note_in_ancestors(flush.name, {flush.number, learned});
  return true;
}

std::vector<Flush> FlushList::included_in(const Flush& later) const {
  std::vector<Flush> included;
  for (auto each = flushes_.lower_bound({later.name, false}); each != flushes_.end(); ++each) {
    const auto& [name, is_of_zone] = each->first;
    if (later.is_of_zone ? !name.is_within(later.name) : name != later.name || is_of_zone) break;
    const std::uint64_t number = each->second.latest.number;
    if (number < later.number) included.push_back({name, is_of_zone, number, each->second.made});
  }
  return included;
}

void FlushList::forget_old(UnixTime now) {
  const auto is_old = [&](const auto& each) { return each.second.made + flush_memory <= now; };
  const bool has_leftovers = at_or_below_.size() > 16 * max_pool_flushes;
  if (std::erase_if(flushes_, is_old) == 0 && !has_leftovers) return;
  at_or_below_.clear();
  for (const auto& [target, known] : flushes_) note_in_ancestors(target.first, known.latest);
}

FlushList::Latest FlushList::latest_of(NameView name, bool counts_below) const {
  if (flushes_.empty()) return {};
  Latest latest = latest_of_zones_over(name);
  if (counts_below) {
    if (const auto found = at_or_below_.find(name); found != at_or_below_.end())
      raise_to(latest, found->second);
  } else if (const auto found = flushes_.find({name, false}); found != flushes_.end()) {
    raise_to(latest, found->second.latest);
  }
  return latest;
}

FlushList::Latest FlushList::latest_of_zones_over(NameView name) const {
  Latest latest;
  for (std::size_t labels = 0; labels <= name.label_count(); ++labels) {
    const NameView zone = name.suffix(labels);
    if (!at_or_below_.contains(zone)) break;
    if (const auto found = flushes_.find({zone, true}); found != flushes_.end())
      raise_to(latest, found->second.latest);
  }
  return latest;
}

std::vector<Flush> FlushList::all() const {
  std::vector<Flush> flushes;
  flushes.reserve(size());
  for (const auto& [target, known] : flushes_)
    flushes.push_back({target.first, target.second, known.latest.number, known.made});
  return flushes;
}

void FlushList::note_in_ancestors(NameView name, Latest latest) {
  for (std::size_t labels = 0; labels <= name.label_count(); ++labels)
    raise_to(at_or_below_[name.suffix(labels)], latest);
}

}  // namespace anamed
