#include "daemon/stored/json_shape.h"

#include <algorithm>
#include <array>

namespace anamed {
namespace {

constexpr std::size_t deepest_stored_value = 8;

}  // namespace

JsonShape JsonShape::of(std::string_view json) {
  JsonShape shape;
  std::array<std::size_t, deepest_stored_value + 1> members_by_depth{};
  std::size_t depth = 0;
  bool is_in_string = false;
  for (std::size_t at = 0; at < json.size(); ++at) {
    const char sign = json[at];
    if (sign == '\\') ++at;
    if (sign == '"') is_in_string = !is_in_string;
    if (is_in_string) continue;
    if (sign == '[' || sign == '{') {
      shape.is_too_deep = depth == deepest_stored_value;
      if (shape.is_too_deep) break;
      members_by_depth[++depth] = 0;
      ++shape.values;
    } else if ((sign == ']' || sign == '}') && depth > 0) {
      --depth;
    } else if (sign == ',') {
      ++shape.values;
    } else if (sign == ':') {
      shape.most_members = std::max(shape.most_members, ++members_by_depth[depth]);
    }
  }
  return shape;
}

}  // namespace anamed
