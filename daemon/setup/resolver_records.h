#pragma once

#include "daemon/setup/setup.h"

namespace anamed {

// What this resolver says of itself: encrypted listeners (RFC 9462) and features (RFC 9606).
std::vector<RrSet> resolver_records(const Config& config, const RuntimeFacts& facts);

// Why clients cannot discover the encrypted listeners. Empty if they can, or are not meant to.
std::string discovery_problem(const Config& config);

}  // namespace anamed
