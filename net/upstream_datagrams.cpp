#include "net/upstream_datagrams.h"

#include <algorithm>
#include <cerrno>

#include "net/socket_address.h"

namespace anamed {
namespace {

constexpr std::size_t replies_per_wake_up = 128;
constexpr std::size_t max_spare_sockets = 256;
constexpr Duration spare_socket_lifetime = 5s;

// A datagram that the kernel has put together then comes with a control message.
void ask_about_fragments(const Descriptor& socket, const IpAddress& family_of) {
  if (family_of.is_ipv6()) {
    set_option(socket, IPPROTO_IPV6, IPV6_RECVFRAGSIZE, 1);
  } else {
    set_option(socket, IPPROTO_IP, IP_RECVFRAGSIZE, 1);
  }
}

}  // namespace

struct UpstreamDatagrams::Socket {
  struct Datagram {
    Bytes message;
    Delivery delivery;
  };

  Descriptor descriptor;
  Endpoint server;
  Bytes query;                        // Until it is sent.
  std::optional<Datagram> reply;      // From being read until it is handed on.
  ReplyListener* listener = nullptr;  // Nothing between queries, and after an error.
  bool is_tainted = false;            // Something came that no query has read.
};

class UpstreamDatagrams::Exchange final : public Pending {
 public:
  Exchange(UpstreamDatagrams& owner, SocketPointer socket)
      : owner_(owner), socket_(std::move(socket)) {}
  Exchange(const Exchange&) = delete;
  ~Exchange() override { owner_.give_back(std::move(socket_)); }

 private:
  UpstreamDatagrams& owner_;
  SocketPointer socket_;
};

UpstreamDatagrams::UpstreamDatagrams(EventLoop& loop, std::size_t max_sockets)
    : loop_(loop),
      max_sockets_(max_sockets),
      end_of_turn_(loop,
                   [this] {
                     send_queued();
                     disconnect_finished();
                   }),
      spare_timer_(loop, [this] { close_spares(); }) {
  open_poller();
}

UpstreamDatagrams::~UpstreamDatagrams() = default;

Result<PendingPointer, NetworkError> UpstreamDatagrams::send(const Endpoint& server, ByteView query,
                                                             ReplyListener& listener) {
  Result<SocketPointer, NetworkError> taken = take_socket(server.address);
  if (!taken) return taken.error();
  Socket& socket = **taken;
  PendingPointer exchange = std::make_unique<Exchange>(*this, std::move(*taken));
  socket.server = server;
  socket.query.assign(query.begin(), query.end());
  socket.listener = &listener;
  queued_.push_back(&socket);
  end_of_turn_.schedule();
  return exchange;
}

void UpstreamDatagrams::send_queued() {
  for (std::size_t next = 0; next < queued_.size();) {  // A listener may add more, or cancel some.
    Socket* const socket = queued_[next++];
    if (socket == nullptr) continue;
    const SocketAddress address = SocketAddress::of(socket->server);
    const int descriptor = socket->descriptor.get();
    const bool is_sent = connect(descriptor, &address.any, address.size()) == 0 &&
                         ::send(descriptor, socket->query.data(), socket->query.size(), 0) >= 0;
    socket->query.clear();
    if (!is_sent) std::exchange(socket->listener, nullptr)->on_error(network_error_from(errno));
  }
  queued_.clear();
}

bool UpstreamDatagrams::open_poller() {
  if (poller_) return true;
  poller_ = Descriptor(epoll_create1(EPOLL_CLOEXEC));
  if (poller_) poller_watch_ = loop_.on_readable(poller_.get(), [this] { on_readable(); });
  return static_cast<bool>(poller_);
}

auto UpstreamDatagrams::take_socket(const IpAddress& server)
    -> Result<SocketPointer, NetworkError> {
  std::vector<SocketPointer>& spare = spare_[server.is_ipv6() ? 1 : 0];
  if (!spare.empty()) {
    SocketPointer socket = std::move(spare.back());
    spare.pop_back();
    return socket;
  }
  if (open_sockets_ >= max_sockets_) close_spares();
  if (open_sockets_ >= max_sockets_) return too_many_upstream_sockets();
  if (!open_poller()) return network_error_from(errno);

  Result<Descriptor, NetworkError> opened = open_upstream_socket(loop_, server, SOCK_DGRAM);
  if (!opened && opened.error().kind == NetworkError::Kind::resources) {
    close_spares();
    opened = open_upstream_socket(loop_, server, SOCK_DGRAM);
  }
  if (!opened) return opened.error();
  auto socket = std::make_unique<Socket>(std::move(*opened));
  ignore_path_mtu_hints(socket->descriptor, server);
  ask_about_fragments(socket->descriptor, server);
  epoll_event event{.events = EPOLLIN, .data = {.ptr = socket.get()}};
  if (epoll_ctl(poller_.get(), EPOLL_CTL_ADD, socket->descriptor.get(), &event) != 0) {
    return network_error_from(errno);
  }
  ++open_sockets_;
  return socket;
}

// Linux frees the port. Whatever merely imitates Linux is made to show that it does.
bool UpstreamDatagrams::disconnect(const Socket& socket) {
  const sockaddr nowhere{.sa_family = AF_UNSPEC};
  if (connect(socket.descriptor.get(), &nowhere, sizeof nowhere) != 0) return false;
  if (!disconnecting_frees_port_) {
    disconnecting_frees_port_ = local_endpoint(socket.descriptor).port == 0;
  }
  return disconnecting_frees_port_;
}

void UpstreamDatagrams::give_back(SocketPointer socket) {
  if (!socket->query.empty()) std::ranges::replace(queued_, socket.get(), nullptr);
  socket->listener = nullptr;
  const std::size_t idle = finished_.size() + used_.size() + spare_[0].size() + spare_[1].size();
  if (idle >= max_spare_sockets || socket->is_tainted) return discard(std::move(socket));
  finished_.push_back(std::move(socket));
  end_of_turn_.schedule();
  if (!spare_timer_.is_running()) spare_timer_.start(spare_socket_lifetime);
}

void UpstreamDatagrams::disconnect_finished() {
  for (SocketPointer& socket : finished_) {
    if (disconnect(*socket)) {
      used_.push_back(std::move(socket));
    } else {
      discard(std::move(socket));
    }
  }
  finished_.clear();
}

void UpstreamDatagrams::discard(SocketPointer socket) {
  for (epoll_event& event : ready_) {
    if (event.data.ptr == socket.get()) event.data.ptr = nullptr;
  }
  // Closing would not do this while a forked child holds a copy.
  epoll_ctl(poller_.get(), EPOLL_CTL_DEL, socket->descriptor.get(), nullptr);
  --open_sockets_;
}

void UpstreamDatagrams::close_spares(bool only_tainted) {
  for (std::vector<SocketPointer>* sockets : {&finished_, &used_, &spare_[0], &spare_[1]}) {
    for (SocketPointer& socket : *sockets) {
      if (socket->is_tainted || !only_tainted) discard(std::move(socket));
    }
    std::erase(*sockets, nullptr);
  }
}

void UpstreamDatagrams::on_readable() {
  std::array<epoll_event, replies_per_wake_up> events;
  const int count = epoll_wait(poller_.get(), events.data(), replies_per_wake_up, 0);
  if (count < 0) return;
  ready_ = std::span(events).first(static_cast<std::size_t>(count));
  sort_out_spares(ready_.size() < events.size());
  for (const epoll_event& event : ready_) {
    if (event.data.ptr != nullptr) receive(*static_cast<Socket*>(event.data.ptr));
  }
  for (const epoll_event& event : ready_) {
    if (event.data.ptr != nullptr) deliver(*static_cast<Socket*>(event.data.ptr));
  }
  ready_ = {};
}

// A used socket that a complete list of the ready ones does not name is empty.
void UpstreamDatagrams::sort_out_spares(bool is_list_complete) {
  bool has_leftovers = false;
  for (const epoll_event& event : ready_) {
    Socket& socket = *static_cast<Socket*>(event.data.ptr);
    socket.is_tainted |= socket.listener == nullptr;
    has_leftovers |= socket.is_tainted;
  }
  if (is_list_complete) {
    for (SocketPointer& socket : used_) {
      spare_[socket->server.address.is_ipv6() ? 1 : 0].push_back(std::move(socket));
    }
    used_.clear();
  }
  if (has_leftovers) close_spares(/*only_tainted=*/true);
}

void UpstreamDatagrams::receive(Socket& socket) {
  SocketAddress source{};
  iovec bytes{buffer_.data(), buffer_.size()};
  alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(int))> control;
  msghdr header{.msg_name = &source,
                .msg_namelen = sizeof source,
                .msg_iov = &bytes,
                .msg_iovlen = 1,
                .msg_control = control.data(),
                .msg_controllen = control.size()};
  const ssize_t size = recvmsg(socket.descriptor.get(), &header, 0);
  if (socket.listener == nullptr) return;
  if (size < 0) {
    if (errno == EAGAIN || errno == EINTR) return;
    // By ICMP, so the query did leave this host.
    NetworkError error{NetworkError::Kind::refused, describe_errno(errno)};
    return std::exchange(socket.listener, nullptr)->on_error(std::move(error));
  }
  // For an instant within connect, the socket has a port and takes datagrams from anyone.
  const Endpoint sender = endpoint_of(source.any);
  if (sender.address != socket.server.address || sender.port != socket.server.port) return;
  socket.reply = {Bytes(buffer_.data(), buffer_.data() + size),
                  header.msg_controllen == 0 ? Delivery::whole : Delivery::in_fragments};
}

// An earlier reply of this turn may have ended the socket's query.
void UpstreamDatagrams::deliver(Socket& socket) {
  const std::optional<Socket::Datagram> reply = std::exchange(socket.reply, std::nullopt);
  if (reply && socket.listener != nullptr)
    socket.listener->on_message(reply->message, reply->delivery);
}

}  // namespace anamed
