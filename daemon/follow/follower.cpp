#include "daemon/follow/follower.h"

#include <nlohmann/json.hpp>

#include "base/file_stamp.h"
#include "base/files.h"
#include "base/log.h"
#include "base/text.h"
#include "daemon/stored/stored_file.h"
#include "daemon/version.h"

namespace anamed {
namespace {

constexpr Duration pause_end_tolerance = 5s;  // For rounding, and the time that a reply takes.

bool are_same_settings(const StoredSettings& left, const StoredSettings& right) {
  return stored_to_json(left) == stored_to_json(right);
}

bool holds_nothing(const StoredSettings& settings) {
  return are_same_settings(settings, {.copied_from = settings.copied_from});
}

Status save_settings_as(const std::string& path, const StoredSettings& settings) {
  const std::string text = to_text(stored_to_json(settings), 1) + '\n';
  const Result<std::string> saved = read_file(path, max_stored_file_size);
  return saved && *saved == text ? Status() : replace_file(path, text, 0640);
}

// PATH, or else PATH.2, PATH.3 and so on.
std::string first_unused_path(const std::string& path) {
  std::string unused = path;
  for (int number = 2; FileStamp::of(unused).modified(); ++number) {
    unused = fmt::format("{}.{}", path, number);
  }
  return unused;
}

}  // namespace

Follower::Follower(EventLoop& loop, Pauses& pauses, std::string state_folder, Hooks hooks)
    : loop_(loop),
      pauses_(pauses),
      state_folder_(std::move(state_folder)),
      hooks_(std::move(hooks)) {}

void Follower::start(const FollowSettings& settings) {
  fetcher_.reset();
  ++starts_;
  if (settings.url != settings_.url) {
    take_pauses({});
    latest_contact_.reset();
    problem_.clear();
    has_problem_ = false;
    own_settings_path_.clear();
  }
  settings_ = settings;
  if (!settings_.is_on()) return adopt_copy();
  fetcher_ = std::make_unique<CopyFetcher>(
      settings_, hooks_.resolve, [this, start = starts_](Result<SettingsCopy> fetched) {
        loop_.post([this, start, copy = std::move(fetched)]() mutable {
          if (start == starts_) note(copy ? take(std::move(*copy)) : copy.error());
        });
      });
}

Status Follower::check_editable() const {
  if (!settings_.is_on()) return {};
  return Error{
      fmt::format("this box follows {}; make the change there, or remove [follow] from this box's "
                  "configuration file and reload",
                  settings_.url)};
}

bool Follower::has_copy() const { return !hooks_.present().copied_from.empty(); }

// So that it is put aside like any settings of this box, if that follows again.
void Follower::adopt_copy() {
  if (!has_copy()) return;
  StoredSettings settings = hooks_.present();
  settings.copied_from.clear();
  std::ignore = hooks_.put_in_force(std::move(settings));
}

Status Follower::take(SettingsCopy copy) {
  // So no ring can form, in which settings would go round and nobody could change them.
  if (!copy.follows.empty()) {
    return Error{fmt::format(
        "it follows {} itself; name the box that follows none, or remove [follow] on one of them",
        in_quotes(copy.follows))};
  }
  take_pauses(copy.pauses);
  // After the first box's disk has died, this copy is the only one, and the first setting that is
  // made there will replace it.
  if (copy.is_new && has_copy() && !holds_nothing(hooks_.present())) {
    const std::string path = stored_settings_path(state_folder_) + ".last-copy";
    if (Status saved = save_settings_as(path, hooks_.present()); !saved) return saved;
    return Error{fmt::format(
        "it has no stored settings, as after a new installation; to restore them, copy {} to "
        "settings.json in its state folder and reload it",
        path)};
  }
  if (copy.settings) {
    if (Status taken = take_settings(std::move(*copy.settings)); !taken) return taken;
    fetcher_->set_revision(copy.revision);
    shortfall_ =
        copy.unknown_part.empty()
            ? ""
            : fmt::format(
                  "{} runs anamed {}, and this box, with {}, cannot follow its "
                  "setting {}; upgrade this box",
                  settings_.url, in_quotes(copy.release), version(), in_quotes(copy.unknown_part));
  }
  latest_contact_ = loop_.wall();
  return {};
}

Status Follower::take_settings(StoredSettings settings) {
  settings.copied_from = settings_.url;
  const StoredSettings& present = hooks_.present();
  if (present.copied_from != settings_.url && !holds_nothing(present)) {
    // The name is chosen once, as a copy that cannot be put in force comes again and again.
    if (own_settings_path_.empty()) {
      own_settings_path_ =
          first_unused_path(stored_settings_path(state_folder_) + ".before-following");
    }
    if (Status saved = save_settings_as(own_settings_path_, present); !saved) return saved;
    log_line(LogLevel::info, "this box's earlier settings are kept in {}", own_settings_path_);
  }
  if (are_same_settings(settings, present)) return {};
  Status status = hooks_.put_in_force(std::move(settings));
  if (status) log_line(LogLevel::info, "took the settings of {}", settings_.url);
  return status;
}

// Only what has changed there is changed here, so that this box can still be paused or resumed
// by itself.
void Follower::take_pauses(const std::map<Pauses::Who, Duration>& pauses) {
  std::erase_if(followed_pauses_, [&](const auto& followed) {
    if (pauses.contains(followed.first)) return false;
    if (followed.second > loop_.now()) pauses_.end(followed.first);
    return true;
  });
  for (const auto& [who, left] : pauses) {
    const Instant end = loop_.now() + left;
    const auto [followed, is_new] = followed_pauses_.try_emplace(who, end);
    if (!is_new && std::chrono::abs(followed->second - end) < pause_end_tolerance) continue;
    followed->second = end;
    std::ignore = pauses_.pause(who, left);
  }
}

void Follower::note(const Status& outcome) {
  const bool was_well = problem_.empty();
  problem_ = outcome
                 ? shortfall_
                 : fmt::format("cannot follow {}: {}; {}", settings_.url, outcome.error().message,
                               has_copy() ? "the last copy of its settings stays"
                                          : "this box's own settings stay");
  has_problem_ = !problem_.empty();
  if (was_well == problem_.empty()) return;
  if (was_well) return log_line(LogLevel::warning, "{}", problem_);
  log_line(LogLevel::info, "following {} again", settings_.url);
}

}  // namespace anamed
