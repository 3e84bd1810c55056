#pragma once

#include "daemon/shared_cache/settings.h"
#include "net/listeners.h"
#include "resolver/resolver.h"
#include "responder/statistics.h"

namespace anamed {

// A counter's name for users, and where it is kept.
template <typename Counters>
struct CounterField {
  const char* name;
  std::uint64_t Counters::* member;
};

inline constexpr auto resolver_counter_fields = std::to_array<CounterField<ResolverCounters>>({
    {"queries_udp", &ResolverCounters::queries_udp},
    {"queries_tcp", &ResolverCounters::queries_tcp},
    {"queries_tls", &ResolverCounters::queries_tls},
    {"queries_https", &ResolverCounters::queries_https},
    {"timeouts", &ResolverCounters::timeouts},
    {"network_errors", &ResolverCounters::network_errors},
    {"unusable_replies", &ResolverCounters::unusable_replies},
    {"mismatched_replies", &ResolverCounters::mismatched_replies},
    {"merged_questions", &ResolverCounters::merged_questions},
    {"refreshes", &ResolverCounters::refreshes},
    {"signature_checks", &ResolverCounters::signature_checks},
    {"digests", &ResolverCounters::digests},
    {"hash_rounds", &ResolverCounters::hash_rounds},
});

inline constexpr auto listener_counter_fields = std::to_array<CounterField<ListenerCounters>>({
    {"connections_open", &ListenerCounters::connections_open},
    {"connections_accepted", &ListenerCounters::connections_accepted},
    {"connections_shed", &ListenerCounters::connections_shed},
    {"connections_timed_out", &ListenerCounters::connections_timed_out},
    {"tls_failures", &ListenerCounters::tls_failures},
    {"http_errors", &ListenerCounters::http_errors},
    {"quic_errors", &ListenerCounters::quic_errors},
    {"proxy_errors", &ListenerCounters::proxy_errors},
    {"udp_replies_dropped", &ListenerCounters::udp_replies_dropped},
});

// The figures of all workers together.
struct Snapshot {
  void add(const ResolverCounters& counters);
  void add(const ListenerCounters& counters);
  void add(const ResolverHealth& other);  // Whatever any worker finds wrong.

  ResponderStatistics responder;
  ResolverCounters resolver;
  ResolverHealth health;
  ListenerCounters listeners;
  CacheUsage cache;
  SharedCacheUsage shared_cache;
  std::uint64_t query_log_bytes = 0;
  std::uint64_t query_log_dropped = 0;
  std::uint64_t dnstap_written = 0;
  std::uint64_t dnstap_dropped = 0;
  bool is_draining = false;
  bool has_follow_problem = false;
  Ttl uptime{};
};

}  // namespace anamed
