#pragma once

#include "daemon/config/config.h"

namespace anamed {

// [dns64] or any number of [[dns64]], and resolver.nat64-prefix. After the rest of [resolver].
void read_dns64(const ConfigValue& root, Config& config);

}  // namespace anamed
