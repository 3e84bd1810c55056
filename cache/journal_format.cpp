#include "cache/journal_format.h"

#include <unistd.h>

#include <cerrno>

#include "base/hash.h"

namespace anamed {
namespace {

constexpr std::string_view journal_magic = "anamed journal";
constexpr std::uint8_t journal_format = 1;
constexpr std::size_t point_header_size = journal_magic.size() + 3 + 4 * sizeof(std::uint64_t);
constexpr std::size_t record_sizes_size = 4;
constexpr std::size_t journal_buffer_size = 64 << 10;
static_assert(max_cache_value_size <= UINT16_MAX);
static_assert(record_sizes_size + Key::max_size + max_cache_value_size <= journal_buffer_size);

Bytes encode_point_header(const PointHeader& header, std::uint8_t records_format) {
  Bytes bytes;
  bytes.reserve(point_header_size);
  append_bytes(bytes, as_bytes(journal_magic));
  bytes.push_back(journal_format);
  bytes.push_back(records_format);
  bytes.push_back(header.marks_clean_stop ? 1 : 0);
  append_u64(bytes, header.journal_id);
  append_u64(bytes, header.records_size);
  append_u64(bytes, header.records_checksum);
  append_u64(bytes, stable_hash(bytes, header.offset));
  return bytes;
}

bool read_at(int descriptor, std::uint64_t offset, ByteBuffer bytes) {
  return pread(descriptor, bytes.data(), bytes.size(), static_cast<off_t>(offset)) ==
         std::ssize(bytes);
}

DatabaseError write_at(int descriptor, std::uint64_t offset, ByteView bytes) {
  const ssize_t size = pwrite(descriptor, bytes.data(), bytes.size(), static_cast<off_t>(offset));
  if (size == std::ssize(bytes)) return {};
  return {size < 0 ? errno : ENOSPC};
}

}  // namespace

std::optional<PointHeader> PointHeader::read(int descriptor, std::uint64_t offset) {
  std::array<std::uint8_t, point_header_size> bytes{};
  if (!read_at(descriptor, offset, bytes)) return std::nullopt;
  const std::uint8_t* fields = bytes.data() + journal_magic.size() + 1;
  const std::uint8_t records_format = fields[0];
  const PointHeader header{.offset = offset,
                           .journal_id = load_u64(fields + 2),
                           .marks_clean_stop = fields[1] != 0,
                           .records_size = load_u64(fields + 10),
                           .records_checksum = load_u64(fields + 18)};
  const bool is_sound = records_format <= cache_format &&
                        same_bytes(bytes, encode_point_header(header, records_format));
  return is_sound ? std::optional(header) : std::nullopt;
}

std::uint64_t PointHeader::end() const {
  const std::uint64_t blocks = (point_header_size + records_size - 1) / journal_block_size + 1;
  return offset + blocks * journal_block_size;
}

PointWriter::PointWriter(int descriptor, PointHeader header)
    : descriptor_(descriptor), header_(header), buffer_offset_(header.offset + point_header_size) {}

void PointWriter::add(std::string_view key, ByteView value) {
  const std::size_t start = buffer_.size();
  append_u16(buffer_, static_cast<std::uint16_t>(key.size()));
  append_u16(buffer_, static_cast<std::uint16_t>(value.size()));
  append_bytes(buffer_, as_bytes(key));
  append_bytes(buffer_, value);
  const ByteView record = ByteView(buffer_).subspan(start);
  header_.records_checksum = stable_hash(record, header_.records_checksum);
  header_.records_size += record.size();
  if (buffer_.size() >= journal_buffer_size) write_buffer();
}

void PointWriter::write_buffer() {
  if (!error_) error_ = write_at(descriptor_, buffer_offset_, buffer_);
  buffer_offset_ += buffer_.size();
  buffer_.clear();
}

// One sync is enough: whichever blocks a cut leaves out, a checksum fails.
DatabaseError PointWriter::finish() {
  buffer_.resize(static_cast<std::size_t>(header_.end() - buffer_offset_));
  write_buffer();
  if (error_) return error_;
  error_ = write_at(descriptor_, header_.offset, encode_point_header(header_, cache_format));
  if (!error_ && fdatasync(descriptor_) != 0) error_ = {errno};
  return error_;
}

bool read_point(int descriptor, const PointHeader& header,
                const std::function<void(std::string_view key, ByteView value)>& visit) {
  std::uint64_t checksum = 0;
  Bytes buffer;
  for (std::uint64_t done = 0; done < header.records_size;) {
    buffer.resize(static_cast<std::size_t>(
        std::min<std::uint64_t>(header.records_size - done, journal_buffer_size)));
    if (!read_at(descriptor, header.offset + point_header_size + done, buffer)) return false;
    // A record that reaches past the buffer is read again, at the start of the next.
    ByteView rest = buffer;
    while (rest.size() >= record_sizes_size) {
      const std::size_t key_size = load_u16(rest.data());
      const std::size_t value_size = load_u16(rest.data() + 2);
      if (key_size == 0 || key_size > Key::max_size || value_size > max_cache_value_size) {
        return false;
      }
      const std::size_t size = record_sizes_size + key_size + value_size;
      if (size > rest.size()) break;
      const ByteView record = rest.first(size);
      checksum = stable_hash(record, checksum);
      visit(as_text(record.subspan(record_sizes_size, key_size)), record.last(value_size));
      rest = rest.subspan(size);
    }
    if (rest.size() == buffer.size()) return false;
    done += buffer.size() - rest.size();
  }
  return checksum == header.records_checksum;
}

}  // namespace anamed
