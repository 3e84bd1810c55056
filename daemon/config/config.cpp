#include "daemon/config/config.h"

#include <algorithm>

#include "base/text.h"
#include "base/text_file.h"
#include "daemon/admin/admin_config.h"
#include "daemon/config/config_file.h"
#include "daemon/config/dns64_config.h"
#include "daemon/config/dnssec_config.h"
#include "daemon/config/policy_config.h"
#include "daemon/config/pool_config.h"
#include "daemon/config/server_config.h"
#include "daemon/devices/device_config.h"
#include "daemon/follow/follow_config.h"
#include "daemon/query_log/query_log_config.h"
#include "daemon/shared_cache/shared_cache_config.h"
#include "resolver/root_zone.h"
#include "responder/forecast.h"

namespace anamed {
namespace {

constexpr Ttl longest_configured_ttl = std::chrono::days{365};
constexpr Ttl longest_negative_ttl = 3h;  // RFC 8198 §5.4

Result<std::vector<NameServer>> read_root_hints(const std::string& path) {
  const Result<std::vector<TextRecord>> records = read_master_file({.file_name = path});
  if (!records) return records.error();
  Result<std::vector<NameServer>> hints = to_root_hints(*records);
  if (!hints) return Error{path + ": " + hints.error().message};
  return hints;
}

void read_resolver(const ConfigValue& section, Config& config) {
  ResolverSettings& resolver = config.resolver;
  const ConfigValue hints = section["root-hints"];
  if (std::string path; hints.read_path(path)) {
    config.has_own_hints = hints.take(read_root_hints(path), resolver.root_hints);
  }
  section["ipv4"].read(resolver.ipv4);
  section["ipv6"].read(resolver.ipv6);
  if (!resolver.ipv4 && !resolver.ipv6) {
    section["ipv6"].refuse("ipv4 is false too, so no server could be asked; make one of them true");
  }
  section["qname-minimisation"].read(resolver.qname_minimisation);
  bool has_local_root = false;
  section["local-root"].read(has_local_root);
  if (has_local_root) resolver.local_root = std::make_shared<LocalRoot>();
  section["query-loopback"].read(resolver.query_loopback);
  section["authority-port"].read_integer(resolver.authority_port, 1, UINT16_MAX);
  section["cookies"].read(resolver.send_cookies);
  section["follow-svcb"].read(resolver.follow_svcb);
  section["bootstrap"].read_endpoints(config.bootstrap_servers, dns_port);
}

void read_trust(const ConfigValue& value, Config& config) {
  std::string ca_file;
  value.read_path(ca_file);
  if (!ca_file.empty() || std::ranges::any_of(config.routes, &ConfiguredRoute::uses_tls)) {
    value.take(TlsTrust::load(ca_file, config.resolver.clock_recovery), config.trust);
  }
}

void read_lifetimes(const ConfigValue& section, ResolverSettings& resolver) {
  section["max-ttl"].read_duration(resolver.max_ttl, 0s, longest_configured_ttl);
  section["min-ttl"].read_duration(resolver.min_ttl, 0s, longest_configured_ttl);
  if (resolver.min_ttl > resolver.max_ttl) {
    section["min-ttl"].refuse("it is above cache.max-ttl; lower it, or raise that");
  }
  section["max-negative-ttl"].read_duration(resolver.max_negative_ttl, 0s, longest_negative_ttl);
  section["serve-stale"].read(resolver.serve_stale);
  section["max-stale"].read_duration(resolver.max_stale, 0s, longest_configured_ttl);
  section["stale-after"].read_duration(resolver.stale_after, 0s, 60s);
  section["prefetch"].read(resolver.prefetch);
}

void read_cache(const ConfigValue& section, Config& config) {
  read_lifetimes(section, config.resolver);
  bool fetches_ahead = true;
  section["fetch-ahead"].read(fetches_ahead);
  if (fetches_ahead && config.resolver.prefetch)
    config.responder.forecast = std::make_shared<Forecast>();
  CacheOptions& cache = config.cache;
  cache.folder = config.server.state_folder;
  cache.max_stale = config.resolver.serve_stale ? config.resolver.max_stale : 0s;
  section["size"].read_size(cache.size, min_cache_size, max_cache_size);
  section["write-interval"].read_duration(cache.write_interval, 10ms, 24h);
  section["sync-interval"].read_duration(cache.sync_interval, 0s, 24h);

  std::uint64_t packet_cache_size =
      std::min<std::uint64_t>(cache.size, config.responder.packet_cache_size);
  config.is_packet_cache_size_per_thread =
      section["ready-size"].read_size(packet_cache_size, 0, std::uint64_t{1} << 30);
  config.responder.packet_cache_size = static_cast<std::size_t>(packet_cache_size);
}

bool read_aname_type(const ConfigValue& item, RrType& type) {
  constexpr std::uint16_t first_code_without_meaning_here = 256;
  return item.read_integer(type, first_code_without_meaning_here, UINT16_MAX - 1);
}

void read_aname(const ConfigValue& section, Config& config) {
  ResolverSettings& resolver = config.resolver;
  section["substitute"].read(resolver.substitute_aname);
  section["discover"].read(resolver.discover_aname);
  section["types"].read_list(resolver.aname_types, read_aname_type);
  section["keep-secure"].read(resolver.keep_secure);
  section["probe-zones"].read(resolver.probe_zones);
  config.policy.local.aname_types = resolver.aname_types;
}

// Whatever only a strict reading refuses is an optional fault. That of a list or a hosts file is
// known by its text after "FILE:LINE: ", so it stays the same fault when its line moves.
void add_optional_faults(const Error& mistakes, Config& config) {
  split_lines(mistakes.message, [&](std::string_view line, std::size_t) {
    const auto is_this = [&](const auto& known) { return printable(known.second) == line; };
    if (std::ranges::any_of(config.optional_faults, is_this)) return;
    const std::size_t place_end = line.find(": ", printable(config.path).size());
    config.optional_faults.emplace(line.substr(place_end + 2), line);
  });
}

}  // namespace

Result<Config> load_config(const std::string& path, Strictness strictness) {
  const Result<std::string> text =
      path.empty() ? Result<std::string>() : read_text_file(path, max_config_size);
  if (!text) return text.error();
  ConfigFile file(path, *text);
  Result<Config> strict = read_config(file);
  if (strict || strictness == Strictness::strict) return strict;
  ConfigFile lenient_file(path, *text, Strictness::lenient);
  Result<Config> config = read_config(lenient_file);
  if (!config) return strict;
  add_optional_faults(strict.error(), *config);
  return config;
}

void refuse_optional(const ConfigValue& value, const std::string& key, const Error& error,
                     Config& config) {
  if (!value.is_lenient()) return value.refuse(error);
  config.optional_faults[key] = fmt::format("{}: {}: {}", value.place(), key, error.message);
}

Result<Config> read_config(ConfigFile& file) {
  Config config{.path = file.path()};
  const ConfigValue root = file.root();
  read_server(root, config);
  config.routes = read_routes(root);
  read_resolver(root["resolver"], config);
  read_dns64(root, config);
  read_dnssec(root["dnssec"], config);
  read_trust(root["tls"]["ca-file"], config);
  read_cache(root["cache"], config);
  read_shared_cache(root["shared-cache"], config);
  config.policy = read_policy_settings(root);
  read_aname(root["aname"], config);
  read_admin(root["admin"], config);
  read_pool_settings(root, config);
  read_follow(root["follow"], config);
  config.query_log = read_query_log_settings(root);
  config.device_names = read_device_names(root);
  root["log"]["level"].read_choice(config.log_level, {"debug", "info", "warning", "error"});
  root["log"]["queries"].read(config.responder.log_queries);
  if (const Status finished = file.finish(); !finished) return finished.error();
  return config;
}

std::vector<std::string> keep_start_up_keys(const Config& running, Config& wanted) {
  std::vector<std::string> keys;
  const auto keep = [&](const char* key, const auto& running_value, auto& wanted_value) {
    if (wanted_value != running_value) keys.emplace_back(key);
    wanted_value = running_value;
  };
  keep("server.listen, server.http-listen, tls.listen, tls.https-listen or tls.quic-listen",
       running.server.listen, wanted.server.listen);
  keep("server.threads", running.server.threads, wanted.server.threads);
  keep("server.batch-delay", running.server.delays_batches, wanted.server.delays_batches);
  keep("server.udp-segmentation", running.server.offloads_segmentation,
       wanted.server.offloads_segmentation);
  keep("server.state-dir", running.server.state_folder, wanted.server.state_folder);
  keep("server.user", running.server.user, wanted.server.user);
  keep("cache.size", running.cache.size, wanted.cache.size);
  keep("shared-cache", running.shared_cache, wanted.shared_cache);
  keep("admin.listen", running.admin.listen, wanted.admin.listen);
  keep("admin.token", running.admin.token, wanted.admin.token);
  keep("admin.hosts", running.admin.hosts, wanted.admin.hosts);
  keep("admin.certificate", running.admin.certificate_file, wanted.admin.certificate_file);
  keep("admin.private-key", running.admin.key_file, wanted.admin.key_file);
  return keys;
}

}  // namespace anamed
