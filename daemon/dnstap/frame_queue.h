#pragma once

#include <mutex>

#include "daemon/dnstap/frame_encoder.h"
#include "daemon/dnstap/settings.h"
#include "daemon/sources/alarm.h"
#include "responder/message_tap.h"

namespace anamed {

inline constexpr std::size_t max_dnstap_queue_size = std::size_t{4} << 20;

struct DnstapCounters {  // Of frames, since the start.
  std::atomic<std::uint64_t> written = 0;
  std::atomic<std::uint64_t> dropped = 0;
};

// Carries dnstap frames from the workers to the thread that writes them. Its lock is held only for
// a copy or a swap. Past its size, frames are dropped.
class FrameQueue final : public MessageTap {
 public:
  FrameQueue(const DnstapSettings& settings, DnstapCounters& counters);

  void on_client_query(const ClientExchange& exchange, ByteView message) override;
  void on_client_response(const ClientExchange& exchange, ByteView message,
                          Duration waited) override;
  void on_upstream_query(const Destination& server, bool is_forwarder, ByteView message) override;
  void on_upstream_response(const Destination& server, bool is_forwarder, ByteView message,
                            Duration waited) override;

  Alarm& alarm() { return alarm_; }  // Woken for the first frame, and when room runs short.
  void take(Bytes& frames);          // All that wait, each with its length before it.
  bool is_filling_up() const;
  bool has_overflowed_lately() const;

 private:
  bool wants(TappedKind kind) const { return kinds_[static_cast<std::size_t>(kind)]; }
  void push(ByteView payload);

  const FrameEncoder encoder_;
  const std::bitset<4> kinds_;
  DnstapCounters& counters_;
  Alarm alarm_;
  mutable std::mutex lock_;
  Bytes waiting_;
  std::optional<Instant> latest_overflow_;
};

}  // namespace anamed
