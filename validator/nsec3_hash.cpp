#include <algorithm>

#include "base/hash.h"
#include "validator/denial.h"
#include "validator/digest.h"

namespace anamed {
namespace {

constexpr std::size_t remembered_hashes = 256;

constexpr std::uint8_t not_a_digit = 0x80;
constexpr auto base32hex_values = [] {
  std::array<std::uint8_t, 256> values{};
  values.fill(not_a_digit);
  for (std::uint8_t value = 0; value < 32; ++value)
    values[value < 10 ? '0' + value : 'a' + value - 10] = value;
  return values;
}();

struct RememberedHash {
  Name name;
  std::optional<Nsec3Parameters> parameters;
  Nsec3Hash hash;
};

}  // namespace

// RFC 5155 §3.3
std::optional<Nsec3Hash> owner_hash(NameView owner) {
  const ByteView label = as_bytes(owner.first_label());
  if (label.size() != 32) return std::nullopt;
  Nsec3Hash hash;
  unsigned seen = 0;
  for (std::size_t group = 0; group < 4; ++group) {  // Eight digits make five bytes.
    std::uint64_t bits = 0;
    for (const std::uint8_t letter : label.subspan(8 * group, 8)) {
      seen |= base32hex_values[letter];
      bits = bits << 5 | base32hex_values[letter];
    }
    hash[5 * group] = static_cast<std::uint8_t>(bits >> 32);
    store_u32(&hash[5 * group + 1], static_cast<std::uint32_t>(bits));
  }
  return seen < not_a_digit ? std::optional(hash) : std::nullopt;
}

std::optional<Nsec3Hash> nsec3_hash(NameView name, const Nsec3Parameters& parameters,
                                    Allowance& hash_rounds) {
  thread_local std::vector<RememberedHash> table(remembered_hashes);
  RememberedHash& slot = table[hash_bytes(name.wire()) % remembered_hashes];
  if (slot.name == name && slot.parameters == parameters) return slot.hash;

  if (!hash_rounds.spend(1 + parameters.iterations)) return std::nullopt;
  Digest digest = digest_of(DigestKind::sha1, {name.wire(), parameters.salt});
  for (int round = 0; round < parameters.iterations; ++round) {
    digest = digest_of(DigestKind::sha1, {digest.view(), parameters.salt});
  }
  slot.name = name;
  slot.parameters = parameters;
  std::copy_n(digest.bytes.begin(), slot.hash.size(), slot.hash.begin());
  return slot.hash;
}

}  // namespace anamed
