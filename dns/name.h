#pragma once

#include <array>
#include <compare>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/result.h"

namespace anamed {

inline constexpr std::size_t max_name_size = 255;  // RFC 1035 §2.3.4
inline constexpr std::size_t max_label_size = 63;

// A borrowed name: absolute, uncompressed, in lower case and within the limits above.
// The default is the root.
class NameView {
 public:
  NameView() = default;
  // For wire data that has been checked and lower-cased. `labels` does not count the root.
  NameView(ByteView wire, std::size_t labels)
      : data_(wire.data()),
        size_(static_cast<std::uint8_t>(wire.size())),
        labels_(static_cast<std::uint8_t>(labels)) {}

  ByteView wire() const { return {data_, size_}; }
  std::size_t label_count() const { return labels_; }
  bool is_root() const { return labels_ == 0; }
  std::string_view first_label() const { return as_text({data_ + 1, data_[0]}); }
  bool is_wildcard() const { return first_label() == "*"; }

  NameView parent() const {  // The root is its own parent.
    return is_root() ? *this : NameView(wire().subspan(1 + data_[0]), labels_ - 1);
  }
  NameView suffix(std::size_t labels) const {  // The ancestor with at most so many labels.
    if (labels >= labels_) return *this;
    std::size_t start = 0;
    for (std::size_t left = labels_; left > labels; --left) start += 1 + data_[start];
    return {wire().subspan(start), labels};
  }
  bool is_within(NameView zone) const {  // At or below.
    return zone.is_root() || suffix(zone.labels_) == zone;
  }
  bool is_below(NameView zone) const { return labels_ > zone.labels_ && is_within(zone); }
  NameView common_ancestor(NameView other) const;

  std::string to_string() const;     // With the final dot, and \DDD for all but printable ASCII.
  std::string to_host_name() const;  // Without the final dot, as in a URL or a certificate.

  friend bool operator==(NameView left, NameView right) {
    return same_bytes(left.wire(), right.wire());
  }
  friend std::strong_ordering operator<=>(NameView left, NameView right);  // RFC 4034 §6.1

 protected:
  static constexpr std::uint8_t root_wire = 0;
  const std::uint8_t* data_ = &root_wire;
  std::uint8_t size_ = 1;
  std::uint8_t labels_ = 0;
};

// An owned name. Most fit inside the object, so that copying one allocates nothing.
class Name : public NameView {
 public:
  Name() { inline_[0] = 0; }
  Name(NameView name);
  Name(const Name& other);
  Name(Name&& other) noexcept;
  Name& operator=(NameView name);  // May be a part of this name.
  Name& operator=(const Name& other);
  Name& operator=(Name&& other) noexcept;
  ~Name() {
    if (is_on_heap()) delete[] data_;
  }

  // Master-file text in any letter case. Without a final dot it is relative to `origin`.
  static Result<Name> parse(std::string_view text, NameView origin = {});
  // The uncompressed name, in any letter case, that `wire` starts with.
  static std::optional<Name> from_wire(ByteView wire);

 private:
  bool is_on_heap() const { return size_ > inline_.size(); }
  // These finish a move or a copy, once the view is that of `other`.
  void copy_bytes();
  void take_bytes(Name& other);
  void copy_inline_bytes(const Name& other);

  std::array<std::uint8_t, 54> inline_;
};

// A name as it was read, in its own letter case. Lives on the stack.
struct NameBuffer {
  // Master-file text. Without a final dot it is relative to `origin`.
  Status parse(std::string_view text, NameView origin);
  ByteView wire() const { return {bytes.data(), size}; }
  NameView to_lower_case();  // In place; the view borrows from this buffer.

  std::array<std::uint8_t, max_name_size> bytes;
  std::uint8_t size = 0;
  std::uint8_t labels = 0;
};

void lower_case_name(ByteBuffer wire);

// These give nothing where the result would be too long.
std::optional<Name> child_of(NameView parent, std::string_view label);
std::optional<Name> replace_suffix(NameView name, NameView suffix, NameView with);  // RFC 6672 §2.2

// For unordered containers keyed by Name, with look-up by NameView: use with std::equal_to<>.
struct NameHash {
  using is_transparent = void;
  std::size_t operator()(NameView name) const;
};

}  // namespace anamed
