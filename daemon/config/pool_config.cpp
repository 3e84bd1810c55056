#include "daemon/config/pool_config.h"

#include "daemon/dnstap/dnstap_config.h"

namespace anamed {
namespace {

constexpr std::int64_t max_limited_rate = 1'000'000;
constexpr std::uint32_t default_burst_seconds = 5;

void read_drain(const ConfigValue& section, Config& config) {
  // The first is dnsdist's default. The second is answered here, whatever the uplink does.
  config.health_check_names = {*Name::parse("a.root-servers.net."),
                               *Name::parse("health.invalid.")};
  section["health-check-names"].read(config.health_check_names);
  section["before-stopping"].read_duration(config.drain_before_stopping, 0s, 60s);
}

void read_rate_limit(const ConfigValue& section, RateLimitSettings& limit) {
  const ConfigValue rate = section["queries-per-second"];
  rate.read_integer(limit.queries_per_second, 0, max_limited_rate);
  limit.burst = default_burst_seconds * limit.queries_per_second;
  const bool has_details = section["burst"] || section["ipv4-prefix"] || section["ipv6-prefix"] ||
                           section["action"] || section["exempt"];
  if (has_details) rate.required("100");
  section["burst"].read_integer(limit.burst, 1, 60 * max_limited_rate);
  section["ipv4-prefix"].read_integer(limit.ipv4_prefix, 0, 32);
  section["ipv6-prefix"].read_integer(limit.ipv6_prefix, 0, 128);
  section["action"].read_choice(limit.action, {"refuse", "drop"});
  section["exempt"].read(limit.exempt);
}

}  // namespace

void read_pool_settings(const ConfigValue& root, Config& config) {
  read_drain(root["drain"], config);
  read_rate_limit(root["rate-limit"], config.rate_limit);
  config.dnstap = read_dnstap_settings(root["dnstap"]);
}

}  // namespace anamed
