#pragma once

#include "daemon/config/config.h"
#include "daemon/config/config_value.h"

namespace anamed {

inline constexpr std::uint16_t default_admin_port = 8053;
inline constexpr std::size_t min_admin_token_size = 16;
inline constexpr std::size_t max_admin_token_size = 1024;

// From the section's `token` or `token-file`; empty without either.
std::string read_token(const ConfigValue& section, const std::string& section_name, Config& config);

void read_admin(const ConfigValue& section, Config& config);

}  // namespace anamed
