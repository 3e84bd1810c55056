#pragma once

#include <array>
#include <memory>
#include <mutex>

#include "responder/settings.h"

namespace anamed {

// Counts each client prefix's queries for all threads together, since the kernel spreads one
// client's queries over them. It is a token bucket, kept as one time for each prefix.
class RateLimiter {
 public:
  static constexpr std::size_t max_prefixes = 65'536;

  // A prefix has a bucket for each of these. Otherwise forged datagrams, or a neighbour that is not
  // allowed, could use up a client's queries.
  enum class Sender : std::uint8_t { unproven, proven, not_allowed };

  explicit RateLimiter(RateLimitSettings settings);  // With a rate above 0.

  // Thread-safe. A refusal uses no token.
  bool admit(const IpAddress& client, Instant now, Sender sender = Sender::unproven);
  const RateLimitSettings& settings() const { return settings_; }

 private:
  using Nanoseconds = std::chrono::nanoseconds;
  static constexpr std::size_t buckets_per_row = 8;

  struct Bucket {
    std::uint64_t prefix_hash = 0;
    Nanoseconds full_at{};  // From then on it is as good as unused.
  };
  using Row = std::array<Bucket, buckets_per_row>;

  std::uint64_t hash_of_prefix(const IpAddress& client, Sender sender) const;

  const RateLimitSettings settings_;
  const Nanoseconds time_per_query_;
  std::vector<Row> rows_;
  std::array<std::mutex, 64> locks_;
};

}  // namespace anamed
