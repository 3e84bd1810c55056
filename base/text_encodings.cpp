// Hex and base64 (RFC 4648) differ only in their digits.
#include <bit>

#include "base/text.h"

namespace anamed {
namespace {

constexpr std::string_view hex_digits = "0123456789abcdef";
constexpr std::string_view base64_digits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

std::optional<Bytes> decode_digits(std::string_view text, std::string_view digits,
                                   char (*normalise)(char)) {
  const int width = std::countr_zero(digits.size());
  Bytes bytes;
  std::uint32_t pending = 0;
  int count = 0;
  for (const char character : text) {
    const std::size_t value = digits.find(normalise(character));
    if (value == digits.npos) return std::nullopt;
    pending = pending << width | static_cast<std::uint32_t>(value);
    count += width;
    if (count < 8) continue;
    count -= 8;
    bytes.push_back(static_cast<std::uint8_t>(pending >> count));
  }
  if (count >= width) return std::nullopt;  // A whole digit is left over.
  return bytes;
}

}  // namespace

std::string encode_digits(ByteView bytes, std::string_view digits) {
  const int width = std::countr_zero(digits.size());
  std::string text;
  std::uint32_t pending = 0;
  int count = 0;
  for (const std::uint8_t byte : bytes) {
    pending = pending << 8 | byte;
    for (count += 8; count >= width; count -= width) {
      text += digits[pending >> (count - width) & (digits.size() - 1)];
    }
  }
  if (count > 0) text += digits[pending << (width - count) & (digits.size() - 1)];
  return text;
}

std::string to_hex(ByteView bytes) { return encode_digits(bytes, hex_digits); }

std::optional<Bytes> from_hex(std::string_view text) {
  return decode_digits(text, hex_digits, to_lower);
}

std::string to_base64(ByteView bytes) {
  std::string text = encode_digits(bytes, base64_digits);
  text.resize((text.size() + 3) / 4 * 4, '=');
  return text;
}

std::optional<Bytes> from_base64(std::string_view text) {
  for (int i = 0; i < 2 && text.ends_with('='); ++i) text.remove_suffix(1);
  return decode_digits(text, base64_digits, [](char digit) {
    return digit == '-' ? '+' : digit == '_' ? '/' : digit;
  });
}

}  // namespace anamed
