#include "net/socket_network.h"

#include <unistd.h>

#include <list>

#include "dns/message.h"
#include "net/socket_address.h"
#include "tests/unit/net/loopback.h"

namespace anamed::loopback {
namespace {

struct Asking final : ReplyListener {
  void on_message(ByteView message, Delivery /*delivery*/) override {
    replies.emplace_back(message.begin(), message.end());
    if (then) then();
  }
  void on_error(NetworkError given) override { error = std::move(given); }
  bool is_over() const { return error || !replies.empty(); }

  std::vector<Bytes> replies;
  std::optional<NetworkError> error;
  std::function<void()> then;
  PendingPointer pending;
};

struct Upstream : Fixture {
  Asking& send(const Destination& destination, ByteView message) {
    Asking& asking = askings.emplace_back();
    asking.pending = network.send(destination, message, asking);
    CHECK_FALSE(asking.is_over());
    return asking;
  }

  Asking& await(Asking& asking) {
    run_until([&] { return asking.is_over(); });
    asking.pending.reset();
    return asking;
  }

  void check_answered(const Destination& destination, const Bytes& message = query(7)) {
    CHECK(await(send(destination, message)).replies == std::vector<Bytes>{reply_to(message)});
  }

  NetworkError error_from(const Destination& destination) {
    const Asking& asking = await(send(destination, query(1)));
    REQUIRE(asking.error);
    return *asking.error;
  }

  SocketNetwork network{*loop, 32};
  std::list<Asking> askings;
};

struct TlsUpstream : Upstream {
  TlsUpstream() { start(endpoint("127.0.0.1"), credentials); }

  void start(const Endpoint& address, const Credentials& shown, const ListenerLimits& limits = {}) {
    server = {serve(address, ListenProtocol::tls, limits), Transport::tls, "dns.test."};
    listeners->set_identity(shown.identity());
    if (&shown == &credentials && !trust) network.set_trust(trust = shown.trust());
  }

  std::uint64_t connections() const { return listeners->counters().connections_accepted; }

  Credentials credentials{"DNS:dns.test,IP:127.0.0.1"};
  std::shared_ptr<const TlsTrust> trust;
  Destination server;
};

TEST_CASE_FIXTURE(Upstream, "every UDP query comes from a fresh random port (RFC 5452 §9.2)") {
  for (const std::string_view address : {"127.0.0.1", has_ipv6() ? "::1" : "127.0.0.2"}) {
    const Endpoint server = serve(endpoint(address));
    handler.clients.clear();
    for (std::uint16_t id = 0; id < 100; ++id) check_answered({server}, query(id));
    std::set<int> ports;
    std::set<int> strides;
    for (std::size_t index = 1; index < 100; ++index) {
      ports.insert(handler.clients[index].endpoint.port);
      strides.insert(handler.clients[index].endpoint.port -
                     handler.clients[index - 1].endpoint.port);
    }
    CHECK(ports.size() > 90);
    CHECK(strides.size() > 90);
  }
}

// A copy of this process's UDP socket at the address.
Descriptor socket_at(const Endpoint& local) {
  for (int number = 0; number < 1024; ++number) {
    Descriptor copy(dup(number));
    if (copy && local_endpoint(copy) == local) return copy;
  }
  return {};
}

TEST_CASE_FIXTURE(Upstream,
                  "a query's socket is connected, and no socket heeds ICMP on the path's MTU") {
  const Endpoint listener = serve(endpoint("127.0.0.1"));
  send({listener}, query(1, Treatment::defer));
  run_until([&] { return !handler.deferred.empty(); });
  const Descriptor asking = socket_at(handler.clients.at(0).endpoint);
  const Descriptor listening = socket_at(listener);

  SocketAddress peer{};
  socklen_t size = sizeof peer;
  REQUIRE(getpeername(asking.get(), &peer.any, &size) == 0);
  CHECK(endpoint_of(peer.any) == listener);
  for (const Descriptor* socket : {&asking, &listening}) {
    int mode = 0;
    size = sizeof mode;
    REQUIRE(getsockopt(socket->get(), IPPROTO_IP, IP_MTU_DISCOVER, &mode, &size) == 0);
    CHECK(mode == IP_PMTUDISC_OMIT);
  }
}

TEST_CASE_FIXTURE(Upstream, "every datagram from the server is passed on, and none from others") {
  UdpPeer server(*loop);
  const UdpPeer forger(*loop);
  server.on_datagram = [&](const UdpPeer::Datagram& datagram) {
    forger.send(datagram.sender, query(666));
    server.send(datagram.sender, Bytes{1});
    server.send(datagram.sender, reply_to(datagram.bytes));
  };
  const Asking& asking = send({server.address()}, query(1));
  run_until([&] { return asking.replies.size() == 2; });
  CHECK(asking.replies == std::vector<Bytes>{Bytes{1}, reply_to(query(1))});
}

TEST_CASE_FIXTURE(Upstream, "what was sent for an earlier query never reaches a later one") {
  UdpPeer server(*loop);
  server.on_datagram = [&](const UdpPeer::Datagram& datagram) {
    const int copies = load_u16(datagram.bytes.data()) % 4 + 1;
    for (int copy = 0; copy < copies; ++copy)
      server.send(datagram.sender, reply_to(datagram.bytes));
  };
  std::uint16_t id = 0;
  std::function<void()> ask_next = [&] {
    if (!askings.empty()) askings.back().pending.reset();
    if (id < 100) send({server.address()}, query(id++)).then = ask_next;
  };
  ask_next();
  run_until([&] { return id == 100 && askings.back().is_over(); });
  id = 0;
  for (const Asking& asking : askings)
    CHECK(asking.replies == std::vector<Bytes>{reply_to(query(id++))});
}

TEST_CASE_FIXTURE(Upstream, "a reply may cancel a query whose own reply is already waiting") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  Asking& first = send({server}, query(1));
  Asking& second = send({server}, query(2));
  first.then = [&] { second.pending.reset(); };
  second.then = [&] { first.pending.reset(); };
  run_until([&] { return first.is_over() || second.is_over(); });
  check_answered({server});
  CHECK(first.replies.size() + second.replies.size() == 1);
}

TEST_CASE_FIXTURE(Upstream, "a query that is cancelled in the turn that made it is not sent") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  send({server}, query(1)).pending.reset();
  check_answered({server}, query(2));
  CHECK(handler.clients.size() == 1);
}

TEST_CASE_FIXTURE(Upstream, "a closed port is reported as a refusal, and does not linger") {
  const Endpoint closed = serve(endpoint("127.0.0.77"));
  const Endpoint open = serve(endpoint("127.0.0.1"));
  for (const Transport transport : {Transport::udp, Transport::tcp}) {
    const NetworkError error = error_from({closed, transport});
    CHECK(error.kind == NetworkError::Kind::refused);
    CHECK(error.text == "connection refused");
    for (int count = 0; count < 3; ++count) check_answered({open, transport});
  }
}

TEST_CASE_FIXTURE(Upstream, "past the cap on sockets, queries fail until some end") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  for (const auto& [transport, cap] : {std::pair(Transport::udp, 28), {Transport::tcp, 4}}) {
    for (int count = 0; count < cap; ++count) send({server, transport}, query(1, Treatment::defer));
    CHECK(error_from({server, transport}).kind == NetworkError::Kind::resources);
    askings.clear();
    run_for(1ms);
    check_answered({server, transport});
  }
}

TEST_CASE_FIXTURE(Upstream, "out of descriptors, a query takes an idle client's, or else fails") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  const StreamPeer idle(*loop, server);
  run_until([&] { return listeners->counters().connections_open == 1; });
  {
    const DescriptorShortage shortage;
    send({server}, query(1, Treatment::defer));
    run_until([&] { return handler.deferred.size() == 1 && idle.is_closed(); });
    CHECK(error_from({server}).kind == NetworkError::Kind::resources);
  }
  check_answered({server});
}

TEST_CASE_FIXTURE(TlsUpstream, "queries with one ID share a connection and get their own replies") {
  Asking& slow = send(server, query(5, Treatment::defer));
  check_answered(server, query(5));
  handler.deferred.at(0).answer();
  CHECK(await(slow).replies == std::vector<Bytes>{reply_to(query(5, Treatment::defer))});
  check_answered(server);
  CHECK(connections() == 1);
}

TEST_CASE_FIXTURE(TlsUpstream, "the reply to a cancelled query goes to nobody") {
  Asking& cancelled = send(server, query(5, Treatment::defer));
  run_until([&] { return handler.deferred.size() == 1; });
  cancelled.pending.reset();
  handler.deferred[0].answer();
  check_answered(server, query(5));
  CHECK_FALSE(cancelled.is_over());
}

TEST_CASE_FIXTURE(TlsUpstream, "queries over TLS are padded to 128 bytes (RFC 8467 §4.1)") {
  const std::string label(60, 'x');
  for (const auto& [name, size] :
       {std::pair<std::string, std::size_t>("a.test", 128), {label + "." + label + ".test", 256}}) {
    const Message message{.question = Question{*Name::parse(name)}, .edns = Edns{}};
    await(send(server, message.to_wire()));
    CHECK(handler.last_query.size() == size);
    CHECK(Message::parse(handler.last_query)->question == message.question);
  }
}

TEST_CASE_FIXTURE(TlsUpstream, "nothing is sent to a server that cannot prove its name") {
  std::string cause;
  SUBCASE("another name") {
    server.tls_name = "other.test";
    cause = "another name";
  }
  SUBCASE("another address") {
    start(endpoint("127.0.0.2"), credentials);
    server.tls_name = "";
    cause = "another name";
  }
  SUBCASE("another authority") {
    start(server.endpoint, Credentials());
    cause = "not trusted";
  }
  SUBCASE("expired") {
    const Credentials expired("DNS:dns.test", -1);
    start(server.endpoint, expired);
    network.set_trust(expired.trust());
    cause = "expired";
  }
  SUBCASE("no trust at all") {
    network.set_trust(nullptr);
    cause = "no authority";
  }
  const NetworkError error = error_from(server);
  CHECK(error.kind == NetworkError::Kind::tls);
  CHECK(mentions(error.text, cause));
  CHECK(handler.clients.empty());
}

TEST_CASE_FIXTURE(TlsUpstream, "a certificate may name the server's address") {
  for (const char* name : {"", "127.0.0.1"})
    check_answered({server.endpoint, Transport::tls, name});
}

TEST_CASE_FIXTURE(TlsUpstream, "a connection is not reused for another name or other trust") {
  check_answered(server);
  CHECK(error_from({server.endpoint, Transport::tls, "other.test"}).kind ==
        NetworkError::Kind::tls);
  network.set_trust(Credentials().trust());
  CHECK(error_from(server).kind == NetworkError::Kind::tls);
}

TEST_CASE_FIXTURE(TlsUpstream, "a query is sent again when a reused connection turns out closed") {
  check_answered(server);
  start(server.endpoint, credentials);
  check_answered(server);
  CHECK(connections() == 1);
}

TEST_CASE_FIXTURE(TlsUpstream, "a fresh connection that closes before the reply is an error") {
  start(server.endpoint, credentials, {.encrypted_idle_time = 50ms});
  const Asking& asking = await(send(server, query(1, Treatment::ignore)));
  CHECK(asking.error);
  CHECK(connections() == 1);
}

TEST_CASE_FIXTURE(TlsUpstream, "a connection that has gone silent is given up") {
  check_answered(server);
  Asking& unanswered = send(server, query(1, Treatment::ignore));
  run_for(2100ms);
  unanswered.pending.reset();
  check_answered(server);
  CHECK(connections() == 2);
  run_until([&] { return listeners->counters().connections_open == 1; });
}

TEST_CASE_FIXTURE(TlsUpstream, "a full connection gets a second beside it") {
  for (std::uint16_t id = 0; id < 150; ++id) send(server, query(id, Treatment::defer));
  run_until([&] { return handler.deferred.size() == 150; });
  CHECK(connections() == 2);
}

}  // namespace
}  // namespace anamed::loopback
