#pragma once

#include "daemon/config/config_value.h"
#include "daemon/dnstap/settings.h"

namespace anamed {

DnstapSettings read_dnstap_settings(const ConfigValue& section);

}  // namespace anamed
