#pragma once

#include "daemon/config/config.h"
#include "daemon/config/config_value.h"

namespace anamed {

// What a node behind a load balancer needs: [drain], [rate-limit] and [dnstap].
void read_pool_settings(const ConfigValue& root, Config& config);

}  // namespace anamed
