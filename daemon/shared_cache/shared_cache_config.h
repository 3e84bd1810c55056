#pragma once

#include "daemon/config/config.h"

namespace anamed {

void read_shared_cache(const ConfigValue& section, Config& config);

}  // namespace anamed
