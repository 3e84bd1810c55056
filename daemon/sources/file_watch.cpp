#include "daemon/sources/file_watch.h"

#include <algorithm>
#include <utility>

namespace anamed {
namespace {

constexpr int max_polls_while_changing = 8;

}  // namespace

FileStamp FileWatch::before_reading(const std::string& path) {
  auto file = std::ranges::find(files_, path, &File::path);
  if (file == files_.end()) file = files_.insert(file, {path});
  file->read = file->seen = FileStamp::of(path);
  return file->read;
}

void FileWatch::add_paths_to(std::vector<std::string>& paths) const {
  for (const File& file : files_) paths.push_back(file.path);
}

bool FileWatch::has_changed() {
  bool differs = false;
  bool has_settled = true;
  for (File& file : files_) {
    const FileStamp before = std::exchange(file.seen, FileStamp::of(file.path));
    has_settled &= before == file.seen;
    differs |= file.seen != file.read;
  }
  polls_since_change_ = differs ? polls_since_change_ + 1 : 0;
  if (!differs || (!has_settled && polls_since_change_ < max_polls_while_changing)) return false;
  polls_since_change_ = 0;
  for (File& file : files_) file.read = file.seen;
  return true;
}

}  // namespace anamed
