#pragma once

#include <optional>
#include <string_view>

#include "base/time.h"

namespace anamed {

// Sends a line such as "READY=1" as sd_notify(3) would, if systemd has asked to be told.
void notify_service_manager(std::string_view state);

// How often to send "WATCHDOG=1": twice in the time that systemd allows, if it has set one.
std::optional<Ttl> watchdog_interval();

}  // namespace anamed
