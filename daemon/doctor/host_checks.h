#pragma once

#include "daemon/config/config.h"
#include "daemon/doctor/checkup.h"
#include "daemon/sources/source_status.h"

namespace anamed {

// `daemon` is the process that runs with this configuration, if one does.
void check_ports(Checkup& checkup, const Config& config, std::optional<int> daemon);
enum class Rights : std::uint8_t { anybody, daemon_user };  // Whose rights the process has.
void check_state_folder(Checkup& checkup, const Config& config, Rights rights);
void check_algorithms(Checkup& checkup);
void check_sources(Checkup& checkup, const std::vector<SourceStatus>& sources, UnixTime now);

std::string in_rough_words(Ttl time);  // "3 days"

}  // namespace anamed
