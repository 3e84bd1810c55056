#pragma once

#include "dns/name.h"

namespace anamed {

inline constexpr std::size_t max_name_pointers = 128;  // One for each label that a name can have.

// The one place where untrusted bytes are taken apart. A read past the end gives zero or nothing
// and fails the reader for good, so that a run of reads needs one check.
class WireReader {
 public:
  explicit WireReader(ByteView data) : WireReader(data, 0, data.size()) {}
  // A part of a message, whose names may point to whatever comes before them.
  WireReader(ByteView message, std::size_t start, std::size_t size)
      : data_(message.data()), position_(start), end_(start + size) {}

  bool has_failed() const { return has_failed_; }
  bool is_finished() const { return !has_failed_ && position_ == end_; }
  std::size_t position() const { return position_; }
  std::size_t remaining() const { return end_ - position_; }

  std::uint8_t read_u8() { return take(1) ? data_[position_ - 1] : 0; }
  std::uint16_t read_u16() { return take(2) ? load_u16(data_ + position_ - 2) : 0; }
  std::uint32_t read_u32() { return take(4) ? load_u32(data_ + position_ - 4) : 0; }
  ByteView read_bytes(std::size_t size) {
    return take(size) ? ByteView(data_ + position_ - size, size) : ByteView();
  }
  ByteView read_rest() { return read_bytes(remaining()); }

  bool read_name(NameBuffer& name) { return read_labels(name, max_name_pointers); }
  bool read_plain_name(NameBuffer& name) { return read_labels(name, 0); }  // Not compressed.
  ByteView read_plain_name();  // The same without a copy; empty if it fails.

  bool fail() {  // Gives false.
    has_failed_ = true;
    position_ = end_;
    return false;
  }

 private:
  bool take(std::size_t size) {
    if (size > remaining()) return fail();
    position_ += size;
    return true;
  }
  bool read_labels(NameBuffer& name, std::size_t pointers_left);

  const std::uint8_t* data_;
  std::size_t position_;
  std::size_t end_;
  bool has_failed_ = false;
};

}  // namespace anamed
