#include "dns/rdata.h"

#include <algorithm>

#include "base/text.h"
#include "dns/rdata_layout.h"

namespace anamed {
namespace {

constexpr std::size_t shortest_soa_size = 22;
constexpr std::size_t rrsig_fixed_size = 18;
constexpr std::size_t max_bitmap_window_size = 32;

Name read_rdata_name(WireReader& reader) {
  NameBuffer name;
  return reader.read_plain_name(name) ? Name(name.to_lower_case()) : Name();
}

TypeBitmap read_type_bitmap(WireReader& reader) {
  const auto bitmap = TypeBitmap::parse(reader.read_rest());
  if (!bitmap) reader.fail();
  return bitmap.value_or(TypeBitmap());
}

// Braces evaluate in order, so each parser below lists its fields as the wire has them.
template <typename Parsed>
std::optional<Parsed> if_finished(const WireReader& reader, Parsed parsed) {
  if (!reader.is_finished()) return std::nullopt;
  return parsed;
}

}  // namespace

std::optional<Name> parse_target(ByteView rdata) {
  WireReader reader(rdata);
  return if_finished(reader, read_rdata_name(reader));
}

std::optional<Soa> Soa::parse(ByteView rdata) {
  WireReader reader(rdata);
  return if_finished(reader, Soa{read_rdata_name(reader), read_rdata_name(reader),
                                 reader.read_u32(), Ttl{reader.read_u32()}, Ttl{reader.read_u32()},
                                 Ttl{reader.read_u32()}, Ttl{reader.read_u32()}});
}

std::optional<Ttl> Soa::minimum_of(ByteView rdata) {
  if (rdata.size() < shortest_soa_size) return std::nullopt;
  return Ttl{load_u32(rdata.last(4).data())};
}

std::optional<Rrsig> Rrsig::parse(ByteView rdata) {
  if (rdata.size() < rrsig_fixed_size) return std::nullopt;
  WireReader reader(rdata);
  return if_finished(
      reader, Rrsig{RrType{reader.read_u16()}, reader.read_u8(), reader.read_u8(),
                    Ttl{reader.read_u32()}, reader.read_u32(), reader.read_u32(), reader.read_u16(),
                    read_rdata_name(reader), rdata.first(rrsig_fixed_size), reader.read_rest()});
}

std::optional<Dnskey> Dnskey::parse(ByteView rdata) {
  WireReader reader(rdata);
  return if_finished(
      reader, Dnskey{reader.read_u16(), reader.read_u8(), reader.read_u8(), reader.read_rest()});
}

std::uint16_t key_tag(ByteView dnskey_rdata) {
  const std::size_t size = dnskey_rdata.size();
  const bool is_rsa_md5 = size >= 7 && dnskey_rdata[3] == 1;
  if (is_rsa_md5) return load_u16(&dnskey_rdata[size - 3]);  // Appendix B.1
  std::uint32_t sum = 0;
  for (std::size_t i = 0; i + 1 < size; i += 2) sum += load_u16(&dnskey_rdata[i]);
  if (size % 2 == 1) sum += dnskey_rdata.back() << 8;
  return static_cast<std::uint16_t>(sum + (sum >> 16));
}

std::optional<Ds> Ds::parse(ByteView rdata) {
  WireReader reader(rdata);
  return if_finished(reader,
                     Ds{reader.read_u16(), reader.read_u8(), reader.read_u8(), reader.read_rest()});
}

std::optional<TypeBitmap> TypeBitmap::parse(ByteView wire) {
  WireReader reader(wire);
  for (int previous = -1; reader.remaining() > 0;) {
    const int window = reader.read_u8();
    const std::size_t size = reader.read_bytes(reader.read_u8()).size();
    if (window <= previous || size == 0 || size > max_bitmap_window_size) return std::nullopt;
    previous = window;
  }
  TypeBitmap bitmap;
  bitmap.wire_ = wire;
  return bitmap;
}

Bytes TypeBitmap::encode(std::span<const RrType> types) {
  std::vector<RrType> sorted(types.begin(), types.end());
  std::sort(sorted.begin(), sorted.end());
  Bytes wire;
  std::size_t start = 0;  // Of the last window.
  for (const RrType type : sorted) {
    const auto window = static_cast<std::uint8_t>(code_of(type) >> 8);
    const auto bit = static_cast<std::uint8_t>(code_of(type));
    if (wire.empty() || wire[start] != window) start = wire.size();
    wire.resize(start + 3 + bit / 8);
    wire[start] = window;
    wire[start + 1] = static_cast<std::uint8_t>(1 + bit / 8);
    wire.back() |= static_cast<std::uint8_t>(0x80 >> bit % 8);
  }
  return wire;
}

bool TypeBitmap::has(RrType type) const {
  const std::size_t bit = code_of(type) & 0xff;
  for (WireReader reader(wire_); reader.remaining() > 0;) {
    const std::uint8_t window = reader.read_u8();
    const ByteView bits = reader.read_bytes(reader.read_u8());
    if (window == code_of(type) >> 8) {
      return bit / 8 < bits.size() && (bits[bit / 8] & 0x80 >> bit % 8) != 0;
    }
  }
  return false;
}

std::optional<Nsec> Nsec::parse(ByteView rdata) {
  WireReader reader(rdata);
  NameBuffer next;
  if (!reader.read_plain_name(next)) return std::nullopt;
  const std::optional<TypeBitmap> types = TypeBitmap::parse(reader.read_rest());
  if (!types) return std::nullopt;
  return Nsec{next.to_lower_case(), *types};
}

std::optional<Nsec3> Nsec3::parse(ByteView rdata) {
  WireReader reader(rdata);
  return if_finished(reader, Nsec3{reader.read_u8(), reader.read_u8(), reader.read_u16(),
                                   reader.read_bytes(reader.read_u8()),
                                   reader.read_bytes(reader.read_u8()), read_type_bitmap(reader)});
}

void append_canonical_rdata(Bytes& to, RrType type, ByteView rdata) {
  std::size_t position = to.size();
  append_bytes(to, rdata);
  const RdataLayout& layout = layout_of(type);
  if (layout.names == NameRule::verbatim) return;
  for_each_field(layout, WireReader(rdata), false, [&](ByteView field, bool is_name) {
    if (is_name) lower_case_name(ByteBuffer(to).subspan(position, field.size()));
    position += field.size();
  });
}

Name reverse_name(const IpAddress& address) {
  std::string text = address.is_ipv6() ? "ip6.arpa." : "in-addr.arpa.";
  if (address.is_ipv6()) {
    for (const char digit : to_hex(address.bytes())) text.insert(0, std::string{digit, '.'});
  } else {
    for (const std::uint8_t byte : address.bytes()) text.insert(0, std::to_string(byte) + '.');
  }
  return *Name::parse(text);
}

}  // namespace anamed
