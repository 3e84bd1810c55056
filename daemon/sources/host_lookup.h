#pragma once

#include <functional>
#include <vector>

#include "base/address.h"
#include "daemon/sources/alarm.h"
#include "dns/name.h"

namespace anamed {

// Asks our own resolver. The answer may come on any thread, or never.
using ResolveHost = std::function<void(const Name& host,
                                       std::function<void(Result<std::vector<IpAddress>>)> answer)>;

// For a background thread. It gives up when the alarm is stopped.
Result<std::vector<IpAddress>> wait_for_addresses(const ResolveHost& resolve, const Name& host,
                                                  Alarm& alarm);

}  // namespace anamed
