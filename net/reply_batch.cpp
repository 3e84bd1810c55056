#include "net/reply_batch.h"

#include <netinet/udp.h>

#include <cerrno>
#include <span>

namespace anamed {
namespace {

// Linux takes 64 at most, and no more bytes than fit one datagram.
constexpr std::size_t max_segments = 48;
static_assert(max_segments * edns_udp_size < 65'000);

// Before 4.18, Linux ignores the control message and would send all the replies as one datagram.
bool knows_segmentation(const Descriptor& socket) {
  int segment_size = 0;
  socklen_t size = sizeof segment_size;
  return getsockopt(socket.get(), IPPROTO_UDP, UDP_SEGMENT, &segment_size, &size) == 0;
}

void ask_for_segments(msghdr& header, ReturnPath& path) {
  const auto size = static_cast<std::uint16_t>(header.msg_iov->iov_len);
  cmsghdr control{};
  control.cmsg_len = CMSG_LEN(sizeof size);
  control.cmsg_level = IPPROTO_UDP;
  control.cmsg_type = UDP_SEGMENT;
  std::memcpy(&path.control[path.control_size], &control, sizeof control);
  std::memcpy(&path.control[path.control_size + CMSG_LEN(0)], &size, sizeof size);
  header.msg_control = path.control.data();
  header.msg_controllen += CMSG_SPACE(sizeof size);
}

}  // namespace

ReplyBatch::ReplyBatch(const Descriptor& socket, bool offloads_segmentation)
    : socket_(socket),
      offloads_segmentation_(offloads_segmentation && knows_segmentation(socket)) {}

void ReplyBatch::add(const ReturnPath& path, std::size_t size) {
  replies_[count_++] = {path, {&bytes_[used_], size}, false};
  used_ += size;
}

std::size_t ReplyBatch::send() {
  const std::size_t count = make_messages();
  std::size_t refused = 0;
  for (std::size_t next = 0; next < count;) {
    const auto left = static_cast<unsigned>(count - next);
    if (const int sent = sendmmsg(socket_.get(), &messages_[next], left, 0); sent > 0) {
      next += sent;
      continue;
    }
    // One unreachable client must not cost the others their replies.
    const msghdr& failed = messages_[next++].msg_hdr;
    if (failed.msg_iovlen > 1 && errno == EIO) offloads_segmentation_ = false;  // By the device.
    refused += failed.msg_iovlen > 1 ? send_singly(failed) : 1;
  }
  count_ = used_ = 0;
  return refused;
}

std::size_t ReplyBatch::make_messages() {
  const bool joins = offloads_segmentation_ && count_ >= least_segmented_batch;
  std::size_t count = 0;
  iovec* segment = segments_.data();
  for (std::size_t index = 0; index < count_; ++index) {
    Reply& first = replies_[index];
    if (first.has_message) continue;
    messages_[count] = {};
    msghdr& header = messages_[count++].msg_hdr;
    *segment = first.bytes;
    first.path.describe(header, *segment++);
    if (!joins) continue;
    for (Reply& other : std::span(replies_).first(count_).subspan(index + 1)) {
      if (other.bytes.iov_len != first.bytes.iov_len || other.has_message ||
          !is_same_path(other.path, first.path))
        continue;
      other.has_message = true;
      *segment++ = other.bytes;
      if (static_cast<std::size_t>(++header.msg_iovlen) == max_segments) break;
    }
    if (header.msg_iovlen > 1) ask_for_segments(header, first.path);
  }
  return count;
}

// The kernel refuses segments that exceed the route's MTU, where it would fragment a lone reply.
std::size_t ReplyBatch::send_singly(const msghdr& segmented) {
  msghdr single = segmented;
  single.msg_iovlen = 1;
  single.msg_controllen -= CMSG_SPACE(sizeof(std::uint16_t));
  std::size_t refused = 0;
  for (iovec& reply : std::span(segmented.msg_iov, segmented.msg_iovlen)) {
    single.msg_iov = &reply;
    if (sendmsg(socket_.get(), &single, 0) < 0) ++refused;
  }
  return refused;
}

}  // namespace anamed
