#include "responder/statistics.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace anamed {
namespace {

// These are reported even while their count is zero. Prometheus would otherwise first see the
// counter at 1, and miss that increase.
constexpr std::array usual_rcodes = {Rcode::no_error,        Rcode::format_error,
                                     Rcode::server_failure,  Rcode::name_error,
                                     Rcode::not_implemented, Rcode::refused};

template <typename Enum>
constexpr std::size_t index_of(Enum value) {
  return static_cast<std::size_t>(value);
}

std::uint64_t sum_of(std::span<const std::uint64_t> counts) {
  return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
}

void add_counts(std::span<std::uint64_t> to, std::span<const std::uint64_t> counts) {
  std::ranges::transform(to, counts, to.begin(), std::plus{});
}

template <typename Enum>
std::vector<Tally> labelled(std::span<const std::uint64_t> counts, std::size_t first = 0) {
  std::vector<Tally> tallies;
  for (std::size_t index = first; index < counts.size(); ++index) {
    tallies.push_back({std::string(to_string(static_cast<Enum>(index))), counts[index]});
  }
  return tallies;
}

void merge_top_list(std::vector<Tally>& into, const std::vector<Tally>& other) {
  std::map<std::string, std::uint64_t> sums;
  for (const Tally& tally : into) sums[tally.label] += tally.count;
  for (const Tally& tally : other) sums[tally.label] += tally.count;
  into.clear();
  for (const auto& [label, count] : sums) into.push_back({label, count});
  std::ranges::stable_sort(into, std::greater{}, &Tally::count);
  into.resize(std::min(into.size(), top_list_size));
}

}  // namespace

void ResponderStatistics::count(ClientTransport transport, const QueryResult& outcome,
                                Duration took) {
  ++replies[index_of(transport)][std::min(index_of(outcome.rcode), rcode_count - 1)];
  if (outcome.rcode == Rcode::server_failure) {
    ++failed;
  } else {
    ++(counts_as_packet_cache_hit(outcome) ? packet_cache_hits : sources[index_of(outcome.source)]);
  }
  ++verdicts[index_of(outcome.security)];
  ++anames[index_of(outcome.aname)];
  std::size_t bucket = 0;
  while (bucket < latency_bounds.size() && took > latency_bounds[bucket]) ++bucket;
  ++latencies[bucket];
  latency_microseconds += took.count();
}

void ResponderStatistics::count(Ede code) {
  ++errors[index_of(index_of(code) < ede_count ? code : Ede::other)];
}

void ResponderStatistics::count_hit(std::string_view list) {
  auto hits = list_hits.find(list);
  if (hits == list_hits.end()) hits = list_hits.emplace(list, 0).first;
  ++hits->second;
}

ResponderStatistics& ResponderStatistics::operator+=(const ResponderStatistics& other) {
  for (std::size_t index = 0; index < replies.size(); ++index) {
    add_counts(replies[index], other.replies[index]);
  }
  add_counts(sources, other.sources);
  add_counts(verdicts, other.verdicts);
  add_counts(errors, other.errors);
  add_counts(anames, other.anames);
  add_counts(latencies, other.latencies);
  packet_cache_hits += other.packet_cache_hits;
  failed += other.failed;
  latency_microseconds += other.latency_microseconds;
  ignored += other.ignored;
  truncated += other.truncated;
  overloaded += other.overloaded;
  prefetches += other.prefetches;
  rate_limited += other.rate_limited;
  for (const auto& [list, hits] : other.list_hits) list_hits[list] += hits;
  waiting += other.waiting;
  packet_cache_entries += other.packet_cache_entries;
  packet_cache_bytes += other.packet_cache_bytes;
  return *this;
}

std::uint64_t ResponderStatistics::queries() const { return sum_of(latencies); }

std::vector<Tally> ResponderStatistics::by_transport() const {
  std::vector<std::uint64_t> sums(replies.size());
  std::ranges::transform(replies, sums.begin(), sum_of);
  return labelled<ClientTransport>(sums);
}

std::vector<Tally> ResponderStatistics::by_rcode(std::optional<ClientTransport> only) const {
  std::array<std::uint64_t, rcode_count> sums{};
  for (std::size_t transport = 0; transport < replies.size(); ++transport) {
    if (!only || index_of(*only) == transport) add_counts(sums, replies[transport]);
  }
  std::vector<Tally> tallies;
  for (std::size_t index = 0; index < rcode_count; ++index) {
    const auto rcode = static_cast<Rcode>(index);
    if (sums[index] == 0 && std::ranges::count(usual_rcodes, rcode) == 0) continue;
    tallies.push_back({to_string(rcode), sums[index]});
  }
  return tallies;
}

std::vector<Tally> ResponderStatistics::by_source() const {
  std::vector<Tally> tallies = labelled<Source>(sources);
  tallies.insert(tallies.begin(), {"ready", packet_cache_hits});
  tallies.push_back({"failed", failed});
  return tallies;
}

std::vector<Tally> ResponderStatistics::by_verdict() const { return labelled<Security>(verdicts); }

std::vector<Tally> ResponderStatistics::by_ede() const {
  std::vector<Tally> tallies;
  for (std::size_t code = 0; code < ede_count; ++code) {
    if (errors[code] > 0) tallies.push_back({std::to_string(code), errors[code]});
  }
  return tallies;
}

std::vector<Tally> ResponderStatistics::by_aname() const {
  return labelled<AnameOutcome>(anames, index_of(AnameOutcome::substituted));
}

TopLists& TopLists::operator+=(const TopLists& other) {
  merge_top_list(names, other.names);
  merge_top_list(blocked, other.blocked);
  merge_top_list(clients, other.clients);
  return *this;
}

std::string_view to_string(ClientTransport transport) {
  constexpr auto labels = std::to_array<std::string_view>({"udp", "tcp", "tls", "https", "quic"});
  static_assert(labels.size() == client_transport_count, "give each transport a label");
  return index_of(transport) < labels.size() ? labels[index_of(transport)] : "unknown";
}

bool counts_as_packet_cache_hit(const QueryResult& outcome) {
  return outcome.from_packet_cache &&
         (outcome.source == Source::cache || outcome.source == Source::resolved ||
          outcome.source == Source::synthesized);
}

std::string_view source_label(const QueryResult& outcome) {
  if (outcome.rcode == Rcode::server_failure) return "failed";
  return counts_as_packet_cache_hit(outcome) ? "ready" : to_string(outcome.source);
}

}  // namespace anamed
