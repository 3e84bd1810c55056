#pragma once

#include <algorithm>
#include <random>

#include "base/text.h"
#include "dns/text_form.h"
#include "tests/support/scratch/conversions.h"
#include "tests/support/scratch/outcomes.h"

namespace anamed {

inline Name named(std::string_view text) { return value_of(Name::parse(text)); }

inline Bytes hex_bytes(std::string text) {
  std::erase(text, ' ');
  return from_hex(text).value();
}

inline std::vector<RrSet> rrsets_from(std::string_view text) {
  return to_rrsets(value_of(parse_master_text(text, {})));
}

// From few letters, so that names often share labels and prefixes of labels.
inline Name random_name(std::mt19937& random) {
  constexpr std::string_view letters("ab\0.*\xff", 6);
  Name name;
  for (std::size_t labels = random() % 6; labels > 0; --labels) {
    std::string label(random() % 16 == 0 ? 63 : 1 + random() % 2, 'a');
    label.back() = letters[random() % letters.size()];
    name = child_of(name, label).value_or(name);
  }
  return name;
}

}  // namespace anamed
