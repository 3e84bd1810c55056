#pragma once

#include <thread>

#include "daemon/sources/alarm.h"
#include "resolver/root_zone.h"
#include "resolver/settings.h"

namespace anamed {

// Keeps the local copy of the root zone as a secondary would (RFC 8806 §2), on a thread of its own,
// and in the state folder. Without `resolver.local-root` it has no thread.
class RootZoneKeeper {
 public:
  explicit RootZoneKeeper(const std::string& state_folder) : path_(state_folder + "/root-zone") {}
  ~RootZoneKeeper() { stop(); }

  // A saved copy that still holds is in use when this returns.
  void configure(const ResolverSetup& setup);
  std::string problem() const;  // Empty when all is well.

 private:
  struct Job {
    std::shared_ptr<LocalRoot> local_root;
    std::optional<EntryPoints> anchor;
    std::vector<Endpoint> servers;

    bool operator==(const Job&) const = default;
  };

  void stop();
  void load();
  void run();
  Status refresh();
  Status take(RootZone zone);
  void confirm();
  void publish();
  void set_problem(std::string problem);

  const std::string path_;
  // While the thread runs, these are its own.
  Job job_;
  std::shared_ptr<const RootZone> zone_;
  UnixTime signatures_expire_{};
  UnixTime confirmed_{};  // When a server last had this serial.
  bool is_saved_ = false;

  mutable std::mutex mutex_;
  std::string problem_;
  std::optional<Alarm> alarm_;
  std::thread thread_;
};

}  // namespace anamed
