#pragma once

#include <cstdint>
#include <string_view>

namespace anamed {

inline constexpr std::uint16_t https_port = 443;
inline constexpr std::string_view dns_query_path = "/dns-query";

}  // namespace anamed
