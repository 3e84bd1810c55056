#include "base/file_stamp.h"

#include <sys/stat.h>

namespace anamed {
namespace {

std::chrono::nanoseconds since_epoch(const timespec& time) {
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

}  // namespace

FileStamp FileStamp::of(const std::string& path) {
  struct stat found{};
  if (stat(path.c_str(), &found) != 0) return {};
  return {found.st_ino, found.st_size, since_epoch(found.st_mtim), since_epoch(found.st_ctim)};
}

std::optional<UnixTime> FileStamp::modified() const {
  if (size < 0) return std::nullopt;
  return UnixTime(std::chrono::floor<Ttl>(contents_changed));
}

}  // namespace anamed
