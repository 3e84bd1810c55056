#include "dns/wire_reader.h"

#include <cstring>

#include "dns/message.h"

namespace anamed {

// RFC 1035 §4.1.4. Each pointer must lead to labels that end before those that held it, which rules
// out loops and forward pointers (RFC 9267 §2).
bool WireReader::read_labels(NameBuffer& name, std::size_t pointers_left) {
  std::size_t start = position_;
  std::size_t limit = end_;
  std::size_t size = 0;
  std::size_t labels = 0;
  for (bool is_first_run = true;; is_first_run = false) {
    std::size_t at = start;
    for (; at < limit && data_[at] != 0 && data_[at] <= max_label_size; ++labels) {
      at += 1 + data_[at];
    }
    if (at >= limit || size + (at - start) >= max_name_size) return fail();
    std::memcpy(&name.bytes[size], data_ + start, at - start);
    size += at - start;
    if (data_[at] == 0) {
      if (is_first_run) position_ = at + 1;
      break;
    }
    if (data_[at] < 0xc0 || at + 2 > limit || pointers_left-- == 0) return fail();
    if (is_first_run) position_ = at + 2;
    limit = start;
    start = load_u16(data_ + at) & 0x3fff;
    if (start < header_size) return fail();
  }
  name.bytes[size] = 0;
  name.size = static_cast<std::uint8_t>(size + 1);
  name.labels = static_cast<std::uint8_t>(labels);
  return true;
}

ByteView WireReader::read_plain_name() {
  std::size_t at = position_;
  while (at < end_ && data_[at] != 0 && data_[at] <= max_label_size) at += 1 + data_[at];
  if (at < end_ && data_[at] == 0 && at - position_ < max_name_size)
    return read_bytes(at + 1 - position_);
  fail();
  return {};
}

}  // namespace anamed
