#pragma once

#include "base/memory.h"
#include "cache/database.h"

namespace anamed {

// Removing needs spare pages too, so eviction starts well before the file is full.
constexpr std::uint64_t eviction_start(std::uint64_t capacity) { return capacity / 100 * 75; }
constexpr std::uint64_t eviction_goal(std::uint64_t capacity) { return capacity / 100 * 65; }

// Which records have been read lately: a Bloom filter in two generations. Any thread may mark.
//
// Marks scatter over all of a filter's pages. So the first ones go into a smaller filter, and a
// large cache that holds little does not pay for its size.
class UseMarks {
 public:
  explicit UseMarks(std::uint64_t capacity);

  static std::uint64_t hash_of(std::string_view key);
  void mark(std::uint64_t hash);
  bool is_marked(std::uint64_t hash) const;
  void age();  // After each eviction. Forgets the older generation once the newer is old or full.

 private:
  struct Filter {
    explicit Filter(std::size_t word_count)
        : size(word_count), words(make_zeroed_array<std::uint64_t>(size)) {}

    std::atomic_ref<std::uint64_t> word(std::size_t index) const {
      return std::atomic_ref(words[index]);
    }
    bool add(std::uint64_t hash);  // Whether it was new.
    bool has(std::uint64_t hash) const;

    std::size_t size;
    ZeroedArray<std::uint64_t> words;
  };

  Filter newer_;
  Filter older_;  // Only the thread that evicts uses it.
  Filter first_;
  std::atomic<std::ptrdiff_t> room_in_first_;
  std::uint64_t generations_ = 0;  // That have ended. `first_` is part of the first.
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
