#pragma once

#include <atomic>
#include <thread>

#include "daemon/sources/host_lookup.h"
#include "daemon/sources/list_source.h"
#include "daemon/sources/policy_sources.h"

namespace anamed {

inline constexpr Ttl first_download_retry = 2s;
inline constexpr Ttl longest_download_retry = 1h;

// The thread that keeps downloaded lists current, one at a time.
class ListDownloader {
 public:
  using Report = std::function<void(const ListSource&)>;  // After each attempt.

  ListDownloader(std::vector<ListSource> lists, std::string folder, ResolveHost resolve,
                 Report report);
  ~ListDownloader();

  void download_now();
  void look_at_clock() const { alarm_.wake(); }

 private:
  using Clock = std::chrono::steady_clock;

  struct Job {
    ListSource list;
    Clock::time_point due;
    Ttl retry = first_download_retry;
  };

  void run();
  void attempt(Job& job);
  Status download(ListSource& list);

  std::vector<Job> jobs_;
  std::string folder_;
  ResolveHost resolve_;
  Report report_;
  Alarm alarm_;
  std::atomic<bool> is_wanted_now_ = false;
  std::thread thread_;
};

// Removes the saved copies that none of these lists has a use for.
void remove_unused_copies(const std::string& folder, const std::vector<ListSource>& lists);

}  // namespace anamed
