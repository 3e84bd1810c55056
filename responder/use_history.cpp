#include "responder/use_history.h"

#include <algorithm>

namespace anamed {
namespace {

// A fetch is worth it if it has this chance of sparing a client a wait.
constexpr int least_chance_percent = 30;
constexpr int least_like_gaps = 2;

}  // namespace

void UseHistory::add_use(Ttl gap) {
  std::shift_right(gaps_.begin(), gaps_.end(), 1);
  std::shift_right(types_.begin(), types_.end(), 1);
  gaps_.front() = static_cast<std::uint16_t>(std::clamp<Ttl::rep>(gap.count(), 0, UINT16_MAX));
  types_.front() = 0;
  if (count_ < gaps_kept) ++count_;
}

void UseHistory::add_types(Types types) {
  if (gaps_.front() < UINT16_MAX) types_.front() |= types;  // A longer gap's length is not known.
}

bool UseHistory::is_use_likely(Types type, Ttl from, Ttl lifetime) const {
  int lasted = 1;  // The present gap, which may be longer than any so far.
  int ended_within = 0;
  for (std::size_t at = 0; at < count_; ++at) {
    if (Ttl{gaps_[at]} < from) continue;
    ++lasted;
    if (Ttl{gaps_[at]} < from + lifetime && (types_[at] & type) != 0) ++ended_within;
  }
  return ended_within >= least_like_gaps && 100 * ended_within >= least_chance_percent * lasted;
}

std::optional<Ttl> UseHistory::time_to_fetch(Types type, Ttl earliest, Ttl lifetime) const {
  if (count_ < least_like_gaps) return std::nullopt;
  if (is_use_likely(type, earliest, lifetime)) return earliest;
  std::optional<Ttl> best;
  for (std::size_t at = 0; at < count_; ++at) {
    const Ttl gap{gaps_[at]};
    const Ttl shortly_before = gap - std::max(std::min(lifetime / 4, gap / 10), 1s);
    if (shortly_before > earliest && (!best || shortly_before < *best) &&
        is_use_likely(type, shortly_before, lifetime))
      best = shortly_before;
  }
  return best;
}

}  // namespace anamed
