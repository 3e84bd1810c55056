#include "dns/name.h"

#include <algorithm>
#include <cstring>

#include "base/hash.h"
#include "base/text.h"
#include "dns/wire_reader.h"

namespace anamed {
namespace {

// Eight bytes at once. Each sum sets a byte's top bit if its other bits are that large or larger.
void lower_case_word(std::uint8_t* bytes) {
  constexpr std::uint64_t each = 0x0101010101010101;
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  const std::uint64_t low_bits = word & each * 0x7f;
  const std::uint64_t from_a = low_bits + each * (0x80 - 'A');
  const std::uint64_t past_z = low_bits + each * (0x80 - 'Z' - 1);
  const std::uint64_t capitals = from_a & ~past_z & ~word & each * 0x80;
  if (capitals == 0) return;
  word |= capitals >> 2;
  std::memcpy(bytes, &word, sizeof word);
}

}  // namespace

NameView NameView::common_ancestor(NameView other) const {
  NameView ours = suffix(other.labels_);
  other = other.suffix(labels_);
  while (ours != other) {
    ours = ours.parent();
    other = other.parent();
  }
  return ours;
}

// The rightmost label that differs decides. Walking from the left, that is the last one seen.
std::strong_ordering operator<=>(NameView left, NameView right) {
  std::strong_ordering order = left.labels_ <=> right.labels_;
  const std::uint8_t* one = left.suffix(right.labels_).data_;
  const std::uint8_t* other = right.suffix(left.labels_).data_;
  const std::uint8_t* one_end = left.data_ + left.size_;
  const std::uint8_t* other_end = right.data_ + right.size_;
  for (; !same_bytes({one, one_end}, {other, other_end}); one += 1 + *one, other += 1 + *other) {
    const std::size_t shared = std::min(*one, *other);
    std::size_t i = 1;
    while (i <= shared && one[i] == other[i]) ++i;
    if (i <= shared) {
      order = one[i] <=> other[i];
    } else if (*one != *other) {
      order = *one <=> *other;
    }
  }
  return order;
}

Name::Name(NameView name) : NameView(name) { copy_bytes(); }

Name::Name(const Name& other) : NameView(other) {
  is_on_heap() ? copy_bytes() : copy_inline_bytes(other);
}

Name::Name(Name&& other) noexcept : NameView(other) { take_bytes(other); }

Name& Name::operator=(NameView name) {
  const ByteView wire = name.wire();
  if (is_on_heap() || wire.size() > inline_.size()) return *this = Name(name);
  std::memmove(inline_.data(), wire.data(), wire.size());
  NameView::operator=(name);
  data_ = inline_.data();
  return *this;
}

Name& Name::operator=(const Name& other) {
  if (this != &other) *this = NameView(other);
  return *this;
}

Name& Name::operator=(Name&& other) noexcept {
  if (this == &other) return *this;
  if (is_on_heap()) delete[] data_;
  NameView::operator=(other);
  take_bytes(other);
  return *this;
}

void Name::copy_bytes() {
  std::uint8_t* storage = is_on_heap() ? new std::uint8_t[size_] : inline_.data();
  std::memcpy(storage, data_, size_);
  data_ = storage;
}

inline void Name::take_bytes(Name& other) {
  if (!is_on_heap()) return copy_inline_bytes(other);
  other.NameView::operator=(NameView());
  other.inline_[0] = 0;
}

inline void Name::copy_inline_bytes(const Name& other) {
  std::memcpy(inline_.data(), other.inline_.data(), inline_.size());  // A fixed size is inlined.
  data_ = inline_.data();
}

std::optional<Name> Name::from_wire(ByteView wire) {
  NameBuffer buffer;
  if (!WireReader(wire).read_plain_name(buffer)) return std::nullopt;
  return Name(buffer.to_lower_case());
}

NameView NameBuffer::to_lower_case() {
  lower_case_name({bytes.data(), size});
  return {wire(), labels};
}

void lower_case_name(ByteBuffer wire) {
  // No length byte is a letter, as none is above 63.
  constexpr std::size_t word_size = sizeof(std::uint64_t);
  if (wire.size() < word_size) {
    for (std::uint8_t& byte : wire) byte = to_lower(static_cast<char>(byte));
    return;
  }
  for (std::size_t at = 0; at + word_size < wire.size(); at += word_size)
    lower_case_word(&wire[at]);
  lower_case_word(wire.last(word_size).data());
}

std::optional<Name> child_of(NameView parent, std::string_view label) {
  const std::size_t size = 1 + label.size() + parent.wire().size();
  if (label.empty() || label.size() > max_label_size || size > max_name_size) return std::nullopt;
  NameBuffer child;
  child.bytes[0] = static_cast<std::uint8_t>(label.size());
  std::memcpy(&child.bytes[1], label.data(), label.size());
  std::memcpy(&child.bytes[1 + label.size()], parent.wire().data(), parent.wire().size());
  child.size = static_cast<std::uint8_t>(size);
  child.labels = static_cast<std::uint8_t>(parent.label_count() + 1);
  return Name(child.to_lower_case());
}

std::optional<Name> replace_suffix(NameView name, NameView suffix, NameView with) {
  if (!name.is_within(suffix)) return std::nullopt;
  const std::size_t kept = name.wire().size() - suffix.wire().size();
  const std::size_t size = kept + with.wire().size();
  if (size > max_name_size) return std::nullopt;
  std::array<std::uint8_t, max_name_size> wire;
  std::memcpy(wire.data(), name.wire().data(), kept);
  std::memcpy(wire.data() + kept, with.wire().data(), with.wire().size());
  return Name(NameView({wire.data(), size},
                       name.label_count() - suffix.label_count() + with.label_count()));
}

std::size_t NameHash::operator()(NameView name) const {
  return static_cast<std::size_t>(hash_bytes(name.wire()));
}

}  // namespace anamed
