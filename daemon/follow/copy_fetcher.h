#pragma once

#include <mutex>
#include <thread>

#include "daemon/follow/settings.h"
#include "daemon/follow/settings_copy.h"
#include "daemon/sources/host_lookup.h"

namespace anamed {

// The thread that asks the first box for its settings, at once and then at each interval.
class CopyFetcher {
 public:
  using Report = std::function<void(Result<SettingsCopy>)>;  // Called on that thread.

  CopyFetcher(FollowSettings settings, ResolveHost resolve, Report report);
  ~CopyFetcher();

  void set_revision(std::string revision);  // Its settings need not be sent again.

 private:
  Result<SettingsCopy> fetch();
  Result<std::vector<IpAddress>> addresses_of(const Name& host);

  const FollowSettings settings_;
  const ResolveHost resolve_;
  const Report report_;
  std::vector<IpAddress> latest_addresses_;
  std::mutex revision_lock_;
  std::string revision_;
  Alarm alarm_;
  std::thread thread_;
};

}  // namespace anamed
