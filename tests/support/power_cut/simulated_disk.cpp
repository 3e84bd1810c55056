#include "tests/support/power_cut/simulated_disk.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace anamed {
namespace {

std::atomic<SimulatedDisk*> active_disk = nullptr;

enum class Fate : std::uint8_t { dropped, kept, cut_short, reordered, torn, count };

struct stat status_of(int descriptor) {
  struct stat status{};
  fstat(descriptor, &status);
  return status;
}

std::string contents_of(int descriptor) {
  std::string contents(static_cast<std::size_t>(status_of(descriptor).st_size), '\0');
  const ssize_t size = pread(descriptor, contents.data(), contents.size(), 0);
  contents.resize(static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
  return contents;
}

std::string_view part_of(std::string_view contents, std::size_t offset, std::size_t size) {
  return contents.substr(std::min(offset, contents.size()), size);
}

void forget_all_but_last(auto& values) { values.erase(values.begin(), values.end() - 1); }

}  // namespace

unsigned power_cut_count() {
  const char* given = std::getenv("ANAMED_POWER_CUTS");  // NOLINT(concurrency-mt-unsafe)
  return given != nullptr ? static_cast<unsigned>(std::stoul(given)) : 500;
}

SimulatedDisk::SimulatedDisk(std::string folder, unsigned seed, std::function<void()> on_cut)
    : folder_(std::move(folder)), on_cut_(std::move(on_cut)), random_(seed) {
  observe();
  for (auto& [inode, file] : files_) forget_all_but_last(file.versions);
  for (auto& [name, inodes] : names_) forget_all_but_last(inodes);
  active_disk = this;
}

SimulatedDisk::~SimulatedDisk() {
  active_disk = nullptr;
  for (const auto& [inode, file] : files_) close(file.descriptor);
}

void SimulatedDisk::observe() {
  std::map<std::string, std::uint64_t> present;
  for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
    const int descriptor = open(entry.path().c_str(), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) continue;
    const std::string name = entry.path().filename();
    present[name] = status_of(descriptor).st_ino;
    names_.try_emplace(name, 1, 0);
    if (!files_.try_emplace(present[name], File{descriptor}).second) close(descriptor);
  }
  for (auto& [name, inodes] : names_) {
    if (inodes.back() != present[name]) inodes.push_back(present[name]);
  }
  for (auto& [inode, file] : files_) {
    std::string contents = contents_of(file.descriptor);
    if (contents != file.versions.back()) file.versions.push_back(std::move(contents));
  }
}

void SimulatedDisk::consider_cut() {
  observe();
  if (below(++moments_) != 0) return;
  left_by_cut_.clear();
  for (const auto& [name, inodes] : names_) {
    const std::uint64_t inode = inodes[below(inodes.size())];
    if (inode != 0) left_by_cut_[name] = after_cut(files_.at(inode));
  }
  on_cut_();
}

std::string SimulatedDisk::after_cut(const File& file) {
  const std::vector<std::string>& versions = file.versions;
  const auto fate = static_cast<Fate>(below(static_cast<std::size_t>(Fate::count)));
  if (fate == Fate::dropped || versions.size() == 1) return versions.front();
  if (fate == Fate::kept) return versions.back();
  std::string left = versions.back();
  if (fate == Fate::cut_short) {
    left.resize(below(left.size() + 1));
    return left.append(part_of(versions.front(), left.size(), std::string::npos));
  }
  const std::size_t unit = fate == Fate::torn ? 512 : 4096;
  for (std::size_t offset = 0; offset < left.size(); offset += unit) {
    const auto is_unchanged = [&](const std::string& version) {
      return part_of(version, offset, unit) == part_of(versions.front(), offset, unit);
    };
    if (std::ranges::all_of(versions, is_unchanged)) continue;
    std::string part(part_of(versions[below(versions.size())], offset, unit));
    part.resize(std::min(unit, left.size() - offset));
    if (fate == Fate::torn && below(4) == 0) {
      for (std::size_t at = below(part.size()); at < part.size(); ++at) {
        part[at] = static_cast<char>(random_());
      }
    }
    left.replace(offset, part.size(), part);
  }
  return left;
}

void SimulatedDisk::pass_moment() {
  const std::lock_guard lock(mutex_);
  consider_cut();
}

void SimulatedDisk::restore_power() {
  for (const auto& [name, inodes] : names_) std::filesystem::remove(folder_ + '/' + name);
  for (const auto& [name, contents] : left_by_cut_) std::ofstream(folder_ + '/' + name) << contents;
}

bool SimulatedDisk::takes_sync(int descriptor) {
  SimulatedDisk* disk = active_disk;
  if (disk == nullptr) return false;
  const std::lock_guard lock(disk->mutex_);
  disk->consider_cut();
  const std::uint64_t inode = status_of(descriptor).st_ino;
  if (const auto file = disk->files_.find(inode); file != disk->files_.end()) {
    forget_all_but_last(file->second.versions);
  } else if (struct stat folder{};
             stat(disk->folder_.c_str(), &folder) == 0 && folder.st_ino == inode) {
    for (auto& [name, inodes] : disk->names_) forget_all_but_last(inodes);
  }
  return true;
}

}  // namespace anamed

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved.
extern "C" int fsync(int descriptor) {
  if (anamed::SimulatedDisk::takes_sync(descriptor)) return 0;
  return static_cast<int>(syscall(SYS_fsync, descriptor));
}

extern "C" int fdatasync(int descriptor) { return fsync(descriptor); }
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
