#include "daemon/control/reports.h"

#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/log_queue.h"
#include "daemon/control/settings_report.h"
#include "daemon/devices/device_verbs.h"
#include "daemon/explain/deciding_rule.h"
#include "daemon/follow/follow_verbs.h"
#include "daemon/query_log/log_verbs.h"
#include "daemon/serve/service.h"
#include "daemon/version.h"
#include "dns/rdata.h"

namespace anamed {
namespace {

constexpr Duration tail_lease = 10s;

template <typename Items, typename Convert>
Json array_of(const Items& items, Convert convert) {
  Json array = Json::array();
  for (const auto& item : items) array.push_back(std::invoke(convert, item));
  return array;
}

Json unix_seconds(UnixTime time) { return time.time_since_epoch().count(); }

Json counts_by_label(const std::vector<Tally>& tallies) {
  Json counts = Json::object();
  for (const Tally& tally : tallies) counts[tally.label] = tally.count;
  return counts;
}

template <typename Counters, typename Fields>
Json counters_to_json(const Counters& counters, const Fields& fields) {
  Json counts = Json::object();
  for (const auto& field : fields) counts[field.name] = counters.*field.member;
  return counts;
}

Json usage_to_json(const CacheUsage& usage) {
  return {{"entries", usage.entries},
          {"bytes_used", usage.bytes_used},
          {"bytes_limit", usage.bytes_limit},
          {"bytes_written", usage.bytes_written},
          {"evictions", usage.evictions},
          {"on_disk", usage.is_on_disk},
          {"durable_points", usage.durable_points},
          {"journal_bytes_written", usage.journal_bytes_written}};
}

Json usage_to_json(const SharedCacheUsage& usage) {
  if (!usage.is_on) return nullptr;
  return {{"server", usage.server},  {"up", usage.is_up},        {"problem", usage.problem},
          {"hits", usage.hits},      {"misses", usage.misses},   {"failures", usage.failures},
          {"taken", usage.taken},    {"written", usage.written}, {"dropped", usage.dropped},
          {"bad", usage.bad},        {"foreign", usage.foreign}, {"outdated", usage.outdated},
          {"flushes", usage.flushes}};
}

Json dnssec_to_json(const Service& service) {
  const RuntimeFacts& facts = service.facts();
  const UnixTime now = service.thread().loop().wall();
  const auto key_to_json = [](const TrackedKey& key) {
    return Json{{"tag", key_tag(key.dnskey)}, {"state", to_string(key.state)}};
  };
  const auto anchor_to_json = [&](const auto& negative) {
    return Json{{"name", negative.first.to_string()},
                {"seconds_left", (negative.second - now).count()}};
  };
  const EntryPoints* anchor = tracked_anchor(service.config());
  const TrackedKeys& tracked = facts.root_keys;
  const bool is_in_use = anchor != nullptr && stable_digest(*anchor) == tracked.anchors_digest;
  return {{"validate", service.config().resolver.validate},
          {"root_keys", is_in_use ? array_of(tracked.keys, key_to_json) : Json::array()},
          {"negative_anchors", array_of(facts.negative_anchors.ends, anchor_to_json)}};
}

Json pause_to_json(const std::pair<const Pauses::Who, Duration>& pause) {
  return {{"client", pause.first ? Json(pause.first->to_string()) : Json()},
          {"seconds_left", std::chrono::ceil<Ttl>(pause.second).count()}};
}

Json named_queries_to_json(const Service& service, const std::vector<RecentQuery>& queries) {
  return array_of(queries, [&](const RecentQuery& query) {
    Json json = query_to_json(query);
    add_client_fields(json, name_client({query.client, query.mac}, *service.devices().directory()));
    return json;
  });
}

// The cursor has the last sequence number seen of each worker, and is moved past these.
std::vector<RecentQuery> queries_after(const Service& service, std::vector<std::uint64_t>& cursor,
                                       std::size_t limit) {
  std::vector<RecentQuery> all;
  cursor.resize(service.workers().size());
  for (std::size_t i = 0; i < cursor.size(); ++i) {
    std::vector<RecentQuery> own = service.workers()[i]->visit([&](const Worker::Parts& parts) {
      return parts.responder.recent_queries(cursor[i], limit);
    });
    if (!own.empty()) cursor[i] = own.back().sequence;
    const auto added = all.insert(all.end(), own.begin(), own.end());
    std::ranges::inplace_merge(all, added, {}, &RecentQuery::instant);
  }
  if (all.size() > limit) all.erase(all.begin(), all.end() - static_cast<std::ptrdiff_t>(limit));
  return all;
}

Json entry_to_json(const Entry& entry, UnixTime now) {
  constexpr std::array kinds = {"data", "NODATA", "NXDOMAIN"};
  RrSet shown = entry.rrset;
  shown.ttl = entry.lifetime.remaining(now);
  return {{"type", to_string(shown.type)},
          {"kind", kinds.at(static_cast<std::size_t>(entry.kind))},
          {"ttl", shown.ttl.count()},
          {"stale", !entry.lifetime.is_fresh(now)},
          {"security", to_string(entry.verdict.security)},
          {"reason", entry.verdict.reason ? reason_to_json(*entry.verdict.reason) : Json()},
          {"zone", entry.zone.to_string()},
          {"records", to_lines(shown, false)},
          {"aname", entry.aname ? to_lines(*entry.aname, false) : std::vector<std::string>()}};
}

Json delegation_to_json(const Delegation& delegation, UnixTime now) {
  const auto server_to_json = [](const NameServer& server) {
    return Json{{"name", server.name.to_string()},
                {"addresses", array_of(server.addresses, &IpAddress::to_string)}};
  };
  return {{"ttl", delegation.lifetime.remaining(now).count()},
          {"servers", array_of(delegation.servers, server_to_json)}};
}

}  // namespace

Json source_to_json(const SourceStatus& source) {
  return {{"name", source.name},
          {"kind", source.kind},
          {"source", source.source},
          {"entries", source.entries},
          {"unusable_lines", source.unusable_lines},
          {"first_unusable", source.first_unusable},
          {"patterns", source.patterns},
          {"lost_exceptions", source.lost_exceptions},
          {"first_lost_exceptions", source.first_lost_exceptions},
          {"updated", source.updated ? unix_seconds(*source.updated) : Json()},
          {"overdue", source.is_overdue},
          {"problem", source.problem}};
}

Json reason_to_json(const Reason& reason) {
  const std::optional<Ede> code = ede_of(reason);
  return {{"why", to_string(reason.why)},
          {"code", code ? Json(static_cast<int>(*code)) : Json()},
          {"text", describe(reason)},
          {"advice", full_advice_for(reason)},
          {"rule",
           reason.rule ? rule_to_json(reason.detail, *reason.rule, undo_command(reason)) : Json()},
          {"fault", to_string(fault_of(reason))}};
}

Json query_to_json(const RecentQuery& query) {
  return {{"time", unix_seconds(query.time)},
          {"client", query.client.to_string()},
          {"transport", to_string(query.transport)},
          {"name", query.question.name.to_string()},
          {"type", to_string(query.question.type)},
          {"rcode", to_string(query.outcome.rcode)},
          {"source", source_label(query.outcome)},
          {"security", to_string(query.outcome.security)},
          {"aname", to_string(query.outcome.aname)},
          {"microseconds", query.took.count()},
          {"reasons", array_of(query.reasons, reason_to_json)}};
}

Result<Json> report_status(Service& service, const VerbArguments& /*arguments*/) {
  const Snapshot snapshot = service.snapshot();
  const auto warning_to_json = [](const Warning& warning) {
    return Json{{"text", warning.text}, {"advice", warning.advice}};
  };
  return Json{{"version", version()},
              {"pid", getpid()},
              {"uptime", snapshot.uptime.count()},
              {"warnings", array_of(service.warnings(), warning_to_json)},
              {"config", service.config().path},
              {"state_dir", service.config().server.state_folder},
              {"listen", array_of(service.facts().listeners, &Endpoint::to_string)},
              {"threads", service.workers().size()},
              {"draining", snapshot.is_draining},
              {"following", following_to_json(service)},
              {"queries", snapshot.responder.queries()},
              {"cache", usage_to_json(snapshot.cache)},
              {"shared_cache", usage_to_json(snapshot.shared_cache)},
              {"query_log", query_log_status(service)},
              {"dnssec", dnssec_to_json(service)},
              {"lists", array_of(service.sources().status(), source_to_json)},
              {"pauses", array_of(service.pauses().remaining(), pause_to_json)},
              {"allowed", chosen_names_to_json(service, true)},
              {"blocked", chosen_names_to_json(service, false)}};
}

Result<Json> report_statistics(Service& service, const VerbArguments& /*arguments*/) {
  const Snapshot snapshot = service.snapshot();
  const ResponderStatistics& replies = snapshot.responder;
  Json upstream = counters_to_json(snapshot.resolver, resolver_counter_fields);
  upstream["servers_known"] = snapshot.health.servers_known;
  upstream["servers_down"] = snapshot.health.servers_down;
  return Json{
      {"uptime", snapshot.uptime.count()},
      {"queries", replies.queries()},
      {"ignored", replies.ignored},
      {"truncated", replies.truncated},
      {"overloaded", replies.overloaded},
      {"rate_limited", replies.rate_limited},
      {"fetched_ahead", replies.prefetches},
      {"waiting", replies.waiting},
      {"log_lines_dropped", BackgroundLog::lines_dropped()},
      {"latency_microseconds", replies.latency_microseconds},
      {"transport", counts_by_label(replies.by_transport())},
      {"rcode", counts_by_label(replies.by_rcode())},
      {"source", counts_by_label(replies.by_source())},
      {"verdict", counts_by_label(replies.by_verdict())},
      {"ede", counts_by_label(replies.by_ede())},
      {"aname", counts_by_label(replies.by_aname())},
      {"ready",
       {{"entries", replies.packet_cache_entries},
        {"bytes", replies.packet_cache_bytes},
        {"bytes_limit", service.setup().responder.packet_cache_size * service.workers().size()}}},
      {"cache", usage_to_json(snapshot.cache)},
      {"query_log", {{"bytes", snapshot.query_log_bytes}, {"dropped", snapshot.query_log_dropped}}},
      {"dnstap", {{"written", snapshot.dnstap_written}, {"dropped", snapshot.dnstap_dropped}}},
      {"upstream", upstream},
      {"listeners", counters_to_json(snapshot.listeners, listener_counter_fields)}};
}

Result<Json> report_recent(Service& service, const VerbArguments& arguments) {
  auto cursor = arguments.cursor.value_or(std::vector<std::uint64_t>());
  const std::vector<RecentQuery> queries = queries_after(service, cursor, arguments.limit);
  return Json{{"recorded", service.config().activity.recent_queries},
              {"queries", named_queries_to_json(service, queries)},
              {"cursor", cursor}};
}

Result<Json> report_tail(Service& service, const VerbArguments& arguments) {
  service.keep_recent_queries_for(tail_lease);
  auto cursor = arguments.cursor.value_or(std::vector<std::uint64_t>());
  std::vector<RecentQuery> queries = queries_after(service, cursor, max_recent_queries);
  if (!arguments.cursor) queries.clear();
  return Json{{"queries", named_queries_to_json(service, queries)}, {"cursor", cursor}};
}

Result<Json> report_cached(Service& service, const VerbArguments& arguments) {
  const CachedName cached = service.cache().list(arguments.name);
  const UnixTime now = service.thread().loop().wall();
  return Json{
      {"name", arguments.name.to_string()},
      {"entries",
       array_of(cached.entries, [&](const auto& entry) { return entry_to_json(*entry, now); })},
      {"delegation", cached.delegation ? delegation_to_json(*cached.delegation, now) : Json()}};
}

}  // namespace anamed
