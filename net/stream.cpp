#include "net/stream.h"

#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace anamed {
namespace {

constexpr std::size_t stream_read_size = 4096;  // About a hundred queries: one client's turn.
constexpr std::size_t first_output_capacity = 1024;
constexpr std::size_t handshake_memory = 48 << 10;  // Roughly what OpenSSL holds during one.

void drop_front(Bytes& buffer, std::size_t size) {
  if (size == buffer.size()) {
    buffer = Bytes();
  } else {
    buffer.erase(buffer.begin(), buffer.begin() + static_cast<std::ptrdiff_t>(size));
  }
}

}  // namespace

Stream::Stream(EventLoop& loop, Descriptor socket, std::unique_ptr<TlsSession> tls,
               std::function<void()> on_ready)
    : socket_(std::move(socket)),
      tls_(std::move(tls)),
      on_ready_(std::move(on_ready)),
      watch_(loop, socket_.get(), [this](Readiness ready) {
        is_readable_ |= ready.readable;
        is_writable_ |= ready.writable;
        on_ready_();
      }) {
  wait(true);
}

Stream::~Stream() {
  if (!tls_) return;
  if (!failure_) tls_->say_goodbye(wire_);
  send_wire();  // After a failure, the alert that tells the peer why.
}

bool Stream::receive() {
  if (!std::exchange(is_readable_, false) || has_ended_ || failure_) return false;
  std::array<std::uint8_t, stream_read_size> buffer;
  const ssize_t size = recv(socket_.get(), buffer.data(), buffer.size(), 0);
  if (size < 0) note_errno();
  if (size == 0) has_ended_ = true;
  if (size <= 0) return false;
  take_in({buffer.data(), static_cast<std::size_t>(size)});
  return true;
}

void Stream::resume_tls() {
  if (!std::exchange(is_tls_postponed_, false)) return;
  const Bytes received = std::exchange(input_, {});
  take_in(ByteView(received).subspan(std::exchange(consumed_, 0)));
}

void Stream::take_in(ByteView bytes) {
  if (tls_ && !is_tls_postponed_) {
    note(tls_->decrypt(bytes, input_, wire_));
    has_ended_ = tls_->has_peer_ended();
  } else {
    append_bytes(input_, bytes);
  }
}

bool Stream::has_message() const {
  const ByteView bytes = input();
  return bytes.size() >= 2 && bytes.size() - 2 >= load_u16(bytes.data());
}

std::optional<ByteView> Stream::take_message() {
  if (!has_message()) return std::nullopt;
  const ByteView message = input().subspan(2, load_u16(input().data()));
  consume(2 + message.size());
  return message;
}

void Stream::write(ByteView bytes) {
  Bytes& output = tls_ ? plain_ : wire_;
  output.reserve(first_output_capacity);
  append_bytes(output, bytes);
}

void Stream::write_message(ByteView message) {
  std::array<std::uint8_t, 2> length;
  store_u16(length.data(), static_cast<std::uint16_t>(message.size()));
  write(length);
  write(message);
}

void Stream::end_record() {
  if (tls_ && !failure_) note(tls_->encrypt(plain_, wire_));
}

void Stream::flush() {
  drop_front(input_, std::exchange(consumed_, 0));
  end_record();
  if (!failure_) send_wire();
  if (unsent() == 0 && std::exchange(is_output_ending_, false)) shutdown(socket_.get(), SHUT_WR);
}

void Stream::send_wire() {
  if (wire_.empty() || !is_writable_) return;
  const ssize_t sent = send(socket_.get(), wire_.data(), wire_.size(), MSG_NOSIGNAL);
  if (sent < 0) {
    note_errno();
  } else {
    drop_front(wire_, static_cast<std::size_t>(sent));
  }
  is_writable_ = wire_.empty();
}

void Stream::wait(bool wants_input) {
  watch_.want({.readable = wants_input && !has_ended_, .writable = !is_writable_});
}

std::size_t Stream::memory() const {
  return input_.capacity() + plain_.capacity() + wire_.capacity() +
         (is_in_handshake() ? handshake_memory : 0);
}

void Stream::note_errno() {
  const int number = errno;
  if (number != EAGAIN && number != EINTR) failure_ = {number, describe_errno(number)};
}

void Stream::note(const Status& tls_status) {
  if (!tls_status) failure_ = {0, tls_status.error().message};
}

}  // namespace anamed
