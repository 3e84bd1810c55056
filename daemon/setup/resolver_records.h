#pragma once

#include "daemon/setup/setup.h"

namespace anamed {

// What this resolver says of itself: its encrypted listeners (RFC 9462) and its features (RFC
// 9606).
std::vector<RrSet> resolver_records(const Config& config, const RuntimeFacts& facts);

}  // namespace anamed
