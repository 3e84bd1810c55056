#include "daemon/admin/metrics.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/version.h"

namespace anamed {
namespace {

class MetricsText {
 public:
  // Samples that follow belong to it.
  void family(std::string_view name, std::string_view help) {
    family(name, name.ends_with("_total") ? "counter" : "gauge", help);
  }
  void family(std::string_view name, std::string_view type, std::string_view help) {
    name_ = fmt::format("anamed_{}", name);
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help, type);
  }

  template <typename Number>
  void sample(std::string_view suffix, Number value) {
    text_ += fmt::format("{}{} {}\n", name_, suffix, value);
  }

  void single(std::string_view name, std::string_view help, std::uint64_t value) {
    family(name, help);
    sample("", value);
  }

  void labelled(std::string_view name, std::string_view help, std::string_view label,
                const std::vector<Tally>& tallies) {
    family(name, help);
    for (const Tally& tally : tallies) {
      sample(fmt::format(R"({{{}="{}"}})", label, tally.label), tally.count);
    }
  }

  std::string take() { return std::move(text_); }

 private:
  std::string name_;
  std::string text_;
};

double in_seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

void add_query_metrics(MetricsText& text, const ResponderStatistics& replies) {
  text.family("queries_total", "Queries that got a reply.");
  for (std::size_t index = 0; index < client_transport_count; ++index) {
    const auto transport = static_cast<ClientTransport>(index);
    for (const Tally& rcode : replies.by_rcode(transport)) {
      text.sample(
          fmt::format(R"({{transport="{}",rcode="{}"}})", to_string(transport), rcode.label),
          rcode.count);
    }
  }
  text.labelled("answers_total", "Replies by where they came from.", "source", replies.by_source());
  text.labelled("verdicts_total", "Replies by DNSSEC verdict.", "verdict", replies.by_verdict());
  text.labelled("extended_errors_total", "Reasons by RFC 8914 code.", "code", replies.by_ede());
  text.labelled("aname_total", "Replies that met an ANAME.", "outcome", replies.by_aname());
  text.single("ignored_total", "Responses and scraps, which get no reply.", replies.ignored);
  text.single("truncated_total", "Replies with TC set.", replies.truncated);
  text.single("overloaded_total", "Queries failed because too many waited.", replies.overloaded);
  text.single("rate_limited_total", "Queries refused or dropped at the rate limit.",
              replies.rate_limited);
  text.single("fetched_ahead_total", "Questions fetched before a client asked.",
              replies.prefetches);
  text.single("waiting_requests", "Queries and refreshes that wait for a server.", replies.waiting);

  text.family("reply_seconds", "histogram", "Time that queries waited for their answers.");
  std::uint64_t count = 0;
  for (std::size_t bucket = 0; bucket < latency_bounds.size(); ++bucket) {
    count += replies.latencies[bucket];
    text.sample(fmt::format(R"(_bucket{{le="{}"}})", in_seconds(latency_bounds[bucket])), count);
  }
  text.sample(R"(_bucket{le="+Inf"})", replies.queries());
  text.sample("_sum", in_seconds(Duration(replies.latency_microseconds)));
  text.sample("_count", replies.queries());
}

void add_upstream_metrics(MetricsText& text, const ResolverCounters& work,
                          const ResolverHealth& health) {
  text.labelled("upstream_queries_total", "Queries sent to other servers.", "transport",
                {{"udp", work.queries_udp},
                 {"tcp", work.queries_tcp},
                 {"tls", work.queries_tls},
                 {"https", work.queries_https}});
  text.labelled("upstream_failures_total", "Upstream exchanges that went wrong.", "kind",
                {{"timeout", work.timeouts},
                 {"network_error", work.network_errors},
                 {"unusable_reply", work.unusable_replies},
                 {"mismatched_reply", work.mismatched_replies}});
  text.single("upstream_servers", "Servers whose state is remembered.", health.servers_known);
  text.single("upstream_servers_down", "Those that do not reply.", health.servers_down);
  std::vector<Tally> conditions = {{"roots_unreachable", health.roots_unreachable},
                                   {"ipv6_unreachable", health.ipv6_unreachable}};
  for (const Why why : {Why::uplink_down, Why::port_intercepted, Why::clock_behind}) {
    conditions.push_back(
        {std::string(to_string(why)), std::ranges::count(health.warnings, why, &Reason::why) > 0});
  }
  text.labelled("trouble", "1 while the condition lasts.", "condition", conditions);
  text.single("merged_questions_total", "Questions that joined another.", work.merged_questions);
  text.single("refreshes_total", "Entries fetched again before they expired.", work.refreshes);
  text.labelled("dnssec_operations_total", "Cryptographic work.", "kind",
                {{"signature_check", work.signature_checks},
                 {"digest", work.digests},
                 {"hash_round", work.hash_rounds}});
}

void add_cache_metrics(MetricsText& text, const CacheUsage& cache,
                       const ResponderStatistics& replies) {
  text.single("cache_entries", "Entries in the cache.", cache.entries);
  text.single("cache_used_bytes", "What they take.", cache.bytes_used);
  text.single("cache_limit_bytes", "The setting cache.size.", cache.bytes_limit);
  text.single("cache_evictions_total", "Entries dropped to make room.", cache.evictions);
  text.single("cache_written_bytes_total", "Written to the cache's file.", cache.bytes_written);
  text.single("cache_on_disk", "1 while the cache can use its file.", cache.is_on_disk);
  text.single("ready_replies", "Finished replies in memory.", replies.packet_cache_entries);
  text.single("ready_replies_bytes", "What they take.", replies.packet_cache_bytes);
}

void add_shared_cache_metrics(MetricsText& text, const SharedCacheUsage& shared) {
  if (!shared.is_on) return;
  text.single("shared_cache_up", "1 while look-ups go to the shared cache.", shared.is_up);
  text.labelled("shared_cache_lookups_total", "Look-ups in the shared cache.", "outcome",
                {{"hit", shared.hits}, {"miss", shared.misses}, {"failed", shared.failures}});
  text.labelled("shared_cache_records_total", "Records to and from it.", "outcome",
                {{"written", shared.written},
                 {"dropped", shared.dropped},
                 {"taken", shared.taken},
                 {"bad", shared.bad},
                 {"foreign", shared.foreign},
                 {"outdated", shared.outdated}});
  text.single("shared_cache_flushes_total", "Flushes by other nodes.", shared.flushes);
}

void add_listener_metrics(MetricsText& text, const ListenerCounters& listeners) {
  text.single("connections", "Open connections of DNS clients.", listeners.connections_open);
  text.single("connections_accepted_total", "All that were accepted.",
              listeners.connections_accepted);
  text.labelled("listener_problems_total", "What clients lost or got wrong.", "kind",
                {{"connection_shed", listeners.connections_shed},
                 {"connection_timed_out", listeners.connections_timed_out},
                 {"tls_failure", listeners.tls_failures},
                 {"http_error", listeners.http_errors},
                 {"quic_error", listeners.quic_errors},
                 {"proxy_error", listeners.proxy_errors},
                 {"udp_reply_dropped", listeners.udp_replies_dropped}});
}

}  // namespace

std::string to_metrics(const Snapshot& snapshot) {
  MetricsText text;
  text.labelled("build_info", "Always 1.", "version", {{std::string(version()), 1}});
  text.single("uptime_seconds", "Time since the start.", snapshot.uptime.count());
  add_query_metrics(text, snapshot.responder);
  add_upstream_metrics(text, snapshot.resolver, snapshot.health);
  add_cache_metrics(text, snapshot.cache, snapshot.responder);
  add_shared_cache_metrics(text, snapshot.shared_cache);
  add_listener_metrics(text, snapshot.listeners);
  text.single("query_log_bytes", "What the query log takes on disk.", snapshot.query_log_bytes);
  text.single("query_log_dropped_total", "Queries that it lost to a slow or failing disk.",
              snapshot.query_log_dropped);
  text.labelled("dnstap_frames_total", "dnstap frames by their fate.", "outcome",
                {{"written", snapshot.dnstap_written}, {"dropped", snapshot.dnstap_dropped}});
  text.single("draining", "1 while health checks are failed on purpose.", snapshot.is_draining);
  text.single("follow_failing", "1 while the first box's settings cannot be followed.",
              snapshot.has_follow_problem);
  return text.take();
}

}  // namespace anamed
