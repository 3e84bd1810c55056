#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <vector>

namespace anamed {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;
using ByteBuffer = std::span<std::uint8_t>;

inline std::string_view as_text(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline ByteView as_bytes(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

// Names and keys are so short that a call of memcmp costs more than comparing them does. `Word` is
// no longer than `size`, and the last word may overlap the one before.
template <typename Word>
bool same_words(const std::uint8_t* left, const std::uint8_t* right, std::size_t size) {
  const auto differ_at = [=](std::size_t at) {
    return std::memcmp(left + at, right + at, sizeof(Word)) != 0;
  };
  for (std::size_t at = 0; at + sizeof(Word) < size; at += sizeof(Word)) {
    if (differ_at(at)) return false;
  }
  return !differ_at(size - sizeof(Word));
}

inline bool same_bytes(ByteView left, ByteView right) {
  const std::size_t size = left.size();
  if (size != right.size()) return false;
  if (size >= 8) return same_words<std::uint64_t>(left.data(), right.data(), size);
  if (size >= 4) return same_words<std::uint32_t>(left.data(), right.data(), size);
  return size == 0 || same_words<std::uint8_t>(left.data(), right.data(), size);
}

// Network byte order, at any alignment. The caller has checked the length.
inline std::uint16_t load_u16(const std::uint8_t* at) {
  return static_cast<std::uint16_t>(at[0] << 8 | at[1]);
}

inline std::uint32_t load_u32(const std::uint8_t* at) {
  return std::uint32_t{load_u16(at)} << 16 | load_u16(at + 2);
}

inline std::uint64_t load_u64(const std::uint8_t* at) {
  return std::uint64_t{load_u32(at)} << 32 | load_u32(at + 4);
}

// Orders as std::string_view does, without a call of memcmp for each step of a search.
struct BytewiseLess {
  using is_transparent = void;
  bool operator()(std::string_view left, std::string_view right) const {
    const std::size_t shared = std::min(left.size(), right.size());
    const std::uint8_t* one = as_bytes(left).data();
    const std::uint8_t* other = as_bytes(right).data();
    std::size_t at = 0;
    for (; at + 8 <= shared; at += 8) {
      if (load_u64(one + at) != load_u64(other + at))
        return load_u64(one + at) < load_u64(other + at);
    }
    for (; at < shared; ++at) {
      if (one[at] != other[at]) return one[at] < other[at];
    }
    return left.size() < right.size();
  }
};

inline void store_u16(std::uint8_t* at, std::uint16_t value) {
  at[0] = static_cast<std::uint8_t>(value >> 8);
  at[1] = static_cast<std::uint8_t>(value);
}

inline void store_u32(std::uint8_t* at, std::uint32_t value) {
  store_u16(at, static_cast<std::uint16_t>(value >> 16));
  store_u16(at + 2, static_cast<std::uint16_t>(value));
}

inline void append_bytes(Bytes& to, ByteView bytes) {
  to.insert(to.end(), bytes.begin(), bytes.end());
}

inline void append_u16(Bytes& to, std::uint16_t value) {
  to.push_back(static_cast<std::uint8_t>(value >> 8));
  to.push_back(static_cast<std::uint8_t>(value));
}

inline void append_u32(Bytes& to, std::uint32_t value) {
  append_u16(to, static_cast<std::uint16_t>(value >> 16));
  append_u16(to, static_cast<std::uint16_t>(value));
}

inline void append_u64(Bytes& to, std::uint64_t value) {
  append_u32(to, static_cast<std::uint32_t>(value >> 32));
  append_u32(to, static_cast<std::uint32_t>(value));
}

}  // namespace anamed
