#pragma once

#include <array>
#include <optional>

#include "base/time.h"

namespace anamed {

// The gaps between a name's latest uses, from which its next use is foreseen. One rule covers a
// device on a timer, a name that is busy while someone reads a site, and one that is busy all day.
class UseHistory {
 public:
  using Types = std::uint8_t;  // A bit for each type of question.

  void add_use(Ttl gap);        // The time since the use before.
  void add_types(Types types);  // To the latest use.
  bool is_empty() const { return count_ == 0; }

  // When an answer that lasts for `lifetime` is worth fetching, at `earliest` or later: when, of
  // the gaps that lasted so long, enough ended within that answer's life with a question of this
  // type. Both times count from the latest use. There is none past the longest gap, so fetching
  // ends when use does.
  std::optional<Ttl> time_to_fetch(Types type, Ttl earliest, Ttl lifetime) const;

 private:
  static constexpr std::size_t gaps_kept = 16;

  bool is_use_likely(Types type, Ttl from, Ttl lifetime) const;

  std::array<std::uint16_t, gaps_kept> gaps_{};  // In seconds, the latest first.
  std::array<Types, gaps_kept> types_{};
  std::uint8_t count_ = 0;
};

}  // namespace anamed
