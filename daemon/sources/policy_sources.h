#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/strictness.h"
#include "daemon/sources/source_status.h"
#include "policy/policy.h"
#include "policy/settings.h"

namespace anamed {

// Reads the files that a Policy is made of, and keeps it current. Every call is thread-safe.
class PolicySources {
 public:
  using HostAnswer = std::function<void(Result<std::vector<IpAddress>>)>;

  // Both are called from other threads, and must hand the work on without waiting for it.
  struct Hooks {
    // Finds A and AAAA records with ClientView::unfiltered. May answer from any thread, or never.
    std::function<void(const Name& host, HostAnswer answer)> resolve;
    std::function<void(std::shared_ptr<const Policy>)> publish;  // Without routes.
  };

  // Reads everything, saved downloads included. It writes nothing, logs nothing and starts no
  // thread. Lists that `previous` has, and that are unchanged, are shared and not read again.
  // A list, hosts or lease file that cannot be read is an error, unless this is lenient or
  // `previous` runs without it too. Then it is a problem in `status`, until the file is mended.
  static Result<std::unique_ptr<PolicySources>> load(PolicySettings settings,
                                                     std::string state_folder,
                                                     const PolicySources* previous = nullptr,
                                                     Strictness strictness = Strictness::strict);
  ~PolicySources();  // No hook is called once it returns.

  // Logs what was loaded, then watches and downloads. On a reload, destroy the previous one first.
  void start(Hooks hooks);

  std::shared_ptr<const Policy> policy() const;
  std::vector<SourceStatus> status() const;
  std::vector<std::string> warnings() const;  // Each problem and unusable line, ready to print.

  // For settings that have the same lists as before. It reads no file, and does not publish.
  void set_rules_and_groups(BlockingSettings blocking);
  void download_now();
  void look_at_clock();  // For what has fallen due, as a clock may have leapt.

 private:
  class State;
  explicit PolicySources(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace anamed
