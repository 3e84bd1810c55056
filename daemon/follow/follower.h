#pragma once

#include "daemon/follow/copy_fetcher.h"

namespace anamed {

// Keeps this box's stored settings and pauses those of the first box. For the service's thread.
class Follower {
 public:
  struct Hooks {
    ResolveHost resolve;
    std::function<const StoredSettings&()> present;
    std::function<Status(StoredSettings)> put_in_force;
  };

  Follower(EventLoop& loop, Pauses& pauses, std::string state_folder, Hooks hooks);

  void start(const FollowSettings& settings);  // Afresh, at the start and at each reload.

  const FollowSettings& settings() const { return settings_; }
  Status check_editable() const;
  bool has_copy() const;
  std::optional<UnixTime> latest_contact() const { return latest_contact_; }  // That succeeded.
  const std::string& problem() const { return problem_; }  // Empty when all is well.
  bool has_problem() const { return has_problem_; }        // For any thread.

 private:
  void adopt_copy();
  Status take(SettingsCopy copy);
  Status take_settings(StoredSettings settings);
  void take_pauses(const std::map<Pauses::Who, Duration>& pauses);
  void note(const Status& outcome);

  EventLoop& loop_;
  Pauses& pauses_;
  const std::string state_folder_;
  const Hooks hooks_;
  FollowSettings settings_;
  std::uint64_t starts_ = 0;  // Tells an earlier fetcher's last report from the present one's.
  std::map<Pauses::Who, Instant> followed_pauses_;
  std::optional<UnixTime> latest_contact_;
  std::string own_settings_path_;  // Where those from before this URL are put aside.
  std::string shortfall_;          // What the copy in force lacks.
  std::string problem_;
  std::atomic<bool> has_problem_ = false;
  std::unique_ptr<CopyFetcher> fetcher_;
};

}  // namespace anamed
