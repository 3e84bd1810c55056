#include "net/tls_session.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>

namespace anamed {
namespace {

// Lists for ALPN (RFC 7301), each name after its length.
constexpr std::string_view dot_protocols = "\3dot";
constexpr std::string_view http2_protocols = "\2h2";
constexpr std::string_view https_protocols = "\2h2\10http/1.1";

int select_protocol(SSL* ssl, const unsigned char** chosen, unsigned char* chosen_size,
                    const unsigned char* offered, unsigned offered_size, void*) {
  const std::string_view ours = *static_cast<const std::string_view*>(SSL_get_app_data(ssl));
  return choose_protocol(ours, {offered, offered_size}, chosen, chosen_size) ? SSL_TLSEXT_ERR_OK
                                                                             : SSL_TLSEXT_ERR_NOACK;
}

bool expect_name(SSL* ssl, std::string name, const IpAddress& address) {
  if (name.ends_with('.')) name.pop_back();  // Neither certificates nor SNI have the final dot.
  const Result<IpAddress> literal = name.empty() ? address : IpAddress::parse(name);
  if (literal) {
    const ByteView bytes = literal->bytes();
    return X509_VERIFY_PARAM_set1_ip(SSL_get0_param(ssl), bytes.data(), bytes.size()) == 1;
  }
  SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
  return SSL_set1_host(ssl, name.c_str()) == 1 &&
         SSL_ctrl(ssl, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, name.data()) == 1;
}

}  // namespace

// A BIO over the caller's buffers. A memory BIO would copy, and keep its largest size for good.
struct TlsSession::Pipe {
  static int read(BIO* bio, char* to, std::size_t room, std::size_t* count) {
    ByteView& incoming = static_cast<TlsSession*>(BIO_get_data(bio))->incoming_;
    BIO_clear_retry_flags(bio);
    if (incoming.empty()) BIO_set_retry_read(bio);
    *count = as_text(incoming).copy(to, room);
    incoming = incoming.subspan(*count);
    return *count > 0 ? 1 : 0;
  }

  static int write(BIO* bio, const char* from, std::size_t size, std::size_t* count) {
    append_bytes(*static_cast<TlsSession*>(BIO_get_data(bio))->outgoing_, as_bytes({from, size}));
    *count = size;
    return 1;
  }

  static long control(BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1 : 0; }

  static const BIO_METHOD* method() {
    static const BIO_METHOD* const shared = [] {
      BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "buffers");
      BIO_meth_set_read_ex(made, read);
      BIO_meth_set_write_ex(made, write);
      BIO_meth_set_ctrl(made, control);
      return made;
    }();
    return shared;
  }
};

std::unique_ptr<TlsSession> TlsSession::create(SSL_CTX& context) {
  std::unique_ptr<TlsSession> session(new TlsSession);
  session->ssl_ = SSL_new(&context);
  BIO* bio = session->ssl_ == nullptr ? nullptr : BIO_new(Pipe::method());
  if (bio == nullptr) return nullptr;
  BIO_set_data(bio, session.get());
  BIO_set_init(bio, 1);
  SSL_set_bio(session->ssl_, bio, bio);
  return session;
}

std::unique_ptr<TlsSession> TlsSession::accept(const TlsIdentity& identity, bool is_https) {
  std::unique_ptr<TlsSession> session = create(*identity.context);
  if (!session) return nullptr;
  SSL_set_app_data(session->ssl_,
                   const_cast<std::string_view*>(is_https ? &https_protocols : &dot_protocols));
  SSL_set_accept_state(session->ssl_);
  return session;
}

std::unique_ptr<TlsSession> TlsSession::connect(const TlsTrust& trust, const std::string& name,
                                                const IpAddress& address,
                                                ApplicationProtocol protocol) {
  std::unique_ptr<TlsSession> session = create(*trust.context);
  if (!session || !expect_name(session->ssl_, name, address)) return nullptr;
  if (protocol != ApplicationProtocol::none) {
    const ByteView list =
        as_bytes(protocol == ApplicationProtocol::dot ? dot_protocols : http2_protocols);
    if (SSL_set_alpn_protos(session->ssl_, list.data(), static_cast<unsigned>(list.size())) != 0)
      return nullptr;
  }
  SSL_set_connect_state(session->ssl_);
  return session;
}

TlsSession::~TlsSession() { SSL_free(ssl_); }

Status TlsSession::decrypt(ByteView records, Bytes& plain, Bytes& wire) {
  incoming_ = records;
  outgoing_ = &wire;
  ERR_clear_error();
  std::array<std::uint8_t, SSL3_RT_MAX_PLAIN_LENGTH> buffer;
  std::size_t size = 0;
  while (SSL_read_ex(ssl_, buffer.data(), buffer.size(), &size) == 1) {
    append_bytes(plain, {buffer.data(), size});
  }
  incoming_ = {};
  return check(0);
}

Status TlsSession::encrypt(Bytes& plain, Bytes& wire) {
  if (plain.empty()) return {};
  outgoing_ = &wire;
  ERR_clear_error();
  if (!is_established()) {
    if (const int result = SSL_do_handshake(ssl_); result != 1) return check(result);
  }
  std::size_t size = 0;
  const int result = SSL_write_ex(ssl_, plain.data(), plain.size(), &size);
  if (result == 1) plain = Bytes();
  return check(result);
}

void TlsSession::say_goodbye(Bytes& wire) {
  outgoing_ = &wire;
  if (is_established()) SSL_shutdown(ssl_);
  ERR_clear_error();
}

bool TlsSession::is_established() const { return SSL_is_init_finished(ssl_) == 1; }

bool TlsSession::has_agreed_on_http2() const {
  const unsigned char* name = nullptr;
  unsigned size = 0;
  SSL_get0_alpn_selected(ssl_, &name, &size);
  return as_text({name, size}) == http2_protocols.substr(1);
}

bool TlsSession::has_peer_ended() const {
  return (SSL_get_shutdown(ssl_) & SSL_RECEIVED_SHUTDOWN) != 0;
}

Status TlsSession::check(int result) const {
  const int error = SSL_get_error(ssl_, result);
  if (error == SSL_ERROR_NONE || error == SSL_ERROR_WANT_READ || error == SSL_ERROR_ZERO_RETURN) {
    return {};
  }
  std::string cause = take_tls_error();
  const long verdict = SSL_get_verify_result(ssl_);
  if (verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH) {
    cause = "the certificate is for another name";
  } else if (verdict != X509_V_OK) {
    cause =
        std::string("the certificate is not trusted: ") + X509_verify_cert_error_string(verdict);
  }
  return Error{cause};
}

bool choose_protocol(std::string_view ours, ByteView offered, const unsigned char** chosen,
                     unsigned char* chosen_size) {
  return SSL_select_next_proto(const_cast<unsigned char**>(chosen), chosen_size,
                               as_bytes(ours).data(), static_cast<unsigned>(ours.size()),
                               offered.data(),
                               static_cast<unsigned>(offered.size())) == OPENSSL_NPN_NEGOTIATED;
}

void negotiate_protocols(SSL_CTX& context) {
  SSL_CTX_set_alpn_select_cb(&context, select_protocol, nullptr);
}

std::string take_tls_error() {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return reason != nullptr ? reason : "TLS failed";
}

}  // namespace anamed
