#pragma once

#include <array>

#include "dns/message.h"
#include "net/return_path.h"

namespace anamed {

// UDP replies that leave in one system call.
//
// A load balancer or a forwarder may send many queries from one port. In a large batch, its replies
// of equal size cross the kernel's network stack as one packet, which is cut into datagrams at the
// end (UDP_SEGMENT in udp(7)). Each reply is still a datagram of its own on the wire.
class ReplyBatch {
 public:
  static constexpr std::size_t capacity = 64;
  // Smaller batches go one by one, so that a capture on a quiet host shows each reply by itself.
  static constexpr std::size_t least_segmented_batch = 8;

  ReplyBatch(const Descriptor& socket, bool offloads_segmentation);

  std::size_t size() const { return count_; }

  // Room for the next reply, while the batch is not full. `add` takes what was written there.
  ByteBuffer room() { return {&bytes_[used_], edns_udp_size}; }
  void add(const ReturnPath& path, std::size_t size);

  std::size_t send();  // Empties the batch, and says how many replies the kernel refused.

 private:
  struct Reply {
    ReturnPath path;
    iovec bytes;
    bool has_message;
  };

  std::size_t make_messages();
  std::size_t send_singly(const msghdr& segmented);

  const Descriptor& socket_;
  bool offloads_segmentation_;
  std::size_t count_ = 0;
  std::size_t used_ = 0;
  // Left uninitialised, so that what is never used takes no memory.
  std::array<Reply, capacity> replies_;
  std::array<mmsghdr, capacity> messages_;
  std::array<iovec, capacity> segments_;
  std::array<std::uint8_t, capacity * edns_udp_size> bytes_;
};

}  // namespace anamed
