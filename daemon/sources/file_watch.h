#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/file_stamp.h"

namespace anamed {

inline constexpr Duration watch_interval = 500ms;

// Tells changes by the files' stamps, which follow links, mounts and network file systems.
class FileWatch {
 public:
  FileStamp before_reading(const std::string& path);  // Watches it from now on.

  // A change counts once the writer has paused, so that half a file is not taken for the whole, or
  // has gone on for several seconds. Until then, call it once each watch_interval.
  bool has_changed();
  bool is_changing() const { return polls_since_change_ > 0; }
  void add_paths_to(std::vector<std::string>& paths) const;

 private:
  struct File {
    std::string path;
    FileStamp read;
    FileStamp seen;
  };

  std::vector<File> files_;
  int polls_since_change_ = 0;
};

}  // namespace anamed
