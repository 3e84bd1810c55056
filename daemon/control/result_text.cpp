#include "daemon/control/result_text.h"

#include <fmt/core.h>

#include <ctime>
#include <nlohmann/json.hpp>

#include "base/text.h"

namespace anamed {
namespace {

constexpr std::string_view not_recorded =
    "Queries are recorded only for the status page (admin.listen, admin.recent-queries).\n"
    "`anamed ctl tail` shows them as they come.\n";

std::string row(std::string_view label, const std::string& text) {
  return text.empty() ? "" : fmt::format("{:<12}{}\n", label, text);
}

// In its two largest units.
std::string span_of_time(const Json& value) {
  const auto seconds = value.get<std::int64_t>();
  if (seconds >= 86'400) return fmt::format("{}d {}h", seconds / 86'400, seconds / 3600 % 24);
  if (seconds >= 3600) return fmt::format("{}h {}m", seconds / 3600, seconds / 60 % 60);
  if (seconds >= 60) return fmt::format("{}m {}s", seconds / 60, seconds % 60);
  return fmt::format("{}s", seconds);
}

std::string local_time(const Json& value, const char* format) {
  const auto time = value.get<std::time_t>();
  std::tm parts{};
  std::array<char, 32> text{};
  std::strftime(text.data(), text.size(), format, localtime_r(&time, &parts));
  return text.data();
}

std::string cache_row(const Json& cache) {
  const auto mebibytes = [&](const char* key) { return cache.at(key).get<double>() / (1 << 20); };
  return row("cache", fmt::format("{} entries, {:.1f} of {:.0f} MiB, {}", field(cache, "entries"),
                                  mebibytes("bytes_used"), mebibytes("bytes_limit"),
                                  cache.at("on_disk") == true ? "on disk" : "in memory only"));
}

std::string shared_cache_row(const Json& shared) {
  if (shared.is_null()) return "";
  return row("shared",
             fmt::format("{}, {}: {} hits, {} misses; {} bad and {} foreign records",
                         field(shared, "server"), shared.at("up") == true ? "in use" : "not in use",
                         field(shared, "hits"), field(shared, "misses"), field(shared, "bad"),
                         field(shared, "foreign")));
}

std::string dnssec_rows(const Json& dnssec) {
  std::string state = dnssec.at("validate") == true ? "validating" : "off";
  for (const Json& key : dnssec.at("root_keys")) {
    state += fmt::format(", root key {} {}", field(key, "tag"), field(key, "state"));
  }
  std::string rows = row("dnssec", state);
  for (const Json& anchor : dnssec.at("negative_anchors")) {
    rows += row("", fmt::format("{} is not validated for {}", field(anchor, "name"),
                                span_of_time(anchor.at("seconds_left"))));
  }
  return rows;
}

std::string list_row(const Json& list) {
  std::string text = fmt::format("{}: {} entries", field(list, "name"), field(list, "entries"));
  if (list.at("unusable_lines") != 0) text += ", " + field(list, "unusable_lines") + " bad lines";
  if (const int lost = list.value("lost_exceptions", 0); lost > 0)
    text += fmt::format(" ({} exception{} lost)", lost, lost == 1 ? "" : "s");
  const Json& updated = list.at("updated");
  text += updated.is_null() ? ", not there yet" : local_time(updated, ", from %F %R");
  return row(field(list, "kind"), text);
}

std::string blocking_rows(const Json& status) {
  std::string rows;
  for (const Json& list : status.at("lists")) rows += list_row(list);
  for (const Json& pause : status.at("pauses")) {
    rows += row("paused",
                fmt::format("for {}, for {}",
                            pause.at("client").is_null() ? "everyone" : field(pause, "client"),
                            span_of_time(pause.at("seconds_left"))));
  }
  return rows + row("allowed", listed(status.at("allowed"))) +
         row("blocked", listed(status.at("blocked")));
}

std::string query_log_row(const Json& log) {
  const double mebibytes = log.at("bytes").get<double>() / (1 << 20);
  if (log.at("on") == false) {
    return row("query log", mebibytes == 0 ? "" : "off; `anamed ctl erase-log` removes its file");
  }
  return row("query log",
             fmt::format("{} queries, {:.1f} MiB, kept for {}, {} dropped", field(log, "rows"),
                         mebibytes, span_of_time(log.at("keep")), field(log, "dropped")));
}

// " (tablet)", or nothing.
std::string name_in_brackets(const Json& object, const char* key) {
  return object.value(key, Json()).is_null() ? "" : " (" + field(object, key) + ")";
}

std::string query_line(const Json& query, const char* time_format) {
  std::string line = local_time(query.at("time"), time_format) + ' ' + field(query, "client") +
                     name_in_brackets(query, "client_name");
  for (const char* key : {"name", "type", "rcode", "source", "security"}) {
    line += ' ' + field(query, key);
  }
  line += fmt::format(" {}ms", query.at("microseconds").get<std::int64_t>() / 1000);
  for (const Json& reason : query.at("reasons")) {
    const Json rule = reason.value("rule", Json());
    line += fmt::format(" ({}{})", field(reason, "text"),
                        rule.is_null() ? "" : ": " + field(rule, "text"));
  }
  return line + '\n';
}

std::string entry_lines(const Json& entry) {
  std::string lines = fmt::format(
      "{} {}: {}, {}", field(entry, "type"), field(entry, "kind"), field(entry, "security"),
      entry.at("stale") == true ? "expired" : span_of_time(entry.at("ttl")) + " left");
  if (!entry.at("reason").is_null()) lines += " (" + field(entry.at("reason"), "text") + ")";
  for (const char* key : {"records", "aname"}) {
    for (const Json& record : entry.at(key)) lines += "\n  " + printable(unquoted(record));
  }
  return lines + '\n';
}

}  // namespace

std::string message_line(const Json& result) { return field(result, "message") + '\n'; }

std::string status_lines(const Json& result) {
  std::string lines =
      fmt::format("anamed {} has been running for {}, as process {}\n", field(result, "version"),
                  span_of_time(result.at("uptime")), field(result, "pid"));
  if (result.at("warnings").empty()) lines += row("health", "all is well");
  for (const Json& warning : result.at("warnings")) {
    lines += row("WARNING", field(warning, "text")) + row("", field(warning, "advice"));
  }
  if (const Json following = result.value("following", Json()); !following.is_null()) {
    lines += row("follows", field(following, "url"));
  }
  return lines + row("config", field(result, "config")) + row("state", field(result, "state_dir")) +
         row("listening", listed(result.at("listen"))) + row("threads", field(result, "threads")) +
         row("queries", field(result, "queries")) + cache_row(result.at("cache")) +
         shared_cache_row(result.value("shared_cache", Json())) +
         (result.contains("query_log") ? query_log_row(result.at("query_log")) : "") +
         dnssec_rows(result.at("dnssec")) + blocking_rows(result);
}

std::string counter_lines(const Json& result) {
  std::string lines;
  const auto add = [&](const std::string& name, const Json& value) {
    lines += fmt::format("{:<34}{}\n", name, to_text(value));
  };
  for (const auto& group : result.items()) {
    if (!group.value().is_object()) {
      add(group.key(), group.value());
      continue;
    }
    for (const auto& each : group.value().items())
      add(group.key() + '.' + each.key(), each.value());
  }
  return lines;
}

std::string top_lines(const Json& result) {
  if (result.at("recorded") == false) return std::string(not_recorded);
  std::string lines;
  for (const char* list : {"names", "blocked", "clients"}) {
    lines += fmt::format("{}\n", list);
    for (const Json& tally : result.at(list)) {
      lines += fmt::format("{:>10}  {}{}\n", field(tally, "count"), field(tally, "label"),
                           name_in_brackets(tally, "name"));
    }
  }
  return lines;
}

std::string query_lines(const Json& result) {
  if (!result.value("recorded", true)) return std::string(not_recorded);
  std::string lines;
  for (const Json& query : result.at("queries")) lines += query_line(query, "%T");
  return lines;
}

std::string search_lines(const Json& result) {
  if (result.at("recorded") == false) return "The query log is off; query-log.keep turns it on.\n";
  std::string lines;
  for (const Json& query : result.at("queries")) lines += query_line(query, "%F %T");
  return lines.empty() ? "no more queries match\n" : lines;
}

std::string cached_lines(const Json& result) {
  std::string lines;
  for (const Json& entry : result.at("entries")) lines += entry_lines(entry);
  if (const Json& delegation = result.at("delegation"); !delegation.is_null()) {
    lines += fmt::format("delegation: {} left\n", span_of_time(delegation.at("ttl")));
    for (const Json& server : delegation.at("servers")) {
      lines += fmt::format("  {} {}\n", field(server, "name"), listed(server.at("addresses")));
    }
  }
  return lines.empty() ? fmt::format("nothing is cached at {}\n", field(result, "name")) : lines;
}

}  // namespace anamed
