#include "cache/replacements.h"

#include <algorithm>
#include <span>

namespace anamed {
namespace {

std::uint16_t bucket_of(NameView name) {
  return static_cast<std::uint16_t>(NameHash()(name) % Replacements::bucket_count);
}

}  // namespace

void Dependencies::add(NameView name) {
  const std::uint16_t bucket = bucket_of(name);
  if (count > buckets.size() || std::ranges::count(std::span(buckets).first(count), bucket) > 0)
    return;
  if (count < buckets.size()) buckets[count] = bucket;
  ++count;
}

void Replacements::note(NameView name) { note(latest_[bucket_of(name)]); }

void Replacements::note_all() {
  for (std::atomic<std::uint32_t>& latest : latest_) note(latest);
}

void Replacements::note(std::atomic<std::uint32_t>& latest) {
  // Another thread may have put a higher count there meanwhile, which must not be lost.
  std::uint32_t held = latest;
  while (!latest.compare_exchange_strong(held, ++count_)) {
  }
}

bool Replacements::affects(const Dependencies& dependencies) const {
  const std::uint32_t made_since = count() - dependencies.since;  // The counts may wrap.
  if (made_since == 0) return false;
  if (dependencies.count > dependencies.buckets.size()) return true;
  return std::ranges::any_of(
      std::span(dependencies.buckets).first(dependencies.count),
      [&](std::uint16_t bucket) { return latest_[bucket] - dependencies.since - 1 < made_since; });
}

}  // namespace anamed
