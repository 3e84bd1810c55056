#pragma once

#include <string_view>

namespace anamed {

// What decides the cost of parsing some JSON. The parser's own callback could tell it too, but only
// in quadratic time.
struct JsonShape {
  static JsonShape of(std::string_view json);  // It stops at the first place that is too deep.

  bool is_too_deep = false;      // For stored settings. Copying a value takes stack for each level.
  std::size_t values = 0;        // Or a few more. Each takes memory.
  std::size_t most_members = 0;  // Of one object, whose parsing takes quadratic time.
};

}  // namespace anamed
