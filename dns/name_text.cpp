// Names to and from text.
#include <fmt/core.h>
#include <idn2.h>

#include <cstring>
#include <memory>

#include "base/log.h"
#include "base/shared_library.h"
#include "base/text.h"
#include "base/utf8.h"
#include "dns/escapes.h"
#include "dns/name.h"
#include "dns/text_form.h"

namespace anamed {
namespace {

constexpr std::size_t max_user_name_size = 4 * max_name_size;  // All in \DDD, or in UTF-8.

Error bad_name(std::string_view text, std::string_view cause) {
  return {fmt::format("{} is not a domain name: {}", in_quotes(text), cause)};
}

Error name_too_long(std::string_view text) {
  return bad_name(text, "it is longer than 255 bytes; shorten it");
}

// Loaded for the first name that is not ASCII.
struct Idn2Library {
  static constexpr std::string_view missing =
      "libidn2.so.0 cannot be loaded; install the package libidn2-0, or write the xn-- form";

  Idn2Library() {
    library.bind(to_ascii, "idn2_to_ascii_8z");
    library.bind(describe, "idn2_strerror");
    library.bind(release, "idn2_free");
    // A list reports only that it has skipped such a name.
    if (!library.is_whole())
      log_line(LogLevel::warning, "names that are not ASCII cannot be used: {}", missing);
  }

  SharedLibrary library{"libidn2.so.0"};
  decltype(&idn2_to_ascii_8z) to_ascii = nullptr;
  decltype(&idn2_strerror) describe = nullptr;
  decltype(&idn2_free) release = nullptr;
};

}  // namespace

std::string NameView::to_string() const {
  if (is_root()) return ".";
  std::string text;
  for (NameView rest = *this; !rest.is_root(); rest = rest.parent()) {
    append_escaped_label(text, rest.first_label());
    text += '.';
  }
  return text;
}

std::string NameView::to_host_name() const {
  std::string host = to_string();
  host.pop_back();
  return host;
}

Status NameBuffer::parse(std::string_view text, NameView origin) {
  if (text.empty()) return bad_name(text, "it is empty; write \".\" for the root");
  std::string_view rest = text == "@" || text == "." ? std::string_view() : text;
  bool is_absolute = text == ".";
  std::size_t end = 0;
  for (labels = 0; !rest.empty(); ++labels) {
    const std::size_t start = end++;
    while (!rest.empty() && rest[0] != '.') {
      const auto byte = take_unescaped(rest);
      if (!byte) return bad_name(text, "a backslash needs a character, or three digits up to 255");
      if (end >= max_name_size - 1) return name_too_long(text);
      bytes[end++] = *byte;
    }
    const std::size_t length = end - start - 1;
    if (length == 0) return bad_name(text, "it has an empty label; remove the extra dot");
    if (length > max_label_size) return bad_name(text, "a label is over 63 bytes; shorten it");
    bytes[start] = static_cast<std::uint8_t>(length);
    is_absolute = !rest.empty();
    if (is_absolute) rest.remove_prefix(1);
  }
  const NameView tail = is_absolute ? NameView() : origin;
  if (end + tail.wire().size() > max_name_size) return name_too_long(text);
  std::memcpy(&bytes[end], tail.wire().data(), tail.wire().size());
  size = static_cast<std::uint8_t>(end + tail.wire().size());
  labels = static_cast<std::uint8_t>(labels + tail.label_count());
  return {};
}

Result<Name> Name::parse(std::string_view text, NameView origin) {
  NameBuffer buffer;
  if (const Status status = buffer.parse(text, origin); !status) return status.error();
  return Name(buffer.to_lower_case());
}

Result<std::string> to_a_labels(std::string_view text) {
  if (is_ascii(text)) return std::string(text);
  if (text.size() > max_user_name_size) return name_too_long(text);
  if (text.find('\0') != text.npos) return bad_name(text, "it holds a zero byte");
  static const Idn2Library idn2;
  if (!idn2.library.is_whole()) return bad_name(text, Idn2Library::missing);
  char* output = nullptr;
  const std::string input(text);
  int code = idn2.to_ascii(input.c_str(), &output, IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL);
  // Names with symbols were registered under IDNA 2003, and browsers still reach them.
  if (code == IDN2_DISALLOWED) code = idn2.to_ascii(input.c_str(), &output, IDN2_TRANSITIONAL);
  const std::unique_ptr<char, decltype(&idn2_free)> converted(output, idn2.release);
  if (code != IDN2_OK) {
    return bad_name(text, fmt::format("{}; write it in its xn-- form", idn2.describe(code)));
  }
  return std::string(converted.get());
}

Result<Name> parse_user_name(std::string_view text) {
  text = trim(text);
  for (std::size_t i = 1; i < text.size(); ++i) {
    if (leading_space_size(text.substr(i)) > 0 && text[i - 1] != '\\') {
      return bad_name(text, "it has a space inside; give one name");
    }
  }
  if (text.find("://") != text.npos) return bad_name(text, "it is a URL; give only its host name");
  if (is_ascii(text)) return Name::parse(text);
  const auto converted = to_a_labels(text);
  if (!converted) return converted.error();
  return Name::parse(*converted);
}

}  // namespace anamed
