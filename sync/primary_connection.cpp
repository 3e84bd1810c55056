#include "sync/primary_connection.h"

#include <fmt/core.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <cerrno>

#include "base/random.h"
#include "dns/record_reader.h"
#include "net/socket_address.h"

namespace anamed {
namespace {

using SteadyClock = std::chrono::steady_clock;

Error unreachable(int error_number) {
  return {fmt::format("{}; check that it runs and takes TCP at this address",
                      describe_errno(error_number))};
}

Status wait_for(const Descriptor& socket, short events, SteadyClock::time_point deadline,
                const std::atomic<bool>* is_cancelled) {
  while (is_cancelled == nullptr || !*is_cancelled) {
    auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - SteadyClock::now());
    if (left <= 0ms) return unreachable(ETIMEDOUT);
    if (is_cancelled != nullptr) left = std::min(left, 100ms);
    pollfd watched{socket.get(), events, 0};
    const int ready = poll(&watched, 1, static_cast<int>(left.count()));
    if (ready > 0) return {};
    if (ready < 0 && errno != EINTR) return unreachable(errno);
  }
  return unreachable(ECANCELED);
}

}  // namespace

PrimaryConnection::PrimaryConnection(Descriptor socket, const TsigKey* key,
                                     const std::atomic<bool>* is_cancelled)
    : socket_(std::move(socket)),
      key_(key),
      is_cancelled_(is_cancelled),
      next_id_(static_cast<std::uint16_t>(random_below(UINT16_MAX))) {}

Result<PrimaryConnection> PrimaryConnection::open(const Endpoint& primary, const TsigKey* key,
                                                  const std::atomic<bool>* is_cancelled) {
  Descriptor socket = open_socket(primary.address, SOCK_STREAM);
  const SocketAddress address = SocketAddress::of(primary);
  if (!socket ||
      (connect(socket.get(), &address.any, address.size()) != 0 && errno != EINPROGRESS)) {
    return unreachable(errno);
  }
  const Status ready =
      wait_for(socket, POLLOUT, SteadyClock::now() + primary_connect_timeout, is_cancelled);
  if (!ready) return ready.error();
  int error_number = 0;
  socklen_t size = sizeof error_number;
  getsockopt(socket.get(), SOL_SOCKET, SO_ERROR, &error_number, &size);
  if (error_number != 0) return unreachable(error_number);
  set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
  return PrimaryConnection(std::move(socket), key, is_cancelled);
}

Result<std::uint16_t> PrimaryConnection::send(Bytes request) {
  const std::uint16_t id = next_id_++;
  store_u16(request.data(), id);
  std::optional<TsigExchange>& exchange = exchanges_[id];
  if (key_ != nullptr) {
    const Status status = exchange.emplace(*key_).sign(request, wall_clock_now());
    if (!status) return status.error();
  }
  Bytes frame;
  append_u16(frame, static_cast<std::uint16_t>(request.size()));
  append_bytes(frame, request);
  const auto deadline = SteadyClock::now() + primary_reply_timeout;
  for (ByteView rest = frame; !rest.empty();) {
    if (const Status ready = wait_for(socket_, POLLOUT, deadline, is_cancelled_); !ready)
      return ready.error();
    const ssize_t count = ::send(socket_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EAGAIN) return unreachable(errno);
    if (count > 0) rest = rest.subspan(count);
  }
  return id;
}

Status PrimaryConnection::read_exactly(ByteBuffer buffer, SteadyClock::time_point deadline) {
  while (!buffer.empty()) {
    if (Status ready = wait_for(socket_, POLLIN, deadline, is_cancelled_); !ready) return ready;
    const ssize_t count = recv(socket_.get(), buffer.data(), buffer.size(), 0);
    if (count == 0) return Error{"it closed the connection; its log may say why"};
    if (count < 0 && errno != EAGAIN) return unreachable(errno);
    if (count > 0) buffer = buffer.subspan(count);
  }
  return {};
}

Result<PrimaryConnection::Reply> PrimaryConnection::receive() {
  const auto deadline = SteadyClock::now() + primary_reply_timeout;
  std::array<std::uint8_t, 2> length{};
  if (const Status status = read_exactly(length, deadline); !status) return status.error();
  Bytes wire(load_u16(length.data()));
  if (const Status status = read_exactly(wire, deadline); !status) return status.error();

  const RecordReader reader(wire);
  const Header header = reader.header();
  const auto found = exchanges_.find(header.id);
  if (reader.has_failed() || !header.is_response || found == exchanges_.end()) {
    return Error{"it sent something that is no reply of ours; is it a name server?"};
  }
  std::optional<TsigExchange>& exchange = found->second;
  if (exchange) {
    if (const Status status = exchange->verify(wire, wall_clock_now()); !status)
      return status.error();
  }
  return Reply{header, std::move(wire), !exchange || exchange->is_complete()};
}

}  // namespace anamed
