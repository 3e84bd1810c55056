#include "daemon/control/json_text.h"

#include <nlohmann/json.hpp>

#include "base/text.h"

namespace anamed {

std::string to_text(const Json& json, int indent) {
  return json.dump(indent, ' ', true, Json::error_handler_t::replace);
}

std::string unquoted(const Json& value) {
  if (value.is_null()) return {};
  return value.is_string() ? value.get<std::string>() : to_text(value);
}

std::string field(const Json& object, const char* key) {
  return printable(unquoted(object.at(key)));
}

std::string listed(const Json& values, std::string_view if_empty) {
  std::string text;
  for (const Json& value : values) text += (text.empty() ? "" : ", ") + printable(unquoted(value));
  return text.empty() ? std::string(if_empty) : text;
}

}  // namespace anamed
