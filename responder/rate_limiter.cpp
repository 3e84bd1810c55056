#include "responder/rate_limiter.h"

#include <algorithm>

#include "base/hash.h"

namespace anamed {

RateLimiter::RateLimiter(RateLimitSettings settings)
    : settings_(std::move(settings)),
      time_per_query_(Nanoseconds(1s) / settings_.queries_per_second),
      rows_(max_prefixes / buckets_per_row) {}

std::uint64_t RateLimiter::hash_of_prefix(const IpAddress& client, Sender sender) const {
  const std::size_t length = client.is_ipv6() ? settings_.ipv6_prefix : settings_.ipv4_prefix;
  const ByteView address = client.bytes();
  std::array<std::uint8_t, 16> prefix{};
  std::copy_n(address.begin(), (length + 7) / 8, prefix.begin());
  if (length % 8 != 0) prefix[length / 8] &= static_cast<std::uint8_t>(0xff00 >> length % 8);
  return hash_bytes(ByteView(prefix).first(address.size()), static_cast<std::uint64_t>(sender));
}

bool RateLimiter::admit(const IpAddress& client, Instant now, Sender sender) {
  const auto has_client = [&](const Prefix& prefix) { return prefix.contains(client); };
  if (std::ranges::any_of(settings_.exempt, has_client)) return true;
  const std::uint64_t hash = hash_of_prefix(client, sender);
  const auto index = static_cast<std::size_t>(hash % rows_.size());
  const Nanoseconds time = now.time_since_epoch();

  const std::lock_guard held(locks_[index % locks_.size()]);
  Row& row = rows_[index];
  auto* bucket = std::ranges::find(row, hash, &Bucket::prefix_hash);
  if (bucket == row.end()) {
    // The fullest bucket gives way, so many light clients cannot make a heavy one be forgotten.
    bucket = std::ranges::min_element(row, {}, &Bucket::full_at);
    *bucket = {hash, time};
  }
  const Nanoseconds full_at = std::max(bucket->full_at, time) + time_per_query_;
  if (full_at - time > time_per_query_ * settings_.burst) return false;
  bucket->full_at = full_at;
  return true;
}

}  // namespace anamed
