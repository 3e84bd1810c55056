#pragma once

#include <array>
#include <memory>

#include "dns/message.h"
#include "net/batch_delay.h"
#include "net/listeners.h"
#include "net/reply_batch.h"

namespace anamed {

// Serves one UDP socket, a batch of datagrams to each system call. io_uring is not used because it
// saves nothing here: in an echo program under the benchmark's load, a query cost 6.0 µs with
// multishot receives and sends through the ring, 6.2 µs with epoll, and 4.3 µs with epoll and
// BatchDelay.
class UdpListener : public std::enable_shared_from_this<UdpListener> {
 public:
  UdpListener(EventLoop& loop, QueryHandler& handler, ListenSocket socket,
              const ListenerLimits& limits, const Proxies& proxies, ListenerCounters& counters);

 private:
  static constexpr std::size_t batch_size = ReplyBatch::capacity;
  static constexpr std::size_t batches_per_wake_up = 4;
  static constexpr std::size_t max_query_size = 2048;  // The rest of a longer one is cut off.

  struct QuerySlot {
    ReturnPath path;
    iovec vector;
    std::array<std::uint8_t, max_query_size> bytes;
  };

  class Query;
  class Late;

  void on_readable();
  void expect_query(std::size_t index);
  void answer(std::size_t index);
  bool take_proxy_header(IncomingQuery& query);  // Says whether the query may be answered.
  void send_late(const ReturnPath& path, ByteView message);
  void flush(ReplyBatch& replies) { counters_.udp_replies_dropped += replies.send(); }

  EventLoop& loop_;
  QueryHandler& handler_;
  const Proxies& proxies_;
  ListenerCounters& counters_;
  Descriptor socket_;
  Endpoint endpoint_;
  bool is_wildcard_;
  Watch watch_;
  DeferredCall flush_late_replies_;
  BatchDelay batch_delay_;
  std::size_t slots_in_use_ = 1;
  // Left uninitialised, so that slots that are never used take no memory.
  std::array<mmsghdr, batch_size> headers_;
  std::array<QuerySlot, batch_size> slots_;
  ReplyBatch replies_;
  ReplyBatch late_replies_;  // Apart, as one may come while another reply is being written.
};

}  // namespace anamed
