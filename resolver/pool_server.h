#pragma once

#include <string>
#include <vector>

#include "base/bytes.h"
#include "resolver/async/waiting.h"

namespace anamed {

// The server that holds a pool's shared cache, as one thread's resolver sees it. It may lose,
// change or bring back anything.
class PoolServer {
 public:
  struct Request {
    std::vector<std::string> keys;
    std::string ranges_key;
    std::vector<std::string> positions;  // Among those ranges.
    std::string lease_key;               // If any: to be held for `lease_time`, unless it is held.
  };

  struct Reply {
    std::vector<Bytes> values;    // For each key; empty where there is none.
    std::vector<Bytes> ranges;    // The nearest at or before each position, and the last of all.
    bool is_lease_taken = false;  // By another.
    Duration waited{};
  };

  static constexpr Ttl lease_time = 2s;

  virtual ~PoolServer() = default;

  // False while it is absent or slow; for records, also while it is full.
  virtual bool takes_requests() = 0;
  virtual bool takes_records() = 0;

  // Fills the slot from the loop, within the pool's patience. A failure gives no values.
  virtual void ask(const Request& request, std::shared_ptr<Slot<Reply>> slot) = 0;

  virtual void put(const std::string& key, ByteView value, Ttl ttl) = 0;
  // In place of the ranges from its position until the next.
  virtual void put_range(const std::string& key, const std::string& position,
                         const std::string& next, ByteView value, Ttl ttl) = 0;
};

}  // namespace anamed
