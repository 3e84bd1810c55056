#pragma once

#include <string>

#include "resolver/known_anames.h"

namespace anamed {

// Keeps the known ANAMEs over a restart, in the state folder.
class AnameFile {
 public:
  static Status load(const std::string& state_folder, KnownAnames& anames);

  AnameFile(std::string state_folder, const KnownAnames& anames);  // An empty one saves nothing.
  AnameFile(const AnameFile&) = delete;
  ~AnameFile() { save_if_changed(); }

  void save_if_due(Instant now);  // Seldom, to spare an SD card.

 private:
  void save_if_changed();

  std::string state_folder_;
  const KnownAnames& anames_;
  std::uint64_t saved_revision_;
  Instant next_save_ = Instant::min();
};

}  // namespace anamed
