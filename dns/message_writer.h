#pragma once

#include "dns/compression_table.h"
#include "dns/message.h"

namespace anamed {

// Writes a message into the caller's buffer, in order, and allocates nothing. Owners, and names in
// the RDATA of RFC 1035's types (RFC 3597 §4), are compressed with bounded work.
// Each `add` gives false and leaves the message as it was where the limit would be passed.
class MessageWriter {
 public:
  explicit MessageWriter(ByteBuffer buffer);  // Of header_size bytes or more.
  void set_limit(std::size_t size);           // At most the buffer's size, which is the default.

  bool add_question(NameView name, RrType type, RrClass rr_class = RrClass::in);
  bool add_rrset(Section section, const RrSet& rrset, Ttl ttl, bool with_signatures);
  bool add_record(Section section, NameView owner, RrType type, RrClass rr_class, Ttl ttl,
                  ByteView rdata);
  // `options` is the OPT record's RDATA.
  bool add_opt(std::uint16_t udp_size, Rcode rcode, bool dnssec_ok, ByteView options,
               std::uint8_t version = 0);

  // For taking back several additions at once.
  struct Mark {
    std::size_t size;
    std::array<std::uint16_t, 4> counts;
  };
  Mark mark() const { return {size_, counts_}; }
  void rewind(const Mark& mark);

  std::size_t size() const { return size_; }
  ByteView finish(const Header& header);  // Writes the header and the counts.

 private:
  using LabelStarts = std::array<std::uint8_t, max_name_size / 2 + 1>;

  static std::size_t find_labels(ByteView name, LabelStarts& starts);  // Gives their count.
  std::uint8_t* claim(std::size_t size);
  bool write_bytes(ByteView bytes);
  bool write_first_name(ByteView name);
  bool write_name(ByteView name);
  bool write_rdata(RrType type, ByteView rdata);
  bool write_record(NameView owner, RrType type, RrClass rr_class, Ttl ttl, ByteView rdata);

  ByteBuffer buffer_;
  std::size_t limit_;
  std::size_t size_ = header_size;
  std::array<std::uint16_t, 4> counts_{};
  std::size_t first_name_labels_ = 0;
  LabelStarts first_name_starts_;
  CompressionTable written_;  // The labels of the other names.
};

void append_option(Bytes& options, OptionCode code, ByteView data);
inline std::size_t opt_size(ByteView options) { return 11 + options.size(); }  // The whole record.

}  // namespace anamed
