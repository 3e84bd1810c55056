#pragma once

#include "daemon/devices/device_tracker.h"
#include "daemon/dnstap/dnstap.h"
#include "daemon/follow/follower.h"
#include "daemon/query_log/query_log.h"
#include "daemon/serve/certificate_watch.h"
#include "daemon/serve/host_finder.h"
#include "daemon/serve/key_tracker.h"
#include "daemon/serve/pauses.h"
#include "daemon/serve/root_zone_keeper.h"
#include "daemon/serve/snapshot.h"
#include "daemon/serve/worker.h"
#include "daemon/setup/aname_file.h"
#include "daemon/sources/policy_sources.h"
#include "responder/reply_signal.h"

namespace anamed {

struct StoredSettings;

// What the command line said, which a reload reads again.
struct ConfigSource {
  Result<Config> load() const;

  std::string path;
  std::vector<Endpoint> listen;
};

struct ServiceParts {
  ConfigSource source;
  Config config;
  std::unique_ptr<PolicySources> sources;
  std::vector<ListenSockets> sockets;  // For each worker.
  DescriptorShares shares;
  std::string state_warning;  // Why the state folder cannot be used.
};

struct Warning {
  std::string text;
  std::string advice;  // Empty where the text has it.
};

// The running daemon: its workers, and a thread that keeps their set-up current. That thread
// waits for workers; no worker ever waits for it.
class Service {
 public:
  static Result<std::unique_ptr<Service>> start(ServiceParts parts);  // Before any other thread.
  ~Service();

  // For any thread but a worker's.
  const LoopThread& thread() const { return thread_; }
  const std::vector<std::unique_ptr<Worker>>& workers() const { return workers_; }
  Cache& cache() { return cache_; }
  SharedCache* shared_cache() const { return shared_cache_.get(); }  // Null without one.
  QueryLog& query_log() { return query_log_; }
  Snapshot snapshot() const;
  ReplySignal& reply_signal() { return reply_signal_; }
  Duration drain_before_stopping() const { return drain_before_stopping_; }

  // The rest is for the service's own thread.
  const Config& config() const { return config_; }
  const RuntimeFacts& facts() const { return facts_; }
  const WorkerSetup& setup() const { return setup_; }
  PolicySources& sources() { return *sources_; }
  const DeviceTracker& devices() const { return devices_; }
  Pauses& pauses() { return pauses_; }
  const Follower& follower() const { return follower_; }
  void set_draining(bool is_draining);
  std::vector<Warning> warnings() const;
  void add_lasting_warning(Warning warning);  // Logs it, and shows it until a restart.

  // All or nothing. It logs the outcome, and gives the changed keys that need a restart.
  Result<std::vector<std::string>> reload();
  void apply();  // Hands the workers a set-up made from the present state.
  Status set_negative_anchors(NegativeAnchors anchors);
  // Saves them and puts them in force, or does neither. It gives a number for the change.
  Result<std::uint32_t> change_settings(StoredSettings stored);
  Status undo_change(std::optional<std::uint64_t> number);  // The latest, if it has that number.
  void keep_recent_queries_for(Duration duration);
  void forget_queries();  // The recent ones and the top lists, in memory.

 private:
  Service(ServiceParts& parts, std::unique_ptr<EventLoop> loop);
  EventLoop& loop() const { return thread_.loop(); }
  WorkerSetup make_worker_setup() const;
  void apply_activity();
  void configure_shared_parts();
  Follower::Hooks follower_hooks();
  void apply_devices_and_log();
  DeviceTracker::Hooks device_hooks();
  void put_config_to_work();
  Status join_pool();
  void start_sources();
  void follow_host_addresses();
  void look_up_for_download(const Name& host, PolicySources::HostAnswer answer);
  Error refuse_reload(const Error& error);

  enum class Saving : std::uint8_t { required, attempted };
  Status put_settings_in_force(StoredSettings stored, Saving saving);
  void take_up_stored_settings();

  // When something falls due or may have changed, and once a minute.
  void run_maintenance();
  void plan_maintenance();
  void post_events_from_workers();
  void maintain_root_servers(const ResolverHealth& health);
  void maintain_root_keys(const ResolverHealth& health);
  void maintain_negative_anchors();
  void end_timed_rules();

  const ConfigSource source_;
  const std::string state_warning_;
  const std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  const std::size_t thread_count_;
  Config config_;
  RuntimeFacts facts_;
  AnameFile aname_file_{state_warning_.empty() ? config_.server.state_folder : "", *facts_.anames};
  Cache cache_;
  std::unique_ptr<SharedCache> shared_cache_;
  LoopThread thread_;
  WorkerCommons commons_;
  ReplySignal reply_signal_;
  Dnstap dnstap_;
  std::shared_ptr<RateLimiter> rate_limiter_;
  std::atomic<bool> is_draining_ = false;
  std::atomic<Duration> drain_before_stopping_{};
  QueryLog query_log_;  // These two outlive the workers, which call them.
  DeviceTracker devices_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::unique_ptr<PolicySources> sources_;
  WorkerSetup setup_;
  std::shared_ptr<const SettingsLayers> before_latest_change_;
  std::uint32_t latest_change_ = 0;
  std::optional<Warning> reload_warning_;
  std::vector<Warning> lasting_warnings_;

  HostFinder forwarder_finder_;
  HostFinder root_finder_;
  KeyTracker key_tracker_;
  RootZoneKeeper root_zone_keeper_{config_.server.state_folder};
  CertificateWatch certificate_watch_;
  FileNotices certificate_notices_;
  PendingPointer certificate_notice_;
  ResolverHealth health_;  // As of the workers' latest word of trouble.
  Pauses pauses_;
  Follower follower_;
  PendingPointer address_watch_;
  Timer health_check_;
  Timer maintenance_;
  Timer recent_queries_lease_;
};

}  // namespace anamed
