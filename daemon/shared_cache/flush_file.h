#pragma once

#include "cache/pool/flush_list.h"

namespace anamed {

// The pool's flushes that this node has applied. With them a restart neither applies one again
// nor takes back what one removed.
struct SavedFlushes {
  static Result<SavedFlushes> load(const std::string& state_folder);  // None without a file.
  Status save(const std::string& state_folder) const;

  std::vector<Flush> known;
  std::vector<Flush> unsent;  // Its own, which the other nodes have not been told of.
};

}  // namespace anamed
