#pragma once

#include "daemon/setup/setup.h"
#include "resolver/answer.h"

namespace anamed {

// Drives RFC 5011 for the root: says when to fetch its keys, and keeps what they show.
class KeyTracker {
 public:
  KeyTracker(TrackedKeys& keys, std::string state_folder)
      : keys_(keys), state_folder_(std::move(state_folder)) {}

  // If it is time. The next is then due as after a failure, until `observe` knows better.
  std::optional<Request> request_if_due(UnixTime now);
  void make_due() { due_ = {}; }

  // Says whether the trusted keys have changed.
  bool observe(const Answer& answer, const EntryPoints& configured, UnixTime now);
  const std::string& problem() const { return problem_; }  // Empty when all is well.

  bool owes_saving() const;
  void retry_saving();  // If the last try failed, as on a full disk.

 private:
  void save();
  void set_problem(std::string problem);

  TrackedKeys& keys_;
  std::string state_folder_;
  UnixTime asked_{};
  UnixTime due_{};
  bool is_saved_ = true;
  std::string problem_;
};

}  // namespace anamed
