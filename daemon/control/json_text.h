#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace anamed {

using Json = nlohmann::ordered_json;

std::string to_text(const Json& json, int indent = -1);  // Whatever bytes its strings hold.
std::string unquoted(const Json& value);                 // A string as it is, and null as nothing.

// These are safe for a terminal.
std::string field(const Json& object, const char* key);
std::string listed(const Json& values, std::string_view if_empty = {});  // "a, b"

}  // namespace anamed
