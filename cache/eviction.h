#pragma once

#include <cstdlib>

#include "base/free_with.h"
#include "cache/database.h"

namespace anamed {

// Removing needs spare pages too, so eviction starts well before the file is full.
constexpr std::uint64_t eviction_start(std::uint64_t capacity) { return capacity / 100 * 75; }
constexpr std::uint64_t eviction_goal(std::uint64_t capacity) { return capacity / 100 * 65; }

// Which records have been read lately: a Bloom filter in two generations. Any thread may mark.
class UseMarks {
 public:
  explicit UseMarks(std::uint64_t capacity);

  static std::uint64_t hash_of(std::string_view key);
  void mark(std::uint64_t hash);
  bool is_marked(std::uint64_t hash) const;
  void age();  // After each eviction. Forgets the older generation once the newer is old or full.

 private:
  // From calloc, whose pages take memory only once they are written. The older generation is not
  // written before the cache has been full.
  using Words = std::unique_ptr<std::uint64_t[], FreeWith<std::free>>;

  std::size_t index_of(std::uint64_t hash) const {
    return static_cast<std::size_t>((hash >> 32) * size_ >> 32);
  }
  std::atomic_ref<std::uint64_t> newer(std::size_t index) const {
    return std::atomic_ref(newer_[index]);
  }

  std::size_t size_;
  Words newer_;
  Words older_;  // Only the thread that evicts uses it.
  unsigned evictions_ = 0;
};

// Removes the least useful records, by the CLOCK algorithm: its hand is the key at which the next
// pass starts.
class Evictor {
 public:
  explicit Evictor(std::uint64_t capacity) : marks_(capacity) {}

  struct Round {
    std::shared_ptr<Database> database;
    std::uint64_t goal;  // In bytes.
    UnixTime now;
    Ttl max_stale;
  };
  DatabaseError evict(const Round& round);

  UseMarks& marks() { return marks_; }
  std::uint64_t evictions() const { return evictions_; }

 private:
  class Sweep;

  UseMarks marks_;
  Key hand_;
  std::atomic<std::uint64_t> evictions_ = 0;
};

}  // namespace anamed
