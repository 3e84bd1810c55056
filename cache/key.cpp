#include "cache/key.h"

#include <algorithm>

#include "base/hash.h"

namespace anamed {

Key Key::subtree(NameView name) {
  Key key;
  key.append_labels(name, name.label_count());
  return key;
}

Key Key::all_at(NameView name) {
  Key key = subtree(name);
  key.push(0);  // No label is empty, so this sorts before every child.
  return key;
}

Key Key::at(NameView name, KeyTag tag) {
  Key key = all_at(name);
  key.append(tag);
  return key;
}

Key Key::typed(NameView name, KeyTag tag, RrType type) {
  Key key = at(name, tag);
  std::array<std::uint8_t, 2> code{};
  store_u16(code.data(), code_of(type));
  key.append(as_text(code));
  return key;
}

Key Key::nsec(NameView zone, NameView owner) {
  Key key = at(zone, KeyTag::nsec);
  key.append_below(zone, owner);
  return key;
}

Key Key::nsec3_chain(NameView zone, const Nsec3Parameters& parameters) {
  Key key = at(zone, KeyTag::nsec3);
  std::array<std::uint8_t, 4> digest{};
  store_u32(digest.data(),
            static_cast<std::uint32_t>(stable_hash(parameters.salt, parameters.iterations)));
  key.append(as_text(digest));
  return key;
}

Key& Key::append(std::string_view bytes) {
  size_ += bytes.copy(bytes_.data() + size_, max_size - size_);
  return *this;
}

Key& Key::push(std::uint8_t byte) {
  if (size_ < max_size) bytes_[size_++] = static_cast<char>(byte);
  return *this;
}

Key Key::successor() const {
  Key key(view());
  key.push(0);
  return key;
}

Key Key::end_of_prefix() const {
  Key key(view());
  while (key.size_ > 0 && key.bytes_[key.size_ - 1] == '\xff') --key.size_;
  if (key.size_ > 0) {
    ++reinterpret_cast<std::uint8_t&>(key.bytes_[key.size_ - 1]);
  } else {
    key.bytes_.fill('\xff');
    key.size_ = max_size;
  }
  return key;
}

// The first `count` labels, last first. Zero ends a label, so 0 and 1 inside one are escaped.
void Key::append_labels(NameView name, std::size_t count) {
  std::array<const std::uint8_t*, max_name_size / 2> labels;
  const std::uint8_t* next = name.wire().data();
  for (std::size_t index = 0; index < count; ++index, next += 1 + *next) labels[index] = next;
  char* end = bytes_.data() + size_;
  while (count > 0) {
    const std::uint8_t* label = labels[--count];
    for (std::uint8_t byte : ByteView(label + 1, *label)) {
      if (byte <= 1) [[unlikely]] {
        *end++ = 1;
        ++byte;
      }
      *end++ = static_cast<char>(byte);
    }
    *end++ = 0;
  }
  size_ = end - bytes_.data();
}

std::optional<KeyParts> KeyParts::parse(std::string_view key) {
  std::size_t end = 0;
  while (end < key.size() && key[end] != 0) end = std::min(key.find('\0', end), key.size()) + 1;
  if (end + 2 > key.size()) return std::nullopt;
  KeyParts parts{key.substr(0, end), static_cast<KeyTag>(key[end + 1])};
  if (parts.tag > KeyTag::bogus_trust) return std::nullopt;
  if (parts.tag == KeyTag::entry || parts.tag >= KeyTag::trust) {
    if (key.size() != end + 4) return std::nullopt;
    parts.type = RrType{load_u16(as_bytes(key).data() + end + 2)};
  }
  return parts;
}

std::string_view KeyParts::ancestor(std::size_t labels) const {
  std::size_t end = 0;
  for (; labels > 0 && end < name.size(); --labels) end = name.find('\0', end) + 1;
  return name.substr(0, end);
}

}  // namespace anamed
