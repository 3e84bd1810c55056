#pragma once

#include <set>
#include <string>
#include <vector>

#include "base/time.h"
#include "net/descriptor.h"

namespace anamed {

// Says through inotify when some files may have changed, so that nobody has to wake up to look.
// What has changed is for FileStamp to say. inotify misses some changes, such as a new mount, so
// the caller must look now and then all the same.
class FileNotices {
 public:
  enum class Changes : std::uint8_t { any, removal_from_folder };

  // Forgets the notices so far, and watches what these paths name now. Call it before each look.
  void watch(const std::vector<std::string>& paths, Changes changes = Changes::any);

  int descriptor() const { return inotify_.get(); }  // Readable after a notice; may be -1.
  // How long to wait for a notice: `usual`, or less where none would come, as on NFS.
  Duration longest_wait(Duration usual) const;

 private:
  bool add(const std::string& path, std::uint32_t events);
  void add_folder_of(std::string path, std::uint32_t events);

  Descriptor inotify_;
  std::set<int> watches_;
  bool must_poll_ = false;
};

}  // namespace anamed
