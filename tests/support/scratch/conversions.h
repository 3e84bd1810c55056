#pragma once

#include "base/text.h"
#include "dns/rrset_grouper.h"
#include "dns/text_form.h"

// What only tests need, to make records.
namespace anamed {

// Groups by owner and type, and attaches RRSIGs to what they cover.
inline std::vector<RrSet> to_rrsets(std::span<const TextRecord> records) {
  std::vector<RrSet> rrsets;
  RrSetGrouper grouper(rrsets);
  for (const TextRecord& record : records) {
    grouper.add(record.owner, record.type, record.ttl, record.rdata);
  }
  return rrsets;
}

// Lower case and unpadded: RFC 5155 §3.3.
inline std::string to_base32hex(ByteView bytes) {
  return encode_digits(bytes, "0123456789abcdefghijklmnopqrstuv");
}

}  // namespace anamed
