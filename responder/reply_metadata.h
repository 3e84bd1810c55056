#pragma once

#include <vector>

#include "responder/statistics.h"

namespace anamed {

inline constexpr std::size_t max_extended_errors = 8;
inline constexpr std::size_t max_kept_reasons = 8;
inline constexpr std::size_t max_extra_text_size = 255;

// What a reply needs beside its records, as bytes that the packet cache can store: the rcode; the
// source, security and ANAME outcome in one byte; the size of the EDE options; those options; and
// the reasons.
class ReplyMetadata {
 public:
  explicit ReplyMetadata(ByteView bytes) : bytes_(bytes) {}

  ByteView bytes() const { return bytes_; }
  QueryResult outcome(bool from_packet_cache) const {
    return {static_cast<Rcode>(bytes_[0]), static_cast<Source>(bytes_[1] >> 5),
            static_cast<Security>(bytes_[1] >> 3 & 3), static_cast<AnameOutcome>(bytes_[1] & 7),
            from_packet_cache};
  }
  // Whole EDE options, one for each code.
  ByteView errors() const { return bytes_.subspan(fixed_size, load_u16(&bytes_[2])); }
  ByteView reasons() const { return bytes_.subspan(fixed_size + errors().size()); }

 private:
  static constexpr std::size_t fixed_size = 4;
  ByteView bytes_;
};

class ReplyMetadataWriter {
 public:
  enum class Reasons : std::uint8_t { kept, left_out };

  // `name` is the question's. The result is valid until the next call.
  ReplyMetadata write(const Answer& answer, NameView name, Reasons reasons = Reasons::kept);

 private:
  Bytes metadata_;
  // In a flood of names that do not exist, each answer has the same reasons as the one before, so
  // its EDE options are kept and not formatted again.
  std::vector<Reason> last_reasons_;
  Bytes last_errors_;
};

// `packed` may have been cut short; a reason that is incomplete is left out.
std::vector<Reason> unpack_reasons(ByteView packed, NameView name);

// The name of the list that set the answer, borrowed from `packed`; empty if none did.
std::string_view deciding_list(ByteView packed);  // Takes whole reasons only.

template <typename Visit>
void for_each_error_code(ByteView errors, Visit visit) {
  for (; !errors.empty(); errors = errors.subspan(4 + load_u16(&errors[2]))) {
    visit(static_cast<Ede>(load_u16(&errors[4])));
  }
}

}  // namespace anamed
