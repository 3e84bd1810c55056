#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <random>
#include <string>
#include <vector>

namespace anamed {

unsigned power_cut_count();  // For each test: 500, or ANAMED_POWER_CUTS.

// Watches the files of one folder, and works out what a power cut could leave of them. A program
// that links this has its fsync and fdatasync replaced, those of its libraries too.
//
// Only a sync promises anything. Of what was written since a file's last sync, any part may be
// missing, older, newer or garbled. Each name that changed since the folder's last sync may stand
// for any file that it has stood for since, or for none if it was absent.
class SimulatedDisk {
 public:
  // What is in the folder now is on the disk. The cut falls at one of the moments to come, each as
  // likely as any other: just before a sync ends, or at a call of `pass_moment`. `on_cut` is called
  // whenever a later moment takes the place of the one chosen so far.
  SimulatedDisk(std::string folder, unsigned seed, std::function<void()> on_cut);
  SimulatedDisk(const SimulatedDisk&) = delete;
  ~SimulatedDisk();

  void pass_moment();
  void restore_power();  // Puts what the cut left in the place of the folder's files.

  static bool takes_sync(int descriptor);  // False if no disk is being simulated.

 private:
  struct File {
    int descriptor = -1;  // Kept open, so that no other file takes its inode's number.
    std::vector<std::string> versions{""};  // The first is the one that was last synced.
  };

  void observe();
  void consider_cut();
  std::string after_cut(const File& file);
  std::size_t below(std::size_t bound) { return random_() % bound; }

  std::string folder_;
  std::function<void()> on_cut_;
  std::mutex mutex_;
  std::mt19937 random_;
  std::size_t moments_ = 0;
  std::map<std::uint64_t, File> files_;                      // By inode.
  std::map<std::string, std::vector<std::uint64_t>> names_;  // Their inodes; 0 for none.
  std::map<std::string, std::string> left_by_cut_;
};

}  // namespace anamed
