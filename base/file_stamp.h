#pragma once

#include <optional>
#include <string>

#include "base/time.h"

namespace anamed {

// Differs whenever a file has been written, replaced, removed or given other permissions.
struct FileStamp {
  static FileStamp of(const std::string& path);
  std::optional<UnixTime> modified() const;  // Nothing if there is no such file.
  bool operator==(const FileStamp&) const = default;

  std::uint64_t inode = 0;
  std::int64_t size = -1;
  std::chrono::nanoseconds contents_changed{};
  std::chrono::nanoseconds status_changed{};
};

}  // namespace anamed
