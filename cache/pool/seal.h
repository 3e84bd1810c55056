#pragma once

#include "cache/pool/pool.h"
#include "cache/pool/pool_record.h"

struct evp_mac_ctx_st;

namespace anamed {

// One thread's means to put a MAC on what it shares, and to check that of the other nodes. The
// server in between is trusted with nothing. See docs/scaling.md for the format.
class Seal {
 public:
  explicit Seal(Pool& pool);

  // Empty if the record is oversized, or its name has been flushed since work on it began.
  // `settings` is a digest of those that change what a record holds.
  Bytes close(const PoolRecord& record, std::uint64_t settings, Instant work_began);

  struct Expected {
    PoolKey key;
    CacheContext context{};
  };
  // With its lifetime in this node's time. What is refused is counted. Hold the pool's
  // `flush_mutex`.
  std::optional<PoolRecord> open(const Expected& expected, ByteView value, std::uint64_t settings,
                                 UnixTime now);

  Bytes close(const Flush& flush);
  std::optional<Flush> open_flush(ByteView value);

 private:
  using Mac = std::array<std::uint8_t, 16>;

  std::optional<Mac> mac_of(std::string_view key, ByteView content);
  Bytes with_mac(std::string_view key, Bytes content);
  std::optional<ByteView> without_mac(std::string_view key, ByteView value);

  Pool& pool_;
  std::shared_ptr<evp_mac_ctx_st> context_;
};

}  // namespace anamed
