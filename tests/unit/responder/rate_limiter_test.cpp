#include "responder/rate_limiter.h"

#include <doctest/doctest.h>

#include <atomic>
#include <thread>

namespace anamed {
namespace {

IpAddress numbered_client(std::uint32_t number) {
  Bytes bytes;
  append_u32(bytes, number);
  return *IpAddress::from_bytes(bytes);
}

TEST_CASE("more clients than the rate limit's table holds neither suffer nor free a heavy one") {
  RateLimiter limiter({.queries_per_second = 10, .burst = 2});
  const Instant now{1h};
  const IpAddress heavy = numbered_client(0);
  REQUIRE(limiter.admit(heavy, now));
  REQUIRE(limiter.admit(heavy, now));
  constexpr std::uint32_t crowd = 3 * RateLimiter::max_prefixes;
  std::uint32_t admitted = 0;
  for (std::uint32_t number = 1; number <= crowd; ++number) {
    if (limiter.admit(numbered_client(number), now)) ++admitted;
  }
  CHECK(admitted == crowd);
  CHECK_FALSE(limiter.admit(heavy, now + 99ms));
  CHECK(limiter.admit(heavy, now + 100ms));
}

TEST_CASE("threads that race for one client's tokens get its burst and no more") {
  RateLimiter limiter({.queries_per_second = 1, .burst = 30'000});
  std::atomic<int> admitted = 0;
  std::array<std::thread, 4> threads;
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      for (int query = 0; query < 10'000; ++query) {
        if (limiter.admit(numbered_client(1), Instant{1h})) ++admitted;
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  CHECK(admitted == 30'000);
}

}  // namespace
}  // namespace anamed
