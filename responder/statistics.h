#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "policy/mac_address.h"
#include "resolver/answer.h"
#include "responder/query_handler.h"

namespace anamed {

// How a query ended.
struct QueryResult {
  Rcode rcode = Rcode::no_error;
  Source source = Source::local;  // Of the answer when it was first made.
  Security security = Security::unchecked;
  AnameOutcome aname = AnameOutcome::none;
  bool from_packet_cache = false;
};

// The upper bounds of the histogram's buckets. An answer that needs no other server counts as 0.
inline constexpr std::array<Duration, 12> latency_bounds = {1ms,   2ms,   5ms,   10ms, 20ms, 50ms,
                                                            100ms, 200ms, 500ms, 1s,   2s,   5s};

// One line of a breakdown: {"NXDOMAIN", 12}.
struct Tally {
  std::string label;
  std::uint64_t count = 0;

  bool operator==(const Tally&) const = default;
};

using ListHits = std::map<std::string, std::uint64_t, std::less<>>;  // By the list's name.

// Totals since the start; only the last three members are present values. Each array is indexed by
// its enumeration.
struct ResponderStatistics {
  static constexpr std::size_t rcode_count = 24;
  static constexpr std::size_t ede_count = 32;

  void count(ClientTransport transport, const QueryResult& outcome, Duration took);
  void count(Ede code);  // A forwarder's code beyond those that we know counts as Ede::other.
  void count_hit(std::string_view list);  // Allocates only for the first.
  ResponderStatistics& operator+=(const ResponderStatistics& other);

  std::uint64_t queries() const;  // All that got a reply.
  // With the labels that users see. Each list has a bounded length.
  std::vector<Tally> by_transport() const;
  std::vector<Tally> by_rcode(std::optional<ClientTransport> only = std::nullopt) const;
  std::vector<Tally> by_source() const;  // "ready" is the label of packet_cache_hits.
  std::vector<Tally> by_verdict() const;
  std::vector<Tally> by_ede() const;  // The label is the number.
  std::vector<Tally> by_aname() const;

  // By transport, then by rcode.
  std::array<std::array<std::uint64_t, rcode_count>, client_transport_count> replies{};
  std::array<std::uint64_t, 6> sources{};
  // Each reply counts in exactly one of `sources` and these two. Local, blocked and stale answers
  // count in `sources` even when the packet cache had them.
  std::uint64_t packet_cache_hits = 0;
  std::uint64_t failed = 0;  // SERVFAIL
  std::array<std::uint64_t, 4> verdicts{};
  std::array<std::uint64_t, ede_count> errors{};
  std::array<std::uint64_t, 8> anames{};
  std::array<std::uint64_t, latency_bounds.size() + 1> latencies{};  // Not cumulative.
  std::uint64_t latency_microseconds = 0;
  std::uint64_t ignored = 0;  // Responses, and packets shorter than a header: no reply is sent.
  std::uint64_t truncated = 0;
  std::uint64_t overloaded = 0;
  std::uint64_t prefetches = 0;    // Expected questions that were put to servers.
  std::uint64_t rate_limited = 0;  // Refused or dropped.
  ListHits list_hits;

  std::uint64_t waiting = 0;
  std::uint64_t packet_cache_entries = 0;
  std::uint64_t packet_cache_bytes = 0;
};

struct RecentQuery {
  std::uint64_t sequence = 0;  // Counts from 1 in each responder.
  UnixTime time;
  Instant instant;  // Orders the queries of several threads.
  IpAddress client;
  ClientTransport transport = ClientTransport::udp;
  Question question;
  QueryResult outcome;
  Duration took{};
  std::vector<Reason> reasons;
  std::optional<MacAddress> mac;  // If a trusted router gave it.
};

inline constexpr std::size_t max_recent_queries = 1024;
inline constexpr std::size_t top_list_size = 20;

// The commonest of the last 12 to 24 hours, most first. A count may be too low, never too high.
struct TopLists {
  TopLists& operator+=(const TopLists& other);

  std::vector<Tally> names;
  std::vector<Tally> blocked;
  std::vector<Tally> clients;
};

std::string_view to_string(ClientTransport transport);  // "udp"
bool counts_as_packet_cache_hit(const QueryResult& outcome);
std::string_view source_label(const QueryResult& outcome);  // As in by_source.

}  // namespace anamed
