#pragma once

#include "validator/signatures.h"
#include "validator/zone_key.h"

namespace anamed {

enum class KeyUse : std::uint8_t {
  zone_data,    // The keys are all that the zone has.
  answer,       // Likewise, and the RRset proves nothing, so even an NSEC may be expanded.
  entry_point,  // The keys are some of the zone's, so signatures by others are no fault.
  revocation,   // Likewise, and a revoked key may sign: RFC 5011 §2.1.
};

// RFC 4035 §5.3: looks for one signature by one of `keys` that holds (RFC 6840 §5.4). If there is
// none, the verdict has the most telling of the faults.
SignatureCheck find_valid_signature(const RrSet& rrset, NameView zone,
                                    std::span<const ZoneKey> keys, KeyUse use,
                                    ValidationContext& context);

}  // namespace anamed
