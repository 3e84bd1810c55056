#pragma once

#include <atomic>
#include <map>

#include "base/address.h"
#include "dns/message.h"
#include "net/descriptor.h"
#include "sync/tsig.h"

namespace anamed {

inline constexpr Ttl primary_connect_timeout = 10s;
inline constexpr Ttl primary_reply_timeout = 30s;  // For each message.

// A blocking TCP connection on which requests are signed and replies checked. Errors speak of the
// server as "it".
class PrimaryConnection {
 public:
  struct Reply {
    Header header;
    Bytes wire;
    bool is_vouched_for;  // By its own signature, or because there is no key.
  };

  // Once another thread has set `is_cancelled`, every wait soon fails.
  static Result<PrimaryConnection> open(const Endpoint& primary, const TsigKey* key,
                                        const std::atomic<bool>* is_cancelled = nullptr);

  // Gives the request an ID that no other one in flight has, and returns it.
  Result<std::uint16_t> send(Bytes request);
  Result<Reply> receive();  // The next reply to any request in flight.
  void close_exchange(std::uint16_t id) { exchanges_.erase(id); }

 private:
  PrimaryConnection(Descriptor socket, const TsigKey* key, const std::atomic<bool>* is_cancelled);
  Status read_exactly(ByteBuffer buffer, std::chrono::steady_clock::time_point deadline);

  Descriptor socket_;
  const TsigKey* key_;
  const std::atomic<bool>* is_cancelled_;
  std::uint16_t next_id_;
  std::map<std::uint16_t, std::optional<TsigExchange>> exchanges_;
};

}  // namespace anamed
