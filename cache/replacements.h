#pragma once

#include <array>
#include <atomic>

#include "dns/name.h"

namespace anamed {

// The names whose entries an answer was made from, as hashes.
struct Dependencies {
  void add(NameView name);

  std::uint32_t since = 0;  // Replacements::count() before any of them was read.
  std::uint8_t count = 0;   // More than `buckets` has room for stands for every name.
  std::array<std::uint16_t, 8> buckets{};
};

// Tells every thread which entries were replaced before their time, so that replies that were made
// from them end too. Names that share a hash end each other's replies, which are then made again.
class Replacements {
 public:
  static constexpr std::size_t bucket_count = 4096;

  void note(NameView name);  // Once readers can see the change.
  void note_all();
  std::uint32_t count() const { return count_.load(std::memory_order_acquire); }
  bool affects(const Dependencies& dependencies) const;

 private:
  void note(std::atomic<std::uint32_t>& latest);

  std::atomic<std::uint32_t> count_ = 0;
  // The count at each bucket's latest replacement.
  std::array<std::atomic<std::uint32_t>, bucket_count> latest_{};
};

}  // namespace anamed
