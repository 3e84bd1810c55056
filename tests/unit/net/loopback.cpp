#include "tests/unit/net/loopback.h"

#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "base/free_with.h"
#include "dns/message.h"
#include "net/socket_address.h"

namespace anamed::loopback {
namespace {

Descriptor bound_socket(std::string_view text, int type) {
  const Endpoint local = endpoint(text);
  Descriptor socket = open_socket(local.address, type);
  const SocketAddress address = SocketAddress::of(local);
  REQUIRE(bind(socket.get(), &address.any, address.size()) == 0);
  return socket;
}

rlim_t set_descriptor_limit(rlim_t value) {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlim_t former = std::exchange(limit.rlim_cur, value);
  setrlimit(RLIMIT_NOFILE, &limit);
  return former;
}

}  // namespace

Endpoint endpoint(std::string_view text) { return *Endpoint::parse(text, 0); }

Bytes query(std::uint16_t id, Treatment treatment) {
  Bytes message(header_size);
  store_u16(message.data(), id);
  message[3] = static_cast<std::uint8_t>(treatment);
  return message;
}

Bytes reply_to(ByteView query) {
  Bytes reply(query.begin(), query.end());
  reply[2] |= 0x80;
  return reply;
}

std::size_t FakeHandler::handle(IncomingQuery& incoming) {
  std::this_thread::sleep_for(work_per_query);
  clients.push_back(incoming.client);
  last_query.assign(incoming.message.begin(), incoming.message.end());
  if (last_query.size() < header_size) return 0;
  const auto treatment = static_cast<Treatment>(last_query[3]);
  if (treatment == Treatment::defer) deferred.push_back({last_query, incoming.defer()});
  if (treatment == Treatment::defer || treatment == Treatment::ignore) return 0;
  Bytes reply = reply_to(last_query);
  if (treatment == Treatment::answer_at_length) reply.resize(incoming.reply.size());
  std::copy(reply.begin(), reply.end(), incoming.reply.begin());
  return reply.size();
}

void Fixture::run_until(const std::function<bool()>& condition) {
  for (int round = 0; round < 30'000 && !condition(); ++round) run_for(1ms);
  REQUIRE(condition());
}

void Fixture::run_for(Duration time) {
  loop->refresh_time();
  const PendingPointer timer = loop->after(time, [this] { loop->stop(); });
  loop->run();
}

Endpoint Fixture::serve(const Endpoint& address, ListenProtocol protocol,
                        const ListenerLimits& limits) {
  listeners.reset();
  auto sockets = bind_listen_sockets({{address, protocol}}, 1);
  REQUIRE(sockets);
  const Endpoint bound = sockets->front().front().endpoint;
  listeners = std::make_unique<Listeners>(*loop, handler, std::move(sockets->front()), limits);
  return bound;
}

UdpPeer::UdpPeer(EventLoop& loop, std::string_view address)
    : socket_(bound_socket(address, SOCK_DGRAM)) {
  watch_ = loop.on_readable(socket_.get(), [this] {
    Bytes bytes(4096);
    SocketAddress sender{};
    socklen_t size = sizeof sender;
    bytes.resize(recvfrom(socket_.get(), bytes.data(), bytes.size(), 0, &sender.any, &size));
    received.push_back({bytes, endpoint_of(sender.any)});
    if (on_datagram) on_datagram(received.back());
  });
}

Endpoint UdpPeer::address() const { return local_endpoint(socket_); }

void UdpPeer::send(const Endpoint& to, ByteView bytes) const {
  const SocketAddress address = SocketAddress::of(to);
  REQUIRE(sendto(socket_.get(), bytes.data(), bytes.size(), 0, &address.any, address.size()) >= 0);
}

StreamPeer::StreamPeer(EventLoop& loop, const Endpoint& server, std::string_view source,
                       std::unique_ptr<TlsSession> tls)
    : stream_(loop, connect_from(source, server), std::move(tls), [this] { work(); }) {}

Descriptor StreamPeer::connect_from(std::string_view source, const Endpoint& server) {
  Descriptor socket = bound_socket(source, SOCK_STREAM);
  const SocketAddress address = SocketAddress::of(server);
  REQUIRE((connect(socket.get(), &address.any, address.size()) == 0 || errno == EINPROGRESS));
  socket_number_ = socket.get();
  return socket;
}

void StreamPeer::send(const std::vector<Bytes>& messages) {
  for (const Bytes& message : messages) stream_.write_message(message);
  work();
}

void StreamPeer::send_raw(ByteView bytes) {
  stream_.write(bytes);
  work();
}

void StreamPeer::half_close() const { shutdown(socket_number_, SHUT_WR); }

void StreamPeer::set_reading(bool is_reading) {
  is_reading_ = is_reading;
  work();
}

void StreamPeer::work() {
  if (is_reading_) stream_.receive();
  while (const auto message = stream_.take_message()) {
    received.emplace_back(message->begin(), message->end());
  }
  stream_.flush();
  stream_.wait(is_reading_ && !is_closed());
}

Credentials::Credentials(const std::string& names, int days_left) {
  REQUIRE(mkdtemp(folder.data()) != nullptr);
  certificate_file = folder + "/certificate.pem";
  key_file = folder + "/key.pem";
  const Owned<EVP_PKEY, EVP_PKEY_free> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"));
  const Owned<X509, X509_free> owned(X509_new());
  X509* certificate = owned.get();
  X509_set_version(certificate, X509_VERSION_3);
  X509_NAME* subject = X509_get_subject_name(certificate);
  X509_NAME_add_entry_by_txt(subject, "O", MBSTRING_ASC, as_bytes(folder).data(), -1, -1, 0);
  X509_set_issuer_name(certificate, subject);
  X509_time_adj_ex(X509_getm_notBefore(certificate), -100, 0, nullptr);
  X509_time_adj_ex(X509_getm_notAfter(certificate), days_left, 0, nullptr);
  X509_set_pubkey(certificate, key.get());
  const Owned<X509_EXTENSION, X509_EXTENSION_free> alternative_names(
      X509V3_EXT_conf_nid(nullptr, nullptr, NID_subject_alt_name, names.c_str()));
  X509_add_ext(certificate, alternative_names.get(), -1);
  X509_sign(certificate, key.get(), EVP_sha256());

  using File = Owned<BIO, BIO_free>;
  PEM_write_bio_X509(File(BIO_new_file(certificate_file.c_str(), "w")).get(), certificate);
  PEM_write_bio_PrivateKey(File(BIO_new_file(key_file.c_str(), "w")).get(), key.get(), nullptr,
                           nullptr, 0, nullptr, nullptr);
}

Credentials::~Credentials() {
  unlink(certificate_file.c_str());
  unlink(key_file.c_str());
  rmdir(folder.c_str());
}

std::shared_ptr<const TlsIdentity> Credentials::identity() const {
  return *TlsIdentity::load(certificate_file, key_file);
}

std::shared_ptr<const TlsTrust> Credentials::trust() const {
  return *TlsTrust::load(certificate_file);
}

DescriptorShortage::DescriptorShortage() : former_limit_(set_descriptor_limit(256)) {
  while (Descriptor filler{dup(STDERR_FILENO)}) fillers_.push_back(std::move(filler));
}

DescriptorShortage::~DescriptorShortage() { set_descriptor_limit(former_limit_); }

bool has_ipv6() {
  const Endpoint local = endpoint("::1");
  const SocketAddress address = SocketAddress::of(local);
  return bind(open_socket(local.address, SOCK_DGRAM).get(), &address.any, address.size()) == 0;
}

}  // namespace anamed::loopback
