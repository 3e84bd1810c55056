#pragma once

#include <string>

#include "base/time.h"

namespace anamed {

// docs/two-boxes.md describes each of these.
struct FollowSettings {
  bool is_on() const { return !url.empty(); }
  bool operator==(const FollowSettings&) const = default;

  std::string url;  // Of the first box's page, with a final slash.
  std::string token;
  std::string ca_file;
  Ttl interval = 15s;
  std::string fault;  // Why the token's file cannot be used.
};

}  // namespace anamed
