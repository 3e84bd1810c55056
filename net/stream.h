#pragma once

#include <optional>

#include "net/descriptor.h"
#include "net/event_loop.h"
#include "net/tls_session.h"

namespace anamed {

struct StreamFailure {
  int error_number = 0;  // 0 if TLS failed.
  std::string text;
};

// A TCP connection, plain or with TLS, and its buffers. It only says when it is ready; its owner
// chooses when to read and write. Empty buffers hold no memory.
class Stream {
 public:
  // The socket may still be connecting.
  Stream(EventLoop& loop, Descriptor socket, std::unique_ptr<TlsSession> tls,
         std::function<void()> on_ready);
  ~Stream();

  bool receive();  // One short read, if there is cause. Says whether anything came.
  void assume_readable() { is_readable_ = true; }  // Gives `receive` cause, ahead of the loop.
  ByteView input() const { return ByteView(input_).subspan(consumed_); }
  void consume(std::size_t size) { consumed_ += size; }
  // Consumes a message and the length before it (RFC 1035 §4.2.2). Valid until the next `flush`.
  std::optional<ByteView> take_message();
  bool has_message() const;

  // Between these two calls, input is taken as it is. The second decrypts what was not consumed.
  void postpone_tls() { is_tls_postponed_ = tls_ != nullptr; }
  void resume_tls();

  void write(ByteView bytes);
  void write_message(ByteView message);
  void end_record();                               // What is written next goes in a new TLS record.
  void flush();                                    // One write, of as much as the socket takes.
  void end_output() { is_output_ending_ = true; }  // Once all is sent, the peer reads the end.
  void wait(bool wants_input);

  bool has_ended() const { return has_ended_; }  // The peer sends no more, but may still read.
  const std::optional<StreamFailure>& failure() const { return failure_; }
  const Descriptor& socket() const { return socket_; }
  bool has_tls() const { return tls_ != nullptr; }
  bool has_agreed_on_http2() const { return tls_ && tls_->has_agreed_on_http2(); }
  bool is_in_handshake() const { return tls_ && !tls_->is_established(); }
  std::size_t unsent() const { return plain_.size() + wire_.size(); }
  std::size_t memory() const;

 private:
  void take_in(ByteView bytes);
  void send_wire();
  void note_errno();
  void note(const Status& tls_status);

  Descriptor socket_;
  std::unique_ptr<TlsSession> tls_;
  std::function<void()> on_ready_;
  Watch watch_;
  Bytes input_;
  std::size_t consumed_ = 0;
  Bytes plain_;  // Yet to be encrypted.
  Bytes wire_;
  bool is_tls_postponed_ = false;
  bool is_readable_ = false;
  bool is_writable_ = true;
  bool is_output_ending_ = false;
  bool has_ended_ = false;
  std::optional<StreamFailure> failure_;
};

}  // namespace anamed
