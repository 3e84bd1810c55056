#pragma once

#include <map>

#include "cache/database.h"

namespace anamed {

inline constexpr std::size_t max_pending_bytes = 8 << 20;
inline constexpr std::size_t max_held_bytes = 4 << 20;
inline constexpr std::size_t urgent_pending_bytes = 1 << 20;  // This much is written at once.

using ChangePointer = std::shared_ptr<const Change>;

// What readers must lay over the database: flushed prefixes, and then changes.
struct Overlay {
  void clear();
  const std::string* flush_that_hides(std::string_view key) const;

  std::vector<std::string> flushes;
  std::vector<ChangePointer> changes;  // In key order.
};

// What has been stored or flushed and is not yet in the database. The caller does the locking.
class PendingWrites {
 public:
  // Past the limit a value is dropped, and only what it would have replaced is removed.
  void put(ChangePointer change, bool replaces);
  void flush(std::string_view prefix);

  // What is put while this is set is never written, and is forgotten at the end.
  void hold(bool hold);
  bool is_holding() const { return is_holding_; }

  void collect(std::string_view from, std::string_view until, std::size_t most, Overlay& to) const;
  void collect_last(std::string_view from, std::string_view until, Overlay& to) const;

  Overlay batch() const;  // What can be written. Readers go on seeing it here until `settle`.
  void settle(const Overlay& batch);  // Drops what was written, unless it has changed since.

  bool is_empty() const { return changes_.empty() && flushes_.empty(); }
  bool has_batch() const { return writable_bytes_ > 0 || !flushes_.empty(); }
  bool is_urgent() const { return writable_bytes_ >= urgent_pending_bytes || !flushes_.empty(); }

 private:
  struct Item {
    ChangePointer change;
    bool is_held;
  };
  using Items = std::map<std::string_view, Item, BytewiseLess>;

  void insert(ChangePointer change, bool is_held);
  Items::iterator erase(Items::iterator item);
  void forget_held();

  Items changes_;
  std::vector<std::string> flushes_;
  std::size_t writable_bytes_ = 0;
  std::size_t held_bytes_ = 0;
  bool is_holding_ = false;
};

}  // namespace anamed
