#include "dns/message_writer.h"

#include <algorithm>
#include <cstring>

#include "dns/rdata_layout.h"

namespace anamed {

MessageWriter::MessageWriter(ByteBuffer buffer)
    : buffer_(buffer.first(std::min(buffer.size(), max_message_size))), limit_(buffer_.size()) {}

void MessageWriter::set_limit(std::size_t size) { limit_ = std::min(size, buffer_.size()); }

std::uint8_t* MessageWriter::claim(std::size_t size) {
  if (size_ + size > limit_) return nullptr;
  return buffer_.data() + std::exchange(size_, size_ + size);
}

bool MessageWriter::write_bytes(ByteView bytes) {
  if (bytes.empty()) return true;
  std::uint8_t* at = claim(bytes.size());
  if (at != nullptr) std::memcpy(at, bytes.data(), bytes.size());
  return at != nullptr;
}

std::size_t MessageWriter::find_labels(ByteView name, LabelStarts& starts) {
  std::size_t count = 0;
  for (std::size_t at = 0;; at += 1 + name[at], ++count) {
    starts[count] = static_cast<std::uint8_t>(at);
    if (name[at] == 0) return count;
  }
}

bool MessageWriter::write_first_name(ByteView name) {
  first_name_labels_ = find_labels(name, first_name_starts_);
  return write_bytes(name);
}

// Labels match only in the same letter case, so that RDATA reads back as it was given.
bool MessageWriter::write_name(ByteView name) {
  if (size_ == header_size) return write_first_name(name);
  LabelStarts starts;
  std::size_t spelled = find_labels(name, starts);  // Those that no pointer can stand for.
  const auto label = [&](std::size_t i) { return name.subspan(starts[i], 1 + name[starts[i]]); };
  std::uint16_t suffix = CompressionTable::root;
  // Most names end as the first does, which is the question's, and that part needs no search.
  for (std::size_t left = first_name_labels_; spelled > 0 && left > 0; --spelled, --left) {
    const std::uint16_t at = header_size + first_name_starts_[left - 1];
    const ByteView ours = label(spelled - 1);
    if (buffer_[at] != ours[0] || !same_bytes(buffer_.subspan(at, ours.size()), ours)) break;
    suffix = at;
  }
  for (; spelled > 0; --spelled) {
    const std::uint16_t found = written_.find(buffer_.data(), label(spelled - 1), suffix);
    if (found == 0) break;
    suffix = found;
  }
  const std::size_t offset = size_;
  if (suffix == CompressionTable::root) {
    if (!write_bytes(name)) return false;
  } else {
    std::uint8_t* at = claim(starts[spelled] + 2);
    if (at == nullptr) return false;
    std::memcpy(at, name.data(), starts[spelled]);
    store_u16(at + starts[spelled], 0xc000 | suffix);
  }
  for (std::size_t i = 0; i < spelled; ++i) {
    written_.add(label(i), offset + starts[i], i + 1 < spelled ? offset + starts[i + 1] : suffix);
  }
  return true;
}

bool MessageWriter::write_rdata(RrType type, ByteView rdata) {
  const RdataLayout& layout = layout_of(type);
  if (layout.names != NameRule::compressed) return write_bytes(rdata);
  const Mark start = mark();
  bool fits = true;
  const std::uint8_t* unwritten = rdata.data();  // The fields between names are copied as one.
  const auto write = [&](ByteView field, bool is_name) {
    if (!is_name) return;
    fits = fits && write_bytes({unwritten, field.data()}) && write_name(field);
    unwritten = field.data() + field.size();
  };
  if (for_each_field(layout, WireReader(rdata), false, write))
    return fits && write_bytes({unwritten, rdata.data() + rdata.size()});
  rewind(start);  // Such as the empty RDATA of an update: RFC 2136 §2.4.1.
  return write_bytes(rdata);
}

bool MessageWriter::write_record(NameView owner, RrType type, RrClass rr_class, Ttl ttl,
                                 ByteView rdata) {
  std::uint8_t* fixed = write_name(owner.wire()) ? claim(10) : nullptr;
  const std::size_t rdata_start = size_;
  if (fixed == nullptr || !write_rdata(type, rdata)) return false;
  store_u16(fixed, code_of(type));
  store_u16(fixed + 2, static_cast<std::uint16_t>(rr_class));
  store_u32(fixed + 4, static_cast<std::uint32_t>(std::clamp(ttl, 0s, Ttl{UINT32_MAX}).count()));
  store_u16(fixed + 8, static_cast<std::uint16_t>(size_ - rdata_start));
  return true;
}

bool MessageWriter::add_question(NameView name, RrType type, RrClass rr_class) {
  const Mark start = mark();
  std::uint8_t* fixed = write_name(name.wire()) ? claim(4) : nullptr;
  if (fixed == nullptr) {
    rewind(start);
    return false;
  }
  store_u16(fixed, code_of(type));
  store_u16(fixed + 2, static_cast<std::uint16_t>(rr_class));
  ++counts_[0];
  return true;
}

bool MessageWriter::add_record(Section section, NameView owner, RrType type, RrClass rr_class,
                               Ttl ttl, ByteView rdata) {
  const Mark start = mark();
  if (!write_record(owner, type, rr_class, ttl, rdata)) {
    rewind(start);
    return false;
  }
  ++counts_[1 + static_cast<std::size_t>(section)];
  return true;
}

bool MessageWriter::add_rrset(Section section, const RrSet& rrset, Ttl ttl, bool with_signatures) {
  const Mark start = mark();
  const auto add_all = [&](RrType type, const RdataList& rdatas) {
    return std::all_of(rdatas.begin(), rdatas.end(), [&](ByteView rdata) {
      return add_record(section, rrset.owner, type, RrClass::in, ttl, rdata);
    });
  };
  const bool fits = add_all(rrset.type, rrset.rdatas) &&
                    (!with_signatures || add_all(RrType::rrsig, rrset.signatures));
  if (!fits) rewind(start);
  return fits;
}

bool MessageWriter::add_opt(std::uint16_t udp_size, Rcode rcode, bool dnssec_ok, ByteView options,
                            std::uint8_t version) {
  const std::uint32_t fields = static_cast<std::uint32_t>(rcode) >> 4 << 24 |
                               std::uint32_t{version} << 16 | (dnssec_ok ? dnssec_ok_flag : 0);
  return add_record(Section::additional, {}, RrType::opt, RrClass{udp_size}, Ttl{fields}, options);
}

void MessageWriter::rewind(const Mark& mark) {
  size_ = mark.size;
  counts_ = mark.counts;
  written_.forget_from(size_);
}

ByteView MessageWriter::finish(const Header& header) {
  store_u16(buffer_.data(), header.id);
  store_u16(buffer_.data() + 2, header.flags());
  for (std::size_t i = 0; i < counts_.size(); ++i) store_u16(&buffer_[4 + 2 * i], counts_[i]);
  return buffer_.first(size_);
}

void append_option(Bytes& options, OptionCode code, ByteView data) {
  append_u16(options, static_cast<std::uint16_t>(code));
  append_u16(options, static_cast<std::uint16_t>(data.size()));
  append_bytes(options, data);
}

}  // namespace anamed
