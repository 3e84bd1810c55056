#pragma once

#include "base/bytes.h"

namespace anamed {

// Cryptographic randomness (RFC 5452 §9.2), buffered for each thread.
void random_fill(ByteBuffer buffer);
std::uint32_t random_below(std::uint32_t bound);

inline std::uint64_t random_u64() {
  return std::uint64_t{random_below(UINT32_MAX)} << 32 | random_below(UINT32_MAX);
}

}  // namespace anamed
