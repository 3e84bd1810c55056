#pragma once

#include <array>
#include <string_view>

#include "validator/denial.h"

namespace anamed {

// What a record holds. The cache stores these numbers.
enum class KeyTag : std::uint8_t {
  header = 0,
  delegation = 1,
  proof_zone = 2,
  entry = 3,
  nsec = 4,
  nsec3 = 5,
  trust = 6,
  bogus_trust = 7,  // Kept apart, so that a failure does not erase what was last verified.
};

// A record's place: the labels from the root down, a zero, the tag, and what the tag calls for.
// Compared as bytes, keys are in the order of RFC 4034 §6.1. See docs/cache.md.
class Key {
 public:
  static constexpr std::size_t max_size = 511;  // LMDB's limit; the worst name takes 504.

  Key() {}  // NOLINT(modernize-use-equals-default): that would zero the buffer on the hot path.
  explicit Key(std::string_view bytes) { append(bytes); }

  // Prefixes.
  static Key subtree(NameView name);
  static Key all_at(NameView name);
  static Key nsec3_chain(NameView zone, const Nsec3Parameters& parameters);

  static Key at(NameView name, KeyTag tag);
  static Key entry(NameView name, RrType type) { return typed(name, KeyTag::entry, type); }
  static Key typed(NameView name, KeyTag tag, RrType type);
  static Key nsec(NameView zone, NameView owner);  // `owner` is within `zone`.

  Key& append(std::string_view bytes);
  Key& append(KeyTag tag) { return push(static_cast<std::uint8_t>(tag)); }
  Key& append_below(NameView zone, NameView name) {  // The name's labels below the zone.
    append_labels(name, name.label_count() - zone.label_count());
    return *this;
  }
  Key successor() const;      // The least key after this one.
  Key end_of_prefix() const;  // The least key after all that start with this one.

  std::string_view view() const { return {bytes_.data(), size_}; }
  operator std::string_view() const { return view(); }

 private:
  Key& push(std::uint8_t byte);
  void append_labels(NameView name, std::size_t count);

  std::size_t size_ = 0;
  std::array<char, max_size> bytes_;
};

struct KeyParts {
  static std::optional<KeyParts> parse(std::string_view key);
  std::string_view ancestor(std::size_t labels) const;  // As Key::subtree gives it.

  std::string_view name;
  KeyTag tag = KeyTag::header;
  RrType type = RrType::none;  // For an entry or a trust state.
};

}  // namespace anamed
