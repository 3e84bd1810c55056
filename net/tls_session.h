#pragma once

#include <memory>
#include <string>

#include "base/address.h"
#include "net/tls_context.h"

struct ssl_st;

namespace anamed {

// What a client offers by ALPN (RFC 7301). A server may refuse a protocol that is not its own.
enum class ApplicationProtocol : std::uint8_t { none, dot, http2 };

// TLS as a filter between buffers; it does no I/O. Records to be sent are appended to `wire`.
class TlsSession {
 public:
  // Both give nothing when memory has run out.
  static std::unique_ptr<TlsSession> accept(const TlsIdentity& identity, bool is_https);
  // The certificate must hold `name`, or `address` if that is empty: RFC 8310 §8.1.
  static std::unique_ptr<TlsSession> connect(
      const TlsTrust& trust, const std::string& name, const IpAddress& address,
      ApplicationProtocol protocol = ApplicationProtocol::none);
  TlsSession(const TlsSession&) = delete;
  ~TlsSession();

  Status decrypt(ByteView records, Bytes& plain, Bytes& wire);
  // Empties `plain`, but not before the handshake has succeeded.
  Status encrypt(Bytes& plain, Bytes& wire);
  void say_goodbye(Bytes& wire);

  bool is_established() const;
  bool has_agreed_on_http2() const;
  bool has_peer_ended() const;

 private:
  struct Pipe;

  TlsSession() = default;
  static std::unique_ptr<TlsSession> create(ssl_ctx_st& context);
  Status check(int result) const;

  ssl_st* ssl_ = nullptr;
  ByteView incoming_;
  Bytes* outgoing_ = nullptr;
};

// For an ALPN callback (RFC 7301): the first of our protocols that the client offers. In both lists
// each name follows its length.
bool choose_protocol(std::string_view ours, ByteView offered, const unsigned char** chosen,
                     unsigned char* chosen_size);

// Makes a server's context offer each session the protocol that it was accepted for.
void negotiate_protocols(ssl_ctx_st& context);

// Takes the cause from OpenSSL's error queue.
std::string take_tls_error();

}  // namespace anamed
