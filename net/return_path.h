#pragma once

#include <array>
#include <cstddef>
#include <cstring>
#include <optional>

#include "net/socket_address.h"

namespace anamed {

// Where the reply to a datagram goes, and from where.
struct ReturnPath {
  SocketAddress client;
  // On a wildcard socket, the address that was asked. There is room for a segment size after it.
  alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(in6_pktinfo)) +
                                                CMSG_SPACE(sizeof(std::uint16_t))> control;
  std::size_t control_size;

  // Points the header at this path and at the datagram, to receive or to send it.
  void describe(msghdr& header, iovec& datagram) {
    header.msg_name = &client;
    header.msg_namelen = sizeof client;
    header.msg_iov = &datagram;
    header.msg_iovlen = 1;
    header.msg_control = control_size == 0 ? nullptr : control.data();
    header.msg_controllen = static_cast<socklen_t>(control_size);
  }
};

// For a datagram that came to a wildcard socket.
inline std::optional<IpAddress> asked_address(const ReturnPath& path) {
  if (path.control_size == 0) return std::nullopt;
  cmsghdr control{};
  std::memcpy(&control, path.control.data(), sizeof control);
  const ByteView data = ByteView(path.control).subspan(CMSG_LEN(0));
  return IpAddress::from_bytes(
      control.cmsg_level == IPPROTO_IPV6
          ? data.subspan(offsetof(in6_pktinfo, ipi6_addr), sizeof(in6_addr))
          : data.subspan(offsetof(in_pktinfo, ipi_addr), sizeof(in_addr)));
}

inline bool is_same_path(const ReturnPath& left, const ReturnPath& right) {
  const auto client_of = [](const ReturnPath& path) {
    return ByteView(reinterpret_cast<const std::uint8_t*>(&path.client), path.client.size());
  };
  const auto control_of = [](const ReturnPath& path) {  // Without its padding.
    cmsghdr control{};
    if (path.control_size > 0) std::memcpy(&control, path.control.data(), sizeof control);
    return ByteView(path.control).first(control.cmsg_len);
  };
  return same_bytes(client_of(left), client_of(right)) &&
         same_bytes(control_of(left), control_of(right));
}

// The reply keeps the address that was asked, but takes whichever route leads to the client. A
// link-local client's interface is in its address. If our own address is link-local, it exists on
// one interface only, and the kernel sends from it only if that one is named.
inline void forget_interface(const msghdr& header) {
  cmsghdr* control = CMSG_FIRSTHDR(&header);
  if (control == nullptr) return;
  if (control->cmsg_level == IPPROTO_IPV6) {
    in6_pktinfo asked{};
    std::memcpy(&asked, CMSG_DATA(control), sizeof asked);
    if (IN6_IS_ADDR_LINKLOCAL(&asked.ipi6_addr)) return;
  }
  const std::size_t offset = control->cmsg_level == IPPROTO_IPV6
                                 ? offsetof(in6_pktinfo, ipi6_ifindex)
                                 : offsetof(in_pktinfo, ipi_ifindex);
  std::memset(CMSG_DATA(control) + offset, 0, sizeof(int));
}

}  // namespace anamed
