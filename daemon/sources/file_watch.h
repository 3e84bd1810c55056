#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/file_stamp.h"

namespace anamed {

inline constexpr Duration watch_interval = 500ms;

// Notices changes by polling, which unlike inotify follows links, mounts and network file systems.
class FileWatch {
 public:
  FileStamp before_reading(const std::string& path);  // Watches it from now on.

  // Call it once each watch_interval. A change counts once the writer has paused, so that half a
  // file is not taken for the whole, or has gone on for several seconds.
  bool has_changed();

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
