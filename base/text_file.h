#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "base/result.h"

namespace anamed {

enum class Latin1 : std::uint8_t { converted, kept };  // Kept for a file that is written back.

// The one place that decodes what users write. The result is valid UTF-8 with "\n" line ends,
// whether the file has a BOM, is UTF-16, ends lines with CRLF or CR, or holds Latin-1 bytes.
// The last line is ended too. Binary and compressed files are refused with the cause.
Result<std::string> decode_text(std::string_view bytes, Latin1 latin1 = Latin1::converted);
Result<std::string> read_text_file(const std::string& path, std::size_t size_limit);

// The same decoding in constant memory, for large files. Lines count from 1 and have no line end.
using LineVisitor = std::function<void(std::string_view line, std::size_t number)>;
Status for_each_line(const std::string& path, std::size_t size_limit, const LineVisitor& visit);

// The same for text that has been decoded.
void split_lines(std::string_view text, const LineVisitor& visit);

}  // namespace anamed
