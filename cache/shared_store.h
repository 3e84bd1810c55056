#pragma once

#include <condition_variable>
#include <thread>

#include "base/relative_condition.h"
#include "cache/cache.h"
#include "cache/database_file.h"
#include "cache/pending_writes.h"

namespace anamed {

// Counters that tell a thread, without a lock, whether its own copies of some records are current.
// A topic is the hash of a name, or of a zone's ranges. A reader notes the topic's stamp before it
// reads the records, and a writer touches the topic after it has changed them.
class Stamps {
 public:
  std::uint64_t of(std::uint64_t topic) const {
    return std::uint64_t{all_} << 32 | topics_[static_cast<std::size_t>(topic) % topics_.size()];
  }
  void touch(std::uint64_t topic) { ++topics_[static_cast<std::size_t>(topic) % topics_.size()]; }
  void touch_all() { ++all_; }

 private:
  std::atomic<std::uint32_t> all_ = 1;  // No stamp is 0.
  std::array<std::atomic<std::uint32_t>, 8192> topics_{};
};

// The ordered records that all threads share, and the thread that writes them out.
class SharedStore {
 public:
  explicit SharedStore(const CacheOptions& options);
  ~SharedStore();

  // Hold it from reading a topic's records until the changes to them are put, so that two threads
  // do not both decide on the same old records.
  std::mutex& mutex_for(std::uint64_t topic) { return topic_mutexes_[topic % 16]; }
  // `replaces` tells whether the key has a value already. The latest `now` is eviction's clock.
  void put(std::string_view key, Bytes value, bool replaces, UnixTime now);
  void remove(std::string_view key);
  void flush(std::string_view prefix);

  bool hold_writes(bool hold);  // True if that changed anything.
  void set_timing(Duration write_interval, Ttl max_stale);
  void set_sync_interval(Duration sync_interval);
  void write_now();
  void write_and_return_memory();  // Without waiting.

  Ttl max_stale() const { return max_stale_.load(std::memory_order_relaxed); }
  Stamps& stamps() { return stamps_; }
  UseMarks& marks() { return evictor_.marks(); }
  CacheUsage usage() const;

 private:
  friend class StoreReader;

  template <typename Edit>
  void edit_pending(const Edit& edit);
  void wake_writer();

  void run_writer();
  void wait_for_work(std::unique_lock<std::mutex>& lock);
  void write_batch(const Overlay& batch);
  DatabaseError try_writing(const Overlay& batch);
  void publish_database();

  const std::uint64_t capacity_;
  std::atomic<Ttl> max_stale_;
  std::atomic<UnixTime> latest_time_{};
  Stamps stamps_;
  std::array<std::mutex, 16> topic_mutexes_;
  Evictor evictor_;

  // Only the writer uses these. Closing a removed file frees its blocks and so waits for the disk.
  // The writer therefore keeps each replaced database until every reader has let go of it.
  DatabaseFile file_;
  std::vector<std::shared_ptr<Database>> replaced_;

  // These spare readers the mutex while nothing is pending and the database is the one they have.
  std::atomic<bool> has_pending_ = false;
  std::atomic<const Database*> current_database_ = nullptr;

  mutable std::mutex mutex_;  // For all that follows. It is never held while a file is used.
  RelativeCondition work_arrived_;
  std::condition_variable batch_written_;
  PendingWrites pending_;
  std::shared_ptr<Database> database_;
  CacheUsage file_usage_;
  Duration write_interval_;
  Duration sync_interval_;
  std::uint64_t rounds_asked_ = 0;
  std::uint64_t rounds_done_ = 0;
  bool returns_memory_ = false;
  bool is_stopping_ = false;

  std::thread writer_;
};

}  // namespace anamed
