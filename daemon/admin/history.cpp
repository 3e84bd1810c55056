#include "daemon/admin/history.h"

#include <nlohmann/json.hpp>

namespace anamed {
namespace {

// The second to the sixth add up to the first.
constexpr std::array figure_names = {"queries", "cached", "local",  "resolved",
                                     "blocked", "failed", "secure", "microseconds"};

enum FigureIndex : std::uint8_t {
  queries_figure,
  cached_figure,
  local_figure,
  resolved_figure,
  blocked_figure,
  failed_figure,
  secure_figure,
  microseconds_figure
};

FigureIndex figure_for(Source source) {
  if (source == Source::local) return local_figure;
  if (source == Source::resolved) return resolved_figure;
  return source == Source::blocked ? blocked_figure : cached_figure;
}

}  // namespace

History::History(Instant start) : start_(start), ranges_(empty_ranges()) {}

std::vector<History::Range> History::empty_ranges() {
  return {{"minutes", finest_step, std::deque<Figures>(60)},
          {"hour", 1min, std::deque<Figures>(60)},
          {"day", 20min, std::deque<Figures>(72)}};
}

void History::count(Figures& figures, const QueryResult& result, Duration took) {
  ++figures[queries_figure];
  if (result.rcode == Rcode::server_failure) {
    ++figures[failed_figure];
  } else {
    ++figures[counts_as_packet_cache_hit(result) ? cached_figure : figure_for(result.source)];
  }
  if (result.security == Security::secure) ++figures[secure_figure];
  figures[microseconds_figure] += static_cast<std::uint64_t>(took.count());
}

History::Figures History::figures_of(const ResponderStatistics& totals) {
  Figures figures{};
  figures[queries_figure] = totals.queries();
  figures[cached_figure] = totals.packet_cache_hits;
  for (std::size_t source = 0; source < totals.sources.size(); ++source) {
    figures[figure_for(static_cast<Source>(source))] += totals.sources[source];
  }
  figures[failed_figure] = totals.failed;
  figures[secure_figure] = totals.verdicts[static_cast<std::size_t>(Security::secure)];
  figures[microseconds_figure] = totals.latency_microseconds;
  return figures;
}

void History::add(const ResponderStatistics& totals, Instant now) { add(figures_of(totals), now); }

void History::add(Figures totals, Instant now) {
  const Figures before = std::exchange(totals_, totals);
  const Duration earlier = std::exchange(elapsed_, now - start_);
  for (Range& range : ranges_) {
    for (std::size_t index = 0; index < figure_count; ++index) {
      range.periods.back()[index] += totals_[index] - before[index];
    }
    const auto begun = static_cast<std::size_t>(elapsed_ / range.step - earlier / range.step);
    for (std::size_t count = std::min(begun, range.periods.size()); count > 0; --count) {
      range.periods.pop_front();
      range.periods.emplace_back();
    }
  }
}

Json History::to_json(UnixTime now) const {
  std::vector<Range> ranges = ranges_;
  for (Range& range : ranges)
    range.last_start = std::chrono::floor<Ttl>(now - elapsed_ % range.step);
  return to_json(ranges);
}

Json History::to_json(std::span<const Range> ranges) {
  Json all;
  for (const Range& range : ranges) {
    Json& periods = all[std::string(range.name)];
    Duration age = std::ssize(range.periods) * range.step;
    for (const Figures& figures : range.periods) {
      age -= range.step;
      Json& period = periods.emplace_back();
      period["time"] = (range.last_start.time_since_epoch() - age) / 1s;
      for (std::size_t index = 0; index < figure_count; ++index) {
        period[figure_names[index]] = figures[index];
      }
    }
  }
  return all;
}

}  // namespace anamed
