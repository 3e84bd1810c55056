#include "daemon/sources/file_notices.h"

#include <sys/inotify.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>

#include "base/free_with.h"

namespace anamed {
namespace {

constexpr Duration interval_without_notices = 2s;

// Where another host can change a file. The numbers are those of statfs(2).
bool is_on_shared_file_system(const std::string& path) {
  constexpr std::array<std::uint32_t, 7> types = {
      0x6969,      // NFS
      0xff534d42,  // CIFS
      0xfe534d42,  // SMB2
      0x01021997,  // 9P
      0x65735546,  // FUSE and virtiofs
      0x00c36400,  // Ceph
      0x786f4256,  // VirtualBox
  };
  struct statfs found{};
  return statfs(path.c_str(), &found) == 0 &&
         std::ranges::count(types, static_cast<std::uint32_t>(found.f_type)) > 0;
}

bool is_symbolic_link(const std::string& path) {
  char first = 0;
  return readlink(path.c_str(), &first, 1) > 0;
}

// Such as "current" in "/srv/current/list", which a deployment points elsewhere.
std::vector<std::string> links_above(const std::string& path) {
  std::vector<std::string> links;
  for (auto end = path.find('/', 1); end != std::string::npos; end = path.find('/', end + 1)) {
    if (is_symbolic_link(path.substr(0, end))) links.push_back(path.substr(0, end));
  }
  return links;
}

}  // namespace

void FileNotices::watch(const std::vector<std::string>& paths, Changes changes) {
  if (!inotify_ && !paths.empty()) inotify_ = Descriptor(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  must_poll_ = !inotify_ && !paths.empty();
  if (!inotify_) return;
  const std::set<int> before = std::exchange(watches_, {});
  // A folder's other files may be written all day, so it is watched only for new names.
  constexpr std::uint32_t contents = IN_MODIFY | IN_ATTRIB | IN_DELETE_SELF | IN_MOVE_SELF;
  constexpr std::uint32_t new_name = IN_CREATE | IN_MOVED_TO | IN_MOVE_SELF;
  for (const std::string& path : paths) {
    if (changes == Changes::removal_from_folder) {
      must_poll_ |= !add(path, IN_DELETE | IN_DELETE_SELF);
      continue;
    }
    const bool is_watched = add(path, contents);
    add_folder_of(path, is_watched ? new_name : new_name | IN_ATTRIB);
    const Owned<char, std::free> target(realpath(path.c_str(), nullptr));
    if (target && path != target.get()) add_folder_of(target.get(), new_name);
    for (const std::string& link : links_above(path)) add_folder_of(link, new_name);
    // What a dangling link points to may appear anywhere.
    if (!target && is_symbolic_link(path)) must_poll_ = true;
  }
  for (const int number : before) {
    if (!watches_.contains(number)) inotify_rm_watch(inotify_.get(), number);
  }
  std::array<char, 4096> notices{};
  while (read(inotify_.get(), notices.data(), notices.size()) > 0) {
  }
}

bool FileNotices::add(const std::string& path, std::uint32_t events) {
  const int number = inotify_add_watch(inotify_.get(), path.c_str(), events | IN_MASK_ADD);
  if (number < 0) {
    must_poll_ |= errno != ENOENT;
    return false;
  }
  watches_.insert(number);
  must_poll_ |= is_on_shared_file_system(path);
  return true;
}

// Or the nearest folder above it that exists.
void FileNotices::add_folder_of(std::string path, std::uint32_t events) {
  do {
    const std::size_t slash = path.rfind('/');
    path = slash == std::string::npos ? "." : path.substr(0, std::max<std::size_t>(slash, 1));
  } while (!add(path, events) && path != "/" && path != ".");
}

Duration FileNotices::longest_wait(Duration usual) const {
  return must_poll_ ? std::min(usual, interval_without_notices) : usual;
}

}  // namespace anamed
