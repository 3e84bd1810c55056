#pragma once

#include <map>
#include <unordered_map>
#include <vector>

#include "base/time.h"
#include "dns/name.h"

namespace anamed {

inline constexpr Ttl longest_pool_lifetime = 24h;
// Longer than any shared record lives, so that none from before a flush outlasts it.
inline constexpr Ttl flush_memory = 3 * longest_pool_lifetime;
inline constexpr std::size_t max_pool_flushes = 4096;

struct Flush {
  bool operator==(const Flush&) const = default;

  Name name;
  bool is_of_zone = false;
  std::uint64_t number = 0;  // Above that of each flush that its node knew of.
  UnixTime made{};
};

// The pool's recent flushes. A shared record carries the number of the latest flush of its name
// that its writer knew of. So one from before a flush is told without comparing clocks, and is of
// no use to whoever puts it back.
class FlushList {
 public:
  struct Latest {
    std::uint64_t number = 0;
    Instant learned{};
  };

  // Once the list is full, it is a flush of everything, which stands for all the others.
  Flush next(NameView name, bool is_of_zone, UnixTime now) const;
  // False for one that is known, or too old, or that a later one includes.
  bool add(const Flush& flush, UnixTime now, Instant learned);
  std::vector<Flush> included_in(const Flush& later) const;
  void forget_old(UnixTime now);

  // `counts_below`: for a record that also speaks of the names below its own.
  Latest latest_of(NameView name, bool counts_below) const;
  std::vector<Flush> all() const;
  std::size_t size() const { return flushes_.size(); }

 private:
  struct Known {
    Latest latest;
    UnixTime made;
  };
  using Target = std::pair<Name, bool>;

  Latest latest_of_zones_over(NameView name) const;
  void note_in_ancestors(NameView name, Latest latest);

  std::map<Target, Known> flushes_;
  std::unordered_map<Name, Latest, NameHash, std::equal_to<>> at_or_below_;
};

}  // namespace anamed
