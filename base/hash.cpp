#include "base/hash.h"

#define XXH_INLINE_ALL  // Names are short, so a call into the library would cost as much again.
#include <xxhash.h>

#include <array>

#include "base/random.h"

namespace anamed {
namespace {

struct HashSecret {
  HashSecret() { random_fill(bytes); }
  alignas(64) std::array<std::uint8_t, XXH3_SECRET_SIZE_MIN> bytes;
};

}  // namespace

[[gnu::flatten]] std::uint64_t hash_bytes(ByteView bytes, std::uint64_t tweak) {
  static const HashSecret secret;
  const auto keyed = [](const void* data, std::size_t size) {
    return XXH3_64bits_withSecret(data, size, secret.bytes.data(), secret.bytes.size());
  };
  const std::uint64_t hash = keyed(bytes.data(), bytes.size());
  if (tweak == 0) return hash;
  // XXH3 ignores the secret for short inputs once it has a seed, so the tweak is hashed in.
  const std::array<std::uint64_t, 2> both{hash, tweak};
  return keyed(both.data(), sizeof both);
}

std::uint64_t stable_hash(ByteView bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

}  // namespace anamed
