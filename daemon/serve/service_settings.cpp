// How the service takes in changes to the stored settings.

#include <algorithm>

#include "base/file_stamp.h"
#include "base/random.h"
#include "daemon/serve/service.h"
#include "daemon/stored/overlay.h"
#include "daemon/stored/stored_file.h"

namespace anamed {

// All or nothing. Files are read only if a list or a local name has changed, so that a new rule
// costs little and interrupts no download.
Status Service::put_settings_in_force(StoredSettings stored, Saving saving) {
  if (!config_.layers->problem.empty()) return Error{config_.layers->problem};
  const std::string& folder = config_.server.state_folder;
  const bool keeps_sources = stored.has_sources_of(config_.layers->stored);
  Config config = config_;
  lay_over(config, std::move(stored), wall_clock_now());
  Result<std::unique_ptr<PolicySources>> sources;
  if (!keeps_sources) {
    sources = PolicySources::load(config.policy, folder, sources_.get(), Strictness::lenient);
  }
  if (!sources) return sources.error();
  if (const Status saved = write_stored_settings(folder, config.layers->stored); !saved) {
    if (saving == Saving::required) return saved;
    log_line(LogLevel::warning, "{}", saved.error().message);
  }
  config_ = std::move(config);
  if (keeps_sources) {
    sources_->set_rules_and_groups(config_.policy.blocking);
  } else {
    sources_ = std::move(*sources);
  }
  apply();
  if (!keeps_sources) start_sources();
  plan_maintenance();
  return {};
}

Follower::Hooks Service::follower_hooks() {
  return {.resolve = [this](const Name& host,
                            auto answer) { look_up_for_download(host, std::move(answer)); },
          .present = [this]() -> const StoredSettings& { return config_.layers->stored; },
          // A full disk must not make the two boxes answer differently.
          .put_in_force =
              [this](StoredSettings stored) {
                return put_settings_in_force(std::move(stored), Saving::attempted);
              }};
}

Result<std::uint32_t> Service::change_settings(StoredSettings stored) {
  if (const Status editable = follower_.check_editable(); !editable) return editable.error();
  stored.copied_from.clear();
  const std::shared_ptr<const SettingsLayers> before = config_.layers;
  const Status changed = put_settings_in_force(std::move(stored), Saving::required);
  if (!changed) return changed.error();
  before_latest_change_ = before;
  latest_change_ = 1 + random_below(INT32_MAX);  // So that it means nothing after a restart.
  return latest_change_;
}

Status Service::undo_change(std::optional<std::uint64_t> number) {
  if (Status editable = follower_.check_editable(); !editable) return editable;
  if (!before_latest_change_) return Error{"there is no change to undo"};
  if (number && *number != latest_change_) {
    return Error{"something else has been changed since; only the latest change can be undone"};
  }
  Status undone = put_settings_in_force(before_latest_change_->stored, Saving::required);
  if (undone) before_latest_change_.reset();
  return undone;
}

void Service::end_timed_rules() {
  const UnixTime now = wall_clock_now();
  const auto has_ended = [&](const StoredRule& rule) { return rule.until && *rule.until <= now; };
  if (std::ranges::none_of(config_.layers->stored.rules, has_ended)) return;
  StoredSettings stored = config_.layers->stored;
  std::erase_if(stored.rules, has_ended);
  // A full disk must not make a rule last.
  std::ignore = put_settings_in_force(std::move(stored), Saving::attempted);
}

void Service::take_up_stored_settings() {
  before_latest_change_.reset();
  for (const std::string& warning : config_.layers->warnings) {
    log_line(LogLevel::warning, "{}", warning);
  }
  // Rules without that file are the chosen names of an earlier version.
  const std::string path = stored_settings_path(config_.server.state_folder);
  if (config_.layers->stored.rules.empty() || FileStamp::of(path).modified()) return;
  const Status saved = write_stored_settings(config_.server.state_folder, config_.layers->stored);
  if (saved) return log_line(LogLevel::info, "the chosen names have moved to {}", path);
  log_line(LogLevel::warning, "{}", saved.error().message);
}

}  // namespace anamed
