#pragma once

#include <atomic>
#include <shared_mutex>
#include <string>

#include "cache/pool/flush_list.h"

namespace anamed {

// What all of a node's threads know of the pool that it shares a cache with.
struct Pool {
  using Counter = std::atomic<std::uint64_t>;

  Pool(std::string shared_secret, Duration longest_wait)
      : secret(std::move(shared_secret)), patience(longest_wait) {}

  const std::string secret;
  const Duration patience;

  // A thread holds it from judging a record until it has stored it, so no flush comes in between.
  std::shared_mutex flush_mutex;
  FlushList flushes;

  // How far this node's clock is ahead of the server's, by which nodes compare their own.
  std::atomic<std::chrono::milliseconds> clock_lead{};

  // Look-ups.
  Counter hits = 0;
  Counter misses = 0;
  Counter failures = 0;
  // Records.
  Counter taken = 0;
  Counter written = 0;
  Counter dropped = 0;
  Counter bad = 0;       // Not sealed with our secret, or not for their key.
  Counter foreign = 0;   // Of another format, context, setting or time.
  Counter outdated = 0;  // Expired or flushed.
};

}  // namespace anamed
