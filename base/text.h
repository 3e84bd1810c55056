#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"

namespace anamed {

constexpr char to_lower(char character) {
  return character >= 'A' && character <= 'Z' ? static_cast<char>(character | 0x20) : character;
}
constexpr bool is_digit(char character) { return character >= '0' && character <= '9'; }

std::size_t leading_space_size(std::string_view text);  // Of one blank character, or 0.
std::string_view trim(std::string_view text);           // No-break spaces too.
std::vector<std::string_view> split_words(std::string_view text);
std::string to_lower(std::string_view text);  // ASCII only.
bool equals_ignoring_case(std::string_view left, std::string_view right);
std::optional<std::uint64_t> parse_unsigned(std::string_view text);

// Outside text made safe for a terminal or a log: control characters and invalid UTF-8 become \DDD.
std::string printable(std::string_view text);
std::string in_quotes(std::string_view text);  // Printable, in quotes, and cut short if it is long.

std::string encode_digits(ByteView bytes, std::string_view digits);  // 16, 32 or 64; unpadded.
std::string to_hex(ByteView bytes);
std::optional<Bytes> from_hex(std::string_view text);
std::string to_base64(ByteView bytes);
std::optional<Bytes> from_base64(std::string_view text);  // Either alphabet; padding is optional.

}  // namespace anamed
