#include "base/bytes.h"

#include <doctest/doctest.h>

#include <string>

namespace anamed {
namespace {

TEST_CASE("bytes compare as strings do, wherever they differ") {
  for (std::size_t size = 0; size < 40; ++size) {
    const std::string text(size, 'm');
    REQUIRE(same_bytes(as_bytes(text), as_bytes(std::string(text))));
    REQUIRE_FALSE(BytewiseLess()(text, text));
    std::vector<std::string> others{text + '\0'};
    for (std::size_t at = 0; at < size; ++at) {
      for (const char byte : {'\0', 'n', '\xff'}) {
        others.push_back(text);
        others.back()[at] = byte;
        // A later byte must not outweigh it.
        others.push_back(text.substr(0, at) + byte +
                         std::string(size - at - 1, static_cast<char>(~byte)));
      }
    }
    for (const std::string& other : others) {
      REQUIRE_FALSE(same_bytes(as_bytes(text), as_bytes(other)));
      REQUIRE(BytewiseLess()(text, other) == (text < other));
      REQUIRE(BytewiseLess()(other, text) == (other < text));
    }
  }
}

}  // namespace
}  // namespace anamed
