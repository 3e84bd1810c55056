// dnstap to a reader that listens on a Unix or TCP socket, with the handshake of a bidirectional
// frame stream: READY, ACCEPT and START before the frames, STOP and FINISH after them.

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <cerrno>

#include "daemon/dnstap/frame_stream.h"
#include "net/socket_address.h"

namespace anamed {
namespace {

constexpr Duration dnstap_handshake_time = 5s;
constexpr Duration dnstap_closing_time = 500ms;
constexpr std::size_t max_control_frame_size = 512;

class SocketOutput final : public FrameOutput {
 public:
  SocketOutput(const DnstapSettings& settings, Alarm& alarm)
      : path_(settings.socket), address_(settings.address), alarm_(alarm) {}

  ~SocketOutput() override {
    const Bytes stop = make_control_frame(ControlFrame::stop);
    if (ByteView rest = stop; socket_ && send_all(rest)) receive(ControlFrame::finish);
  }

  Status write(ByteView& frames) override {
    // A reader says nothing between ACCEPT and FINISH, so this one has gone.
    if (pollfd gone{socket_.get(), POLLIN, 0}; socket_ && poll(&gone, 1, 0) > 0) socket_ = {};
    if (Status opened = open(); !opened) return opened;
    ByteView rest = frames;
    const bool is_sent = send_all(rest);
    frames = frames.subspan(size_of_whole_frames(frames.first(frames.size() - rest.size())));
    return is_sent ? Status() : give_up(describe_errno(errno));
  }

 private:
  Error give_up(std::string_view cause) {
    socket_ = {};
    return {fmt::format("cannot send to the reader at {}: {}; check that it runs",
                        address_ ? address_->to_string() : path_, cause)};
  }

  Status open() {
    if (socket_) return {};
    deadline_ = steady_clock_now() + dnstap_handshake_time;
    const Bytes ready = make_control_frame(ControlFrame::ready);
    const Bytes start = make_control_frame(ControlFrame::start);
    if (ByteView rest = ready; !start_connecting() || !send_all(rest)) {
      return give_up(describe_errno(errno));
    }
    if (!receive(ControlFrame::accept)) return give_up("it does not accept a dnstap stream");
    if (ByteView rest = start; !send_all(rest)) return give_up(describe_errno(errno));
    deadline_ = Instant::max();
    return {};
  }

  bool start_connecting() {
    const auto connect_to = [this](const auto& address, int family) {
      socket_ = Descriptor(socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
      const auto* any = reinterpret_cast<const sockaddr*>(&address);
      return socket_ && (connect(socket_.get(), any, sizeof address) == 0 || errno == EINPROGRESS);
    };
    if (address_) {
      const SocketAddress address = SocketAddress::of(*address_);
      return connect_to(address, address.any.sa_family);
    }
    sockaddr_un address{.sun_family = AF_UNIX};
    path_.copy(address.sun_path, sizeof address.sun_path - 1);
    return connect_to(address, AF_UNIX);
  }

  bool wait_for(short events) {
    if (alarm_.is_stopped() && !closing_deadline_) {
      closing_deadline_ = steady_clock_now() + dnstap_closing_time;
    }
    const Instant now = steady_clock_now();
    const Duration left =
        std::min({deadline_, closing_deadline_.value_or(deadline_), now + 1h}) - now;
    if (left <= 0s) {
      errno = ETIMEDOUT;
      return false;
    }
    if (closing_deadline_) {
      pollfd wanted{socket_.get(), events, 0};
      poll(&wanted, 1, static_cast<int>(left / 1ms) + 1);
    } else {
      alarm_.sleep(left, socket_.get(), events);
    }
    return true;
  }

  bool send_all(ByteView& rest) {
    while (!rest.empty()) {
      const ssize_t sent = send(socket_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
      if (sent < 0 && (errno != EAGAIN || !wait_for(POLLOUT))) return false;
      if (sent > 0) rest = rest.subspan(static_cast<std::size_t>(sent));
    }
    return true;
  }

  bool receive_all(ByteBuffer rest) {
    while (!rest.empty()) {
      const ssize_t size = recv(socket_.get(), rest.data(), rest.size(), 0);
      if (size == 0 || (size < 0 && (errno != EAGAIN || !wait_for(POLLIN)))) return false;
      if (size > 0) rest = rest.subspan(static_cast<std::size_t>(size));
    }
    return true;
  }

  bool receive(ControlFrame type) {
    std::array<std::uint8_t, max_control_frame_size> frame{};
    if (!receive_all(ByteBuffer(frame).first(2 * frame_length_size))) return false;
    const std::size_t size = load_u32(&frame[frame_length_size]);
    return load_u32(frame.data()) == 0 && size >= sizeof(std::uint32_t) && size <= frame.size() &&
           receive_all(ByteBuffer(frame).first(size)) &&
           load_u32(frame.data()) == static_cast<std::uint32_t>(type);
  }

  const std::string path_;
  const std::optional<Endpoint> address_;
  Alarm& alarm_;
  Descriptor socket_;
  Instant deadline_ = Instant::max();
  std::optional<Instant> closing_deadline_;
};

}  // namespace

std::unique_ptr<FrameOutput> make_socket_output(const DnstapSettings& settings, Alarm& alarm) {
  return std::make_unique<SocketOutput>(settings, alarm);
}

}  // namespace anamed
