#pragma once

#include "daemon/config/config.h"
#include "daemon/config/config_value.h"

namespace anamed {

void read_follow(const ConfigValue& section, Config& config);

}  // namespace anamed
