#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/log.h"
#include "base/strictness.h"
#include "cache/cache.h"
#include "daemon/admin/settings.h"
#include "daemon/config/route_config.h"
#include "daemon/dnstap/settings.h"
#include "daemon/follow/settings.h"
#include "daemon/query_log/settings.h"
#include "daemon/shared_cache/settings.h"
#include "net/listen_socket.h"
#include "net/proxies.h"
#include "net/tls_context.h"
#include "policy/settings.h"
#include "resolver/settings.h"
#include "responder/settings.h"

namespace anamed {

class ConfigFile;
struct SettingsLayers;
class ConfigValue;

inline constexpr const char* installed_config_path = "/etc/anamed/anamed.toml";
inline constexpr std::size_t max_threads = 256;

struct ServerSettings {
  std::vector<ListenAddress> listen;
  Proxies proxies;
  bool allows_on_link = true;
  std::size_t threads = 0;
  bool delays_batches = true;
  bool offloads_segmentation = true;
  std::string state_folder;
  std::string user;
  std::string certificate_file;
  std::string key_file;
  bool allows_discovery = true;
  std::optional<Name> tls_name;  // Else the certificate's.
};

// A configuration file with all that it names, but for local data and lists, which PolicySources
// reads. docs/configuration.md describes each key.
struct Config {
  std::string path;  // Empty without a file.
  // If lenient: why the file that a key names, such as "tls.certificate", cannot be used.
  std::map<std::string, std::string> optional_faults;
  ServerSettings server;
  std::shared_ptr<const TlsIdentity> identity;  // With a certificate.
  ResponderSettings responder;
  // Unless cache.ready-size is given, the threads share out responder.packet_cache_size.
  bool is_packet_cache_size_per_thread = false;
  RateLimitSettings rate_limit;
  std::vector<Name> health_check_names;
  Duration drain_before_stopping{};
  DnstapSettings dnstap;
  FollowSettings follow;
  ActivitySettings activity;
  QueryLogSettings query_log;
  std::vector<DeviceName> device_names;
  AdminSettings admin;
  LogLevel log_level = LogLevel::info;

  ResolverSettings resolver;
  bool has_own_hints = false;
  std::vector<Endpoint> bootstrap_servers;
  std::vector<ConfiguredRoute> routes;
  std::shared_ptr<const TlsTrust> trust;  // With a forwarder over TLS.

  TrustAnchors anchors;
  bool tracks_root_keys = true;
  CacheOptions cache;
  std::optional<SharedCacheSettings> shared_cache;
  PolicySettings policy;
  std::shared_ptr<const SettingsLayers> layers;  // Once the stored settings are laid over it.
};

// The error has a line for each mistake. An empty path gives the defaults.
Result<Config> load_config(const std::string& path, Strictness strictness = Strictness::strict);
Result<Config> read_config(ConfigFile& file);

// For a file that only an optional part needs: a mistake if strict, and else an optional fault.
void refuse_optional(const ConfigValue& value, const std::string& key, const Error& error,
                     Config& config);

// The keys that differ and that only a restart can apply. `wanted` gets their running values.
std::vector<std::string> keep_start_up_keys(const Config& running, Config& wanted);

}  // namespace anamed
