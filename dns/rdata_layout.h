#pragma once

#include <array>

#include "dns/types.h"
#include "dns/wire_reader.h"

namespace anamed {

enum class Field : std::uint8_t {
  end,
  u8,
  u16,
  u32,
  ipv6,
  name,
  string,       // A length byte and so many more.
  strings,      // Any number of them, to the end.
  type_bitmap,  // To the end.
  rest,
};

enum class NameRule : std::uint8_t {
  verbatim,
  lower_cased,  // For signing: RFC 4034 §6.2, RFC 6840 §5.1.
  compressed,   // That, and compressed when written: RFC 3597 §4.
};

// What we know of a type. Decompression, compression, checks and the canonical form all follow
// from it. A name is decompressed under every rule, as some servers compress more than they may.
struct RdataLayout {
  std::uint16_t code = 0;
  std::string_view mnemonic;
  std::array<Field, 9> fields{Field::rest};
  NameRule names = NameRule::verbatim;
};

const RdataLayout& layout_of(RrType type);  // An unknown type is opaque and has no mnemonic.
std::span<const RdataLayout> known_layouts();

// Reads a field that is not a name, and fails the reader if it is malformed.
ByteView read_field(WireReader& reader, Field field);

// Calls visit(bytes, is_name) for each field, and tells whether the RDATA was well formed.
template <typename Visitor>
bool for_each_field(const RdataLayout& layout, WireReader reader, bool may_be_compressed,
                    Visitor visit) {
  for (const Field field : layout.fields) {
    if (field == Field::end) break;
    if (field != Field::name) {
      visit(read_field(reader, field), false);
    } else if (may_be_compressed) {
      NameBuffer name;
      if (!reader.read_name(name)) return false;
      visit(name.wire(), true);
    } else {
      const ByteView name = reader.read_plain_name();
      if (name.empty()) return false;
      visit(name, true);
    }
  }
  return reader.is_finished();
}

bool is_well_formed(RrType type, ByteView rdata);  // And uncompressed.

}  // namespace anamed
