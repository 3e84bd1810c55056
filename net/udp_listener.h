#pragma once

#include <array>
#include <memory>

#include "dns/message.h"
#include "net/batch_delay.h"
#include "net/listeners.h"
#include "net/return_path.h"

namespace anamed {

// Serves one UDP socket, a batch of datagrams to each system call. io_uring is not used because it
// saves nothing here: in an echo program under the benchmark's load, a query cost 6.0 µs with
// multishot receives and sends through the ring, 6.2 µs with epoll, and 4.3 µs with epoll and
// BatchDelay.
class UdpListener : public std::enable_shared_from_this<UdpListener> {
 public:
  UdpListener(EventLoop& loop, QueryHandler& handler, ListenSocket socket, const Proxies& proxies,
              ListenerCounters& counters);

  void never_delay_batches() { delays_batches_ = false; }

 private:
  static constexpr std::size_t batch_size = 64;
  static constexpr std::size_t batches_per_wake_up = 4;
  static constexpr std::size_t max_query_size = 2048;  // The rest of a longer one is cut off.

  // Left uninitialised, so that slots that are never used take no memory.
  template <std::size_t Size>
  struct Batch {
    struct Slot {
      ReturnPath path;
      iovec vector;
      std::array<std::uint8_t, Size> bytes;
    };

    void describe(std::size_t index, std::size_t size);

    std::size_t count = 0;
    std::array<mmsghdr, batch_size> headers;
    std::array<Slot, batch_size> slots;
  };
  using Replies = Batch<edns_udp_size>;

  class Query;
  class Late;

  void on_readable();
  void expect_query(std::size_t index);
  void answer(std::size_t index);
  bool take_proxy_header(IncomingQuery& query);  // Says whether the query may be answered.
  void send_late(const ReturnPath& path, ByteView message);
  void add(Replies& replies, const ReturnPath& path, std::size_t size);
  void flush(Replies& replies);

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
  bool delays_batches_ = true;
  Batch<max_query_size> queries_;
  Replies replies_;
  Replies late_replies_;  // Apart, as one may come while another reply is being written.
};

}  // namespace anamed
