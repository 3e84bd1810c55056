#pragma once

#include <chrono>
#include <cstdint>

namespace anamed {

using namespace std::chrono_literals;

using Ttl = std::chrono::seconds;
using UnixTime = std::chrono::sys_seconds;  // For signatures and for whatever outlives the process.
using Duration = std::chrono::microseconds;
using Instant = std::chrono::time_point<std::chrono::steady_clock, Duration>;  // For timers.

// For code that has no event loop to ask.
inline UnixTime wall_clock_now() {
  return std::chrono::floor<Ttl>(std::chrono::system_clock::now());
}
inline Instant steady_clock_now() {
  return std::chrono::floor<Duration>(std::chrono::steady_clock::now());
}

// A time as a 32-bit serial number, which wraps: RFC 1982, RFC 4034 §3.1.5.
inline std::uint32_t to_serial(UnixTime time) {
  return static_cast<std::uint32_t>(time.time_since_epoch().count());
}
inline UnixTime from_serial(std::uint32_t serial, UnixTime nearest_to) {
  return nearest_to + Ttl{static_cast<std::int32_t>(serial - to_serial(nearest_to))};
}

}  // namespace anamed
