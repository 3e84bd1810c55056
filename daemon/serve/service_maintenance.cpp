// What the service does by itself as time passes, and what it has to complain of.

#include <algorithm>

#include "base/log_queue.h"
#include "daemon/serve/service.h"
#include "daemon/setup/resolver_records.h"
#include "daemon/stored/overlay.h"

namespace anamed {
namespace {

constexpr Duration longest_maintenance_rest = 1min;
constexpr Duration saving_retry_interval = 5s;
constexpr Duration health_gathering_time = 500ms;  // Workers mostly have trouble together.

}  // namespace

void Service::post_events_from_workers() {
  commons_.on_trouble = [this] {
    loop().post([this] {
      if (!health_check_.is_running()) health_check_.start(health_gathering_time);
    });
  };
  commons_.on_time_passed = [this] {
    loop().post([this] {
      run_maintenance();
      sources_->look_at_clock();
    });
  };
  loop().on_clock_step([this](Duration) { commons_.on_time_passed(); });
}

void Service::run_maintenance() {
  maintain_root_servers(health_);
  maintain_root_keys(health_);
  maintain_negative_anchors();
  aname_file_.save_if_due(loop().now());
  end_timed_rules();
  watch_certificate(config_.server, certificate_notices_);
  if (auto identity = certificate_watch_.load_if_changed(config_.server)) {
    config_.identity = std::move(identity);
    config_.optional_faults.erase("tls.certificate");
    apply();
  }
  plan_maintenance();
}

void Service::plan_maintenance() {
  Duration next = certificate_notices_.longest_wait(longest_maintenance_rest);
  const auto be_there_at = [&](UnixTime time) {
    const Ttl left = std::clamp<Ttl>(time - loop().wall(), 1s, 1h);
    next = std::min<Duration>(next, left);
  };
  for (const auto& [name, end] : facts_.negative_anchors.ends) be_there_at(end);
  for (const StoredRule& rule : config_.layers->stored.rules) {
    if (rule.until) be_there_at(*rule.until);
  }
  if (key_tracker_.owes_saving()) next = std::min(next, saving_retry_interval);
  maintenance_.start(next);
  if (certificate_notices_.descriptor() < 0 || certificate_notice_) return;
  certificate_notice_ = loop().on_readable(certificate_notices_.descriptor(), [this] {
    maintenance_.start(certificate_settling_time);
    certificate_notice_.reset();
  });
}

void Service::maintain_root_servers(const ResolverHealth& health) {
  // The system's resolver knows nothing of a private root, and must not lead us out of one.
  const bool may_search = !config_.has_own_hints || !config_.bootstrap_servers.empty();
  const bool should_search = health.roots_unreachable && may_search;
  if (should_search == root_finder_.is_searching()) return;
  std::vector<std::string> hosts;
  if (should_search) {
    log_line(LogLevel::warning, "no root server answers; looking up their present addresses");
    for (const NameServer& hint : config_.resolver.root_hints) {
      hosts.push_back(hint.name.to_string());
    }
  }
  root_finder_.search(hosts, bootstrap_settings(config_, facts_));
}

void Service::maintain_root_keys(const ResolverHealth& health) {
  const bool is_clock_behind =
      std::ranges::count(health.warnings, Why::clock_behind, &Reason::why) > 0;
  if (tracked_anchor(config_) == nullptr || is_clock_behind) return;
  key_tracker_.retry_saving();
  const std::optional<Request> request = key_tracker_.request_if_due(loop().wall());
  if (!request) return;
  workers_.front()->resolve(*request, [this](const Answer& answer) {
    loop().post([this, answer] {
      const EntryPoints* anchor = tracked_anchor(config_);
      if (anchor != nullptr && key_tracker_.observe(answer, *anchor, loop().wall())) apply();
      plan_maintenance();
    });
  });
}

void Service::maintain_negative_anchors() {
  NegativeAnchors& anchors = facts_.negative_anchors;
  const std::vector<Name> expired = anchors.drop_expired(loop().wall());
  if (expired.empty()) return;
  apply();
  for (const Name& name : expired) {
    log_line(LogLevel::info, "the negative trust anchor at {} has expired", name.to_string());
  }
  // Or else a start with the clock behind would bring them back.
  if (const Status saved = anchors.save(config_.server.state_folder); !saved) {
    log_line(LogLevel::warning, "{}", saved.error().message);
  }
}

void Service::add_lasting_warning(Warning warning) {
  log_line(LogLevel::warning, "{}", warning.text);
  lasting_warnings_.push_back(std::move(warning));
}

std::vector<Warning> Service::warnings() const {
  const Snapshot now = snapshot();
  std::vector<Warning> warnings;
  warnings.reserve(now.health.warnings.size());
  for (const Reason& reason : now.health.warnings) {
    warnings.push_back({describe(reason), std::string(advice_for(reason))});
  }
  if (now.health.roots_unreachable && warnings.empty()) {
    warnings.push_back({"no root server answers", "Run `anamed doctor`."});
  }
  if (const SharedCacheUsage& shared = now.shared_cache; !shared.problem.empty()) {
    warnings.push_back(
        {fmt::format("the shared cache at {} fails: {}", shared.server, shared.problem),
         "Answers go on without it. Check that server, and [shared-cache]."});
  }
  if (is_draining_) {
    warnings.push_back({"this node is draining, so its health check fails",
                        "Run `anamed ctl undrain` to put it back in service."});
  }
  if (reload_warning_) warnings.push_back(*reload_warning_);
  warnings.insert(warnings.end(), lasting_warnings_.begin(), lasting_warnings_.end());
  if (BackgroundLog::is_dropping()) {
    warnings.push_back({fmt::format("standard error does not take the log; {} lines were dropped",
                                    BackgroundLog::lines_dropped()),
                        "Restart whatever reads it, or free space on its disk."});
  }
  const auto add = [&](const std::string& text) {
    if (!text.empty()) warnings.push_back({text});
  };
  add(state_warning_.empty() ? now.cache.warning : state_warning_);
  add(certificate_watch_.problem());
  add(discovery_problem(config_));
  const AdminSettings& admin = config_.admin;
  if (const Status readable = check_renewal_access(admin.certificate_file, admin.key_file);
      !readable) {
    add(readable.error().message);
  }
  add(query_log_.usage().problem);
  add(devices_.problem());
  add(root_zone_keeper_.problem());
  add(dnstap_.problem());
  add(follower_.problem());
  if (tracked_anchor(config_) != nullptr) add(key_tracker_.problem());
  std::ranges::for_each(forwarder_finder_.problems(), add);
  std::ranges::for_each(config_.layers->warnings, add);
  for (const SourceStatus& source : sources_->status()) {
    if (!source.problem.empty()) add(fmt::format("{}: {}", source.name, source.problem));
  }
  return warnings;
}

}  // namespace anamed
