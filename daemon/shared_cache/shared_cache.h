#pragma once

#include <map>
#include <mutex>

#include "cache/cache.h"
#include "cache/pool/pool.h"
#include "daemon/serve/loop_thread.h"
#include "daemon/shared_cache/settings.h"
#include "net/bootstrap.h"

namespace anamed {

class FlushChannel;

// A node's part in the shared cache, with a thread that follows the pool's flushes. Each worker
// has a RedisLink of its own for the records. All of this is for any thread.
class SharedCache {
 public:
  // Waits briefly for the server, so that the first queries find it.
  static Result<std::unique_ptr<SharedCache>> start(const SharedCacheSettings& settings,
                                                    Cache& cache, const std::string& state_folder,
                                                    const BootstrapSettings& bootstrap);
  ~SharedCache();

  bool flush(NameView name, bool is_of_zone);  // As FlushChannel's. Not for a worker.
  SharedCacheUsage usage() const;

  const SharedCacheSettings& settings() const { return settings_; }
  Pool& pool() { return pool_; }
  // No record is taken while a flush may have been missed.
  bool is_in_step() const { return is_in_step_; }
  IpAddress server() const;

  struct Trouble {
    std::string cause;  // Empty when it has ended.
    bool stops_lookups = true;
  };
  void report(const void* link, Trouble trouble);

 private:
  SharedCache(SharedCacheSettings settings, std::unique_ptr<EventLoop> loop);

  const SharedCacheSettings settings_;
  Pool pool_;
  std::atomic<bool> is_in_step_ = false;
  std::atomic<std::uint64_t> foreign_flushes_ = 0;
  std::atomic<bool> has_tried_ = false;

  mutable std::mutex mutex_;  // For the next two.
  IpAddress server_;
  std::map<const void*, Trouble> troubles_;

  LoopThread thread_;
  std::unique_ptr<FlushChannel> channel_;
};

}  // namespace anamed
