#pragma once

#include <bitset>
#include <optional>
#include <string>

#include "base/address.h"

namespace anamed {

// In the order of the words that dnstap.messages takes.
enum class TappedKind : std::uint8_t {
  client_query,
  client_response,
  resolver_query,
  resolver_response
};

// docs/pool.md describes each of these. At most one of the first three is set.
struct DnstapSettings {
  bool is_on() const { return !file.empty() || !socket.empty() || address; }
  bool operator==(const DnstapSettings&) const = default;

  std::string file;
  std::string socket;
  std::optional<Endpoint> address;
  std::uint64_t file_size = std::uint64_t{64} << 20;
  std::string identity;
  std::bitset<4> kinds = 0b1111;  // By TappedKind.
};

}  // namespace anamed
