#include "daemon/serve/service.h"

#include <algorithm>

#include "base/memory.h"
#include "base/text_file.h"
#include "daemon/config/server_config.h"
#include "daemon/shared_cache/shared_cache.h"
#include "daemon/stored/overlay.h"
#include "policy/records.h"
#include "responder/forecast.h"
#include "responder/rate_limiter.h"

namespace anamed {
namespace {

constexpr Duration longest_forwarder_retry = 3s;  // Nothing may resolve until one is found.
// The first queries wait in their sockets for this long, where they would otherwise fail.
constexpr Duration forwarder_patience_at_start = 1s;
constexpr Duration longest_root_server_retry = 60s;

void add_addresses_of(const Answer& answer, std::vector<IpAddress>& addresses) {
  for (const AnswerRrSet& each : answer.answer) {
    std::ranges::copy(addresses_in(*each.rrset), std::back_inserter(addresses));
  }
}

Result<std::vector<IpAddress>> addresses_from(const Answer& ipv4, const Answer& ipv6) {
  std::vector<IpAddress> addresses;
  add_addresses_of(ipv4, addresses);
  add_addresses_of(ipv6, addresses);
  if (!addresses.empty()) return addresses;
  if (ipv4.rcode != Rcode::server_failure || ipv4.reasons.empty()) {
    return Error{"the host has no address; check the URL"};
  }
  return Error{describe(ipv4.reasons.front())};
}

}  // namespace

Result<Config> ConfigSource::load() const {
  Result<Config> config = load_config(path, Strictness::lenient);
  if (config) override_listen(config->server, listen);
  return config;
}

Service::Service(ServiceParts& parts, std::unique_ptr<EventLoop> own_loop)
    : source_(std::move(parts.source)),
      state_warning_(std::move(parts.state_warning)),
      thread_count_(parts.sockets.size()),
      config_(std::move(parts.config)),
      facts_(initial_facts(config_)),
      cache_(config_.cache),
      thread_(std::move(own_loop)),
      commons_{cache_, parts.shares},
      query_log_(config_.server.state_folder),
      devices_(loop(), device_hooks()),
      sources_(std::move(parts.sources)),
      forwarder_finder_(loop(), longest_forwarder_retry, facts_.forwarders, [this] { apply(); }),
      root_finder_(loop(), longest_root_server_retry, facts_.root_servers,
                   [this] {
                     apply();
                     for (const auto& worker : workers_) {
                       worker->visit([](Worker::Parts& own) { own.stack.resolver.prime(); });
                     }
                   }),
      key_tracker_(facts_.root_keys, config_.server.state_folder),
      certificate_watch_(config_.server, config_.identity != nullptr),
      pauses_(loop(),
              [this](const BlockingPause& pause) {
                for (const auto& worker : workers_) {
                  worker->visit([&](Worker::Parts& own) { own.responder.set_pause(pause); });
                }
              }),
      follower_(loop(), pauses_, config_.server.state_folder, follower_hooks()),
      health_check_(loop(),
                    [this] {
                      health_ = snapshot().health;
                      run_maintenance();
                    }),
      maintenance_(loop(), [this] { run_maintenance(); }),
      recent_queries_lease_(loop(), [this] { apply_activity(); }) {
  facts_.listeners.clear();
  for (const ListenSocket& socket : parts.sockets.front()) {
    if (socket.transport != ClientTransport::tcp) facts_.listeners.push_back(socket.endpoint);
  }
  // Failures are logged by forwarder_finder_, which goes on trying.
  find_forwarders(config_, facts_, forwarder_patience_at_start);
  commons_.delays_batches = config_.server.delays_batches;
  commons_.offloads_segmentation = config_.server.offloads_segmentation;
  post_events_from_workers();
  configure_shared_parts();
  setup_ = make_worker_setup();
  root_zone_keeper_.configure(*setup_.resolver);
  apply_devices_and_log();
}

Result<std::unique_ptr<Service>> Service::start(ServiceParts parts) {
  Result<std::unique_ptr<EventLoop>> loop = EventLoop::create();
  if (!loop) return loop.error();
  std::unique_ptr<Service> service(new Service(parts, std::move(*loop)));
  if (const Status joined = service->join_pool(); !joined) return joined.error();
  for (ListenSockets& sockets : parts.sockets) {
    loop = EventLoop::create();
    if (!loop) return loop.error();
    service->workers_.push_back(std::make_unique<Worker>(std::move(*loop), service->commons_,
                                                         service->setup_, std::move(sockets)));
  }
  service->thread_.start("anamed-service");
  service->thread_.wait_for([&] {
    service->follow_host_addresses();
    service->put_config_to_work();
  });
  return service;
}

Status Service::join_pool() {
  if (!config_.shared_cache) return {};
  Result<std::unique_ptr<SharedCache>> shared =
      SharedCache::start(*config_.shared_cache, cache_, config_.server.state_folder,
                         bootstrap_settings(config_, facts_));
  if (!shared) return shared.error();
  shared_cache_ = std::move(*shared);
  commons_.shared_cache = shared_cache_.get();
  return {};
}

Service::~Service() { thread_.stop(); }

Snapshot Service::snapshot() const {
  const auto uptime = std::chrono::floor<Ttl>(std::chrono::steady_clock::now() - started_);
  Snapshot snapshot{.cache = cache_.usage(), .uptime = std::max(uptime, Ttl{0})};
  if (shared_cache_) snapshot.shared_cache = shared_cache_->usage();
  const LogUsage log_usage = query_log_.usage();
  snapshot.query_log_bytes = log_usage.bytes;
  snapshot.query_log_dropped = log_usage.dropped;
  snapshot.dnstap_written = dnstap_.counters().written;
  snapshot.dnstap_dropped = dnstap_.counters().dropped;
  snapshot.is_draining = is_draining_;
  snapshot.has_follow_problem = follower_.has_problem();
  for (const auto& worker : workers_) {
    worker->visit([&](const Worker::Parts& parts) {
      snapshot.responder += parts.responder.statistics();
      snapshot.add(parts.stack.resolver.counters());
      snapshot.add(parts.stack.resolver.health());
      snapshot.add(parts.listeners.counters());
    });
  }
  return snapshot;
}

// Those whose settings are the same keep their state.
void Service::configure_shared_parts() {
  dnstap_.configure(config_.dnstap);
  drain_before_stopping_ = config_.drain_before_stopping;
  const RateLimitSettings& limit = config_.rate_limit;
  if (limit.queries_per_second == 0) {
    rate_limiter_.reset();
  } else if (!rate_limiter_ || rate_limiter_->settings() != limit) {
    rate_limiter_ = std::make_shared<RateLimiter>(limit);
  }
  config_.responder.reply_signal = config_.admin.listen ? &reply_signal_ : nullptr;
}

void Service::set_draining(bool is_draining) {
  is_draining_ = is_draining;
  setup_.responder.failing_names = is_draining ? config_.health_check_names : std::vector<Name>();
  for (const auto& worker : workers_) {
    worker->visit([&](Worker::Parts& parts) {
      parts.responder.set_failing_names(setup_.responder.failing_names);
    });
  }
}

WorkerSetup Service::make_worker_setup() const {
  WorkerSetup setup{make_setup(config_, *sources_->policy(), facts_), config_.responder,
                    config_.identity, config_.trust, config_.server.proxies};
  setup.responder.policy = setup.resolver->policy;
  if (!config_.is_packet_cache_size_per_thread) setup.responder.packet_cache_size /= thread_count_;
  if (is_draining_) setup.responder.failing_names = config_.health_check_names;
  setup.responder.rate_limiter = rate_limiter_;
  setup.responder.tap = dnstap_.tap();
  setup.responder.allow = allowed_clients(config_, facts_.host);
  return setup;
}

void Service::apply() {
  // Kept to the end, so that large lists are freed on this thread and not on a worker's.
  const WorkerSetup previous = std::exchange(setup_, make_worker_setup());
  root_zone_keeper_.configure(*setup_.resolver);
  apply_devices_and_log();
  for (const auto& worker : workers_) worker->reconfigure(setup_);
}

void Service::apply_devices_and_log() {
  const std::shared_ptr<const Policy>& policy = setup_.responder.policy;
  const bool is_needed =
      config_.query_log.is_on() || config_.activity.recent_queries || policy->uses_devices();
  devices_.configure({policy, config_.device_names, config_.policy.local.domain, is_needed});
  query_log_.configure(config_.query_log);
  apply_activity();
}

DeviceTracker::Hooks Service::device_hooks() {
  // Posted, as the first questions are asked before there is a worker.
  const auto resolve = [this](const Request& request, const std::function<void(Answer)>& then) {
    loop().post([this, request, then] { workers_.front()->resolve(request, then); });
  };
  const auto publish = [this](const DeviceSettings& devices) {
    const DeviceSettings previous = std::exchange(commons_.devices, devices);  // Freed here.
    query_log_.set_devices(devices_.directory());
    for (const auto& worker : workers_) {
      worker->visit([&](Worker::Parts& parts) { parts.responder.set_devices(devices); });
    }
  };
  return {resolve, publish};
}

void Service::forget_queries() {
  for (const auto& worker : workers_) {
    worker->visit([](Worker::Parts& parts) { parts.responder.set_activity({}); });
  }
  apply_activity();
  devices_.forget_clients();
  if (config_.responder.forecast) config_.responder.forecast->forget();
}

void Service::apply_activity() {
  ActivitySettings& activity = commons_.activity = config_.activity;
  activity.queue = query_log_.queue();
  activity.recent_queries |= recent_queries_lease_.is_running();
  for (const auto& worker : workers_) {
    worker->visit([&](Worker::Parts& parts) { parts.responder.set_activity(activity); });
  }
}

void Service::keep_recent_queries_for(Duration duration) {
  recent_queries_lease_.start(duration);
  apply_activity();
}

void Service::put_config_to_work() {
  forwarder_finder_.search(forwarder_hosts(config_), bootstrap_settings(config_, facts_));
  root_finder_.search({}, {});
  take_up_stored_settings();
  start_sources();
  follower_.start(config_.follow);
  run_maintenance();
  return_free_memory();
}

void Service::start_sources() {
  sources_->start({
      .resolve = [this](const Name& host,
                        auto answer) { look_up_for_download(host, std::move(answer)); },
      .publish = [this](const auto&) { loop().post([this] { apply(); }); },
  });
}

void Service::follow_host_addresses() {
  Result<PendingPointer> watch =
      watch_host_addresses(loop(), facts_.host, [this](const HostAddresses& host) {
        facts_.host = host;
        // Containers' addresses come and go all day, and most concern us too little to drop
        // replies.
        const WorkerSetup next = make_worker_setup();
        if (next.responder.allow != setup_.responder.allow ||
            next.resolver->settings.own_listeners != setup_.resolver->settings.own_listeners) {
          apply();
        }
      });
  if (watch) {
    address_watch_ = std::move(*watch);
  } else {
    log_line(LogLevel::warning, "{}", watch.error().message);
  }
}

void Service::look_up_for_download(const Name& host, PolicySources::HostAnswer answer) {
  Worker& worker = *workers_.front();
  const Request ipv4{.question = {host, RrType::a}, .view = ClientView::unfiltered};
  const Request ipv6{.question = {host, RrType::aaaa}, .view = ClientView::unfiltered};
  worker.resolve(ipv4, [&worker, ipv6, give = std::move(answer)](const Answer& first) {
    worker.resolve(ipv6,
                   [first, give](const Answer& second) { give(addresses_from(first, second)); });
  });
}

Error Service::refuse_reload(const Error& error) {
  split_lines(error.message, [](std::string_view line, std::size_t) {
    log_line(LogLevel::error, "not reloaded: {}", line);
  });
  reload_warning_ = {
      "the latest reload failed: " + error.message.substr(0, error.message.find('\n')),
      "The earlier configuration is still in force. Correct the file and reload."};
  return error;
}

Result<std::vector<std::string>> Service::reload() {
  Result<Config> config = source_.load();
  if (!config) return refuse_reload(config.error());
  // A part that is out of service already does not stand in the way of other changes.
  for (const auto& [key, fault] : config->optional_faults) {
    if (!config_.optional_faults.contains(key)) return refuse_reload({fault});
  }
  std::vector<std::string> waiting_keys = keep_start_up_keys(config_, *config);
  auto sources = load_with_stored_settings(*config, sources_.get());
  if (!sources) return refuse_reload(sources.error());

  if (!config->identity) config->identity = config_.identity;  // Its listeners stay open.
  if (config->anchors.fingerprint({}) != config_.anchors.fingerprint({})) key_tracker_.make_due();
  if (config->responder.forecast && config_.responder.forecast)
    config->responder.forecast = config_.responder.forecast;  // With what it has learned.
  config_ = std::move(*config);
  sources_ = std::move(*sources);
  certificate_watch_ = CertificateWatch(config_.server, config_.identity != nullptr);
  set_log_level(config_.log_level);
  cache_.set_timing(config_.cache.write_interval, config_.cache.max_stale);
  cache_.set_sync_interval(config_.cache.sync_interval);
  configure_shared_parts();
  apply();
  put_config_to_work();

  reload_warning_.reset();
  for (const std::string& key : waiting_keys) {
    log_line(LogLevel::warning, "the change to {} needs a restart", key);
    reload_warning_ = {fmt::format("the change to {} needs a restart", key), "Restart anamed."};
  }
  log_line(LogLevel::info, "reloaded {}", config_.path.empty() ? "the defaults" : config_.path);
  return waiting_keys;
}

Status Service::set_negative_anchors(NegativeAnchors anchors) {
  if (Status saved = anchors.save(config_.server.state_folder); !saved) return saved;
  facts_.negative_anchors = std::move(anchors);
  apply();
  run_maintenance();
  return {};
}

}  // namespace anamed
