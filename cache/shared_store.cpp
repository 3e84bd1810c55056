#include "cache/shared_store.h"

#include <algorithm>
#include <csignal>

#include "base/memory.h"

namespace anamed {
namespace {

constexpr int max_write_attempts = 3;

// The main thread takes all signals, except the memory faults that fault_guard.h catches here.
void block_signals() {
  sigset_t signals;
  sigfillset(&signals);
  for (const int fault : {SIGBUS, SIGSEGV, SIGFPE}) sigdelset(&signals, fault);
  pthread_sigmask(SIG_SETMASK, &signals, nullptr);
}

}  // namespace

SharedStore::SharedStore(const CacheOptions& options)
    : capacity_(std::clamp(options.size, min_cache_size, max_cache_size)),
      max_stale_(options.max_stale),
      evictor_(capacity_),
      file_(options, evictor_),
      write_interval_(options.write_interval),
      sync_interval_(options.sync_interval) {
  publish_database();
  writer_ = std::thread([this] { run_writer(); });
}

SharedStore::~SharedStore() {
  {
    const std::lock_guard lock(mutex_);
    is_stopping_ = true;
  }
  wake_writer();
  writer_.join();
}

template <typename Edit>
void SharedStore::edit_pending(const Edit& edit) {
  const std::lock_guard lock(mutex_);
  const std::pair before{pending_.has_batch(), pending_.is_urgent()};
  edit();
  has_pending_ = !pending_.is_empty();
  if (before < std::pair{pending_.has_batch(), pending_.is_urgent()}) work_arrived_.notify();
}

void SharedStore::put(std::string_view key, Bytes value, bool replaces, UnixTime now) {
  latest_time_.store(now, std::memory_order_relaxed);
  auto change = std::make_shared<Change>(Change{std::string(key), std::move(value)});
  edit_pending([&] { pending_.put(std::move(change), replaces); });
}

void SharedStore::remove(std::string_view key) { put(key, {}, true, latest_time_); }

void SharedStore::flush(std::string_view prefix) {
  edit_pending([&] { pending_.flush(prefix); });
}

bool SharedStore::hold_writes(bool hold) {
  bool was_holding = false;
  edit_pending([&] {
    was_holding = pending_.is_holding();
    if (was_holding != hold) pending_.hold(hold);
  });
  return was_holding != hold;
}

void SharedStore::set_timing(Duration write_interval, Ttl max_stale) {
  max_stale_ = max_stale;
  const std::lock_guard lock(mutex_);
  write_interval_ = write_interval;
  ++rounds_asked_;  // The writer may be waiting out the old interval.
  work_arrived_.notify();
}

void SharedStore::set_sync_interval(Duration sync_interval) {
  const std::lock_guard lock(mutex_);
  sync_interval_ = sync_interval;
  ++rounds_asked_;
  work_arrived_.notify();
}

void SharedStore::wake_writer() {
  const std::lock_guard lock(mutex_);
  ++rounds_asked_;
  work_arrived_.notify();
}

void SharedStore::write_now() {
  wake_writer();
  std::unique_lock lock(mutex_);
  batch_written_.wait(lock, [this, asked = rounds_asked_] { return rounds_done_ >= asked; });
}

void SharedStore::write_and_return_memory() {
  const std::lock_guard lock(mutex_);
  returns_memory_ = true;
  ++rounds_asked_;
  work_arrived_.notify();
}

CacheUsage SharedStore::usage() const {
  const std::lock_guard lock(mutex_);
  CacheUsage usage = file_usage_;
  usage.bytes_used = database_ ? database_->used_bytes() : 0;
  usage.entries = database_ ? std::max<std::uint64_t>(database_->records(), 1) - 1 : 0;
  usage.evictions = evictor_.evictions();
  return usage;
}

// Until a batch has waited for the write interval or is urgent, a durable point is due, or someone
// asks for a round.
void SharedStore::wait_for_work(std::unique_lock<std::mutex>& lock) {
  const auto until_sync = [&] { return file_.time_until_sync(steady_clock_now(), sync_interval_); };
  const auto must_go = [&] { return rounds_asked_ != rounds_done_ || until_sync() == 0s; };
  while (!must_go() && !pending_.has_batch()) work_arrived_.wait(lock, until_sync());
  if (must_go() || pending_.is_urgent()) return;
  work_arrived_.wait(lock, std::min(write_interval_, until_sync().value_or(write_interval_)));
}

void SharedStore::run_writer() {
  block_signals();
  pthread_setname_np(pthread_self(), "cache-writer");
  std::unique_lock lock(mutex_);
  for (bool is_last = false; !is_last;) {
    wait_for_work(lock);
    is_last = is_stopping_;
    const std::uint64_t round = rounds_asked_;
    const Duration sync_interval = sync_interval_;
    const bool returns_memory = std::exchange(returns_memory_, false);
    Overlay batch = pending_.batch();
    lock.unlock();

    write_batch(batch);
    edit_pending([&] { pending_.settle(batch); });
    const bool has_flushed = !batch.flushes.empty();
    batch = {};
    if (returns_memory) return_free_memory();
    file_.sync_if_due(steady_clock_now(), sync_interval, has_flushed);
    publish_database();
    std::erase_if(replaced_, [](const auto& database) { return database.use_count() == 1; });

    lock.lock();
    rounds_done_ = round;
    batch_written_.notify_all();
  }
}

void SharedStore::write_batch(const Overlay& batch) {
  file_.before_writing(steady_clock_now());
  if (batch.flush_that_hides("") != nullptr) file_.clear();
  for (int attempt = 1; file_.database(); ++attempt) {
    const DatabaseError error = try_writing(batch);
    if (!error) break;
    if (attempt == max_write_attempts) {
      file_.clear();  // The batch is lost, and the old values that it replaces must not be served.
      break;
    }
    file_.recover_from(error);
  }
  file_.after_writing();
  publish_database();
}

DatabaseError SharedStore::try_writing(const Overlay& batch) {
  const std::shared_ptr<Database>& database = file_.database();
  for (const std::string& prefix : batch.flushes) {
    if (const DatabaseError error = remove_records(database, prefix)) return error;
  }
  std::vector<const Change*> part;
  for (const ChangePointer& change : batch.changes) {
    part.push_back(change.get());
    if (part.size() < database->batch_size() && change != batch.changes.back()) continue;
    if (database->used_bytes() > eviction_start(capacity_)) {
      const Evictor::Round round{database, eviction_goal(capacity_), latest_time_, max_stale()};
      if (const DatabaseError error = evictor_.evict(round)) return error;
    }
    if (const DatabaseError error = database->apply(part)) return error;
    part.clear();
  }
  return {};
}

void SharedStore::publish_database() {
  const std::lock_guard lock(mutex_);
  file_usage_ = {.bytes_limit = capacity_,
                 .bytes_written = file_.bytes_written(),
                 .journal_bytes_written = file_.journal().bytes_written(),
                 .durable_points = file_.journal().points_made(),
                 .is_on_disk = file_.is_on_disk(),
                 .warning = file_.warning()};
  if (database_ == file_.database()) return;
  if (database_) replaced_.push_back(std::move(database_));
  database_ = file_.database();
  current_database_ = database_.get();
  stamps_.touch_all();
}

}  // namespace anamed
