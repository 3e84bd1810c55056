#include "base/text_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/files.h"
#include "base/text.h"
#include "base/utf8.h"

namespace anamed {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t sniffed_size = 4096;

enum class Encoding : std::uint8_t { bytes, utf16_little, utf16_big };

Result<Encoding> detect_encoding(std::string_view start) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 5> packers{{
      {"\x1f\x8b", "gzip"},
      {"PK\x03\x04", "zip"},
      {"\xfd\x37zXZ", "xz"},
      {"\x28\xb5\x2f\xfd", "zstd"},
      {"BZh91AY&SY", "bzip2"},
  }};
  for (const auto& [magic, packer] : packers) {
    if (start.starts_with(magic)) {
      return Error{fmt::format("it is compressed with {}; unpack it first", packer)};
    }
  }
  if (start.starts_with("\xff\xfe\0\0"sv) || start.starts_with("\0\0\xfe\xff"sv)) {
    return Error{"it is saved as UTF-32; save it as UTF-8"};
  }
  if (start.starts_with("\xff\xfe")) return Encoding::utf16_little;
  if (start.starts_with("\xfe\xff")) return Encoding::utf16_big;
  // Without a BOM, UTF-16 shows as a zero in every other byte.
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == '\0' ? 1 : 0;
  if (zeros[0] + zeros[1] == 0) return Encoding::bytes;
  if (zeros[1] > start.size() / 4 && zeros[0] <= zeros[1] / 16) return Encoding::utf16_little;
  if (zeros[0] > start.size() / 4 && zeros[1] <= zeros[0] / 16) return Encoding::utf16_big;
  return Error{"it holds binary data, not text; check that it is the right file"};
}

// Whatever is not UTF-8 is taken as Latin-1.
std::string repair_utf8(std::string_view line) {
  std::string repaired;
  while (!line.empty()) {
    const std::size_t size = utf8_sequence_size(line);
    if (size == 0) append_utf8(repaired, as_bytes(line)[0]);
    repaired += line.substr(0, size);
    line.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return repaired;
}

// Turns pieces of a file, cut anywhere after the sniffed start, into lines of UTF-8.
class LineDecoder {
 public:
  LineDecoder(const LineVisitor& visit, Latin1 latin1) : visit_(visit), latin1_(latin1) {}

  Status add(std::string_view chunk) {
    if (!encoding_) {
      const auto detected = detect_encoding(chunk.substr(0, sniffed_size));
      if (!detected) return detected.error();
      encoding_ = *detected;
    }
    if (encoding_ == Encoding::bytes) {
      split(chunk);
    } else {
      split(from_utf16(chunk));
    }
    return {};
  }

  void finish() {
    if (partial_.ends_with('\x1a')) partial_.pop_back();  // How DOS ends a file.
    if (!partial_.empty()) emit(partial_);
  }

 private:
  std::string from_utf16(std::string_view chunk) {
    std::string text;
    for (const std::uint8_t byte : as_bytes(chunk)) {
      if (!first_byte_) {
        first_byte_ = byte;
        continue;
      }
      const bool is_big = encoding_ == Encoding::utf16_big;
      add_utf16_unit(text, is_big ? *first_byte_ << 8 | byte : byte << 8 | *first_byte_);
      first_byte_.reset();
    }
    return text;
  }

  void add_utf16_unit(std::string& text, char32_t unit) {
    const bool is_high = (unit & 0xfc00) == 0xd800;
    const bool is_low = (unit & 0xfc00) == 0xdc00;
    if (high_surrogate_ != 0 && is_low) {
      append_utf8(text, 0x10000 + ((high_surrogate_ & 0x3ff) << 10 | (unit & 0x3ff)));
    } else {
      if (high_surrogate_ != 0 || is_low) append_utf8(text, 0xfffd);
      if (!is_high && !is_low) append_utf8(text, unit);
    }
    high_surrogate_ = is_high ? unit : 0;
  }

  void split(std::string_view text) {
    const char* start = text.data();
    for (const char& character : text) {
      if (character != '\n' && character != '\r') continue;
      const std::string_view line(start, &character - start);
      start = &character + 1;
      const bool ends_crlf = after_cr_ && character == '\n' && line.empty() && partial_.empty();
      after_cr_ = character == '\r';
      if (ends_crlf) continue;
      emit(partial_.empty() ? line : std::string_view(partial_ += line));
      partial_.clear();
    }
    partial_.append(start, text.data() + text.size());
  }

  void emit(std::string_view line) {
    if (is_ascii(line)) return visit_(line, ++number_);
    // Files that were joined have a BOM in the middle.
    while (line.starts_with(utf8_byte_order_mark)) line.remove_prefix(utf8_byte_order_mark.size());
    visit_(latin1_ == Latin1::kept ? std::string(line) : repair_utf8(line), ++number_);
  }

  const LineVisitor& visit_;
  Latin1 latin1_;
  std::optional<Encoding> encoding_;
  std::optional<std::uint8_t> first_byte_;
  char32_t high_surrogate_ = 0;
  bool after_cr_ = false;
  std::string partial_;
  std::size_t number_ = 0;
};

LineVisitor appending_to(std::string& text) {
  return [&text](std::string_view line, std::size_t) { text.append(line) += '\n'; };
}

}  // namespace

Result<std::string> decode_text(std::string_view bytes, Latin1 latin1) {
  std::string text;
  const LineVisitor append = appending_to(text);
  LineDecoder decoder(append, latin1);
  if (const Status status = decoder.add(bytes); !status) return status.error();
  decoder.finish();
  return text;
}

Result<std::string> read_text_file(const std::string& path, std::size_t size_limit) {
  std::string text;
  const Status status = for_each_line(path, size_limit, appending_to(text));
  if (!status) return status.error();
  return text;
}

Status for_each_line(const std::string& path, std::size_t size_limit, const LineVisitor& visit) {
  LineDecoder decoder(visit, Latin1::converted);
  Status status = for_each_chunk(path, size_limit, [&](std::string_view chunk) -> Status {
    const Status decoded = decoder.add(chunk);
    if (decoded) return {};
    return Error{fmt::format("cannot read {}: {}", printable(path), decoded.error().message)};
  });
  if (status) decoder.finish();
  return status;
}

void split_lines(std::string_view text, const LineVisitor& visit) {
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    visit(line, number);
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
}

}  // namespace anamed
