#pragma once

#include <array>
#include <deque>
#include <span>

#include "daemon/control/json_text.h"
#include "responder/statistics.h"

namespace anamed {

// What the charts show: the last ten minutes, hour and day, in memory.
class History {
 public:
  static constexpr Duration finest_step = 10s;

  static constexpr std::size_t figure_count = 8;
  using Figures = std::array<std::uint64_t, figure_count>;  // The query log stores them too.

  struct Range {
    std::string_view name;
    Duration step;
    std::deque<Figures> periods;
    UnixTime last_start;
  };

  static std::vector<Range> empty_ranges();
  static void count(Figures& figures, const QueryResult& result, Duration took);
  static Json to_json(std::span<const Range> ranges);

  explicit History(Instant start);

  // What the totals have gained goes to the period in which the previous call fell, so call this
  // at the start of each period at least.
  void add(const ResponderStatistics& totals, Instant now);
  void skip_to(Instant now) { add(totals_, now); }  // Over a time with no replies.
  Duration rest_of_period() const { return finest_step - elapsed_ % finest_step; }

  // For each range, its periods, oldest first. `now` is the wall time of the latest `add`.
  Json to_json(UnixTime now) const;

 private:
  void add(Figures totals, Instant now);
  static Figures figures_of(const ResponderStatistics& totals);

  Instant start_;
  Duration elapsed_{};
  Figures totals_{};
  std::vector<Range> ranges_;
};

}  // namespace anamed
