#include "dns/message.h"
#include "net/batch_delay.h"
#include "net/reply_batch.h"
#include "tests/unit/net/loopback.h"

namespace anamed::loopback {
namespace {

TEST_CASE_FIXTURE(Fixture, "a burst of datagrams is answered, each to its own client") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  std::array<UdpPeer, 2> clients{UdpPeer(*loop), UdpPeer(*loop, "127.0.0.2")};
  for (std::uint16_t id = 0; id < 200; ++id) clients[id % 2].send(server, query(id));
  run_until([&] { return clients[0].received.size() + clients[1].received.size() == 200; });
  for (std::uint16_t id = 0; id < 200; ++id) {
    CHECK(clients[id % 2].received.at(id / 2).bytes == reply_to(query(id)));
    CHECK(handler.clients[id].endpoint == clients[id % 2].address());
  }
}

TEST_CASE_FIXTURE(Fixture, "empty, ignored and oversized datagrams cost their neighbours nothing") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  UdpPeer client(*loop);
  Bytes oversized = query(2, Treatment::ignore);
  oversized.resize(9000);
  for (const Bytes& message : {Bytes(), oversized, query(3, Treatment::answer_at_length)}) {
    client.send(server, message);
  }
  run_until([&] { return !client.received.empty(); });
  CHECK(load_u16(client.received[0].bytes.data()) == 3);
  CHECK(client.received[0].bytes.size() == edns_udp_size);
}

TEST_CASE_FIXTURE(Fixture, "more late replies than fit a batch all arrive") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  UdpPeer client(*loop);
  for (std::uint16_t id = 0; id < 150; ++id) client.send(server, query(id, Treatment::defer));
  run_until([&] { return handler.deferred.size() == 150; });
  for (const auto& deferred : handler.deferred) deferred.answer();
  run_until([&] { return client.received.size() == 150; });
  CHECK(client.received.back().bytes == reply_to(query(149, Treatment::defer)));
}

TEST_CASE_FIXTURE(Fixture, "a wildcard listener replies from the address that was asked") {
  Endpoint asked = endpoint("127.0.0.9");
  std::string_view wildcard = "0.0.0.0";
  std::string_view source = "127.0.0.1";
  SUBCASE("IPv4") {}
  SUBCASE("IPv6") {
    if (!has_ipv6()) return;
    asked = endpoint(source = "::1");
    wildcard = "::";
  }
  asked.port = serve(endpoint(wildcard)).port;
  UdpPeer client(*loop, source);
  client.send(asked, query(1));
  client.send(asked, query(2, Treatment::defer));
  run_until([&] { return !handler.deferred.empty(); });
  handler.deferred[0].answer();
  run_until([&] { return client.received.size() == 2; });
  CHECK(client.received[0].sender == asked);
  CHECK(client.received[1].sender == asked);
}

TEST_CASE_FIXTURE(Fixture, "a late reply may outlive its listener") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  UdpPeer datagrams(*loop);
  StreamPeer stream(*loop, server);
  datagrams.send(server, query(1, Treatment::defer));
  stream.send({query(2, Treatment::defer)});
  run_until([&] { return handler.deferred.size() == 2; });
  listeners.reset();
  for (const auto& deferred : handler.deferred) deferred.answer();
  run_until([&] { return stream.is_closed(); });
  CHECK(datagrams.received.empty());
  CHECK(stream.received.empty());
}

TEST_CASE_FIXTURE(Fixture,
                  "replies that leave together keep their sizes, clients and source addresses") {
  const std::uint16_t port = serve(endpoint("0.0.0.0")).port;
  std::array<UdpPeer, 2> clients{UdpPeer(*loop), UdpPeer(*loop)};
  std::array<Endpoint, 2> asked{endpoint("127.0.0.8"), endpoint("127.0.0.9")};
  for (Endpoint& each : asked) each.port = port;
  const auto query_for = [](std::uint16_t id) {
    Bytes message = query(id);
    message.resize(message.size() + id % 3);
    return message;
  };
  for (std::uint16_t id = 0; id < 200; ++id) clients[id % 2].send(asked[id / 2 % 2], query_for(id));
  run_until([&] { return clients[0].received.size() + clients[1].received.size() == 200; });
  std::set<std::uint16_t> ids;
  for (const int number : {0, 1}) {
    for (const auto& [bytes, sender] : clients[number].received) {
      const std::uint16_t id = load_u16(bytes.data());
      CHECK(id % 2 == number);
      CHECK(bytes == reply_to(query_for(id)));
      CHECK(sender == asked[id / 2 % 2]);
      ids.insert(id);
    }
  }
  CHECK(ids.size() == 200);
}

TEST_CASE_FIXTURE(Fixture, "a whole batch of the longest replies reaches one client") {
  const Endpoint server = serve(endpoint("127.0.0.1"));
  UdpPeer client(*loop);
  for (std::size_t round = 1; round <= 3; ++round) {  // The listener's batches grow.
    for (std::uint16_t id = 0; id < 64; ++id)
      client.send(server, query(id, Treatment::answer_at_length));
    run_until([&] { return client.received.size() == round * 64; });
  }
  for (const auto& datagram : client.received) CHECK(datagram.bytes.size() == edns_udp_size);
  CHECK(listeners->counters().udp_replies_dropped == 0);
}

TEST_CASE_FIXTURE(Fixture, "replies that the kernel will not segment are sent one by one") {
  UdpPeer client(*loop);
  const Descriptor socket = open_socket(client.address().address, SOCK_DGRAM);
  set_option(socket, SOL_SOCKET, SO_NO_CHECK, 1);  // Segments must have checksums.
  ReplyBatch batch(socket, true);
  const ReturnPath to_client{SocketAddress::of(client.address())};
  const ReturnPath to_port_zero{SocketAddress::of({client.address().address, 0})};
  for (std::uint16_t id = 0; id < 20; ++id) {
    const Bytes reply = reply_to(query(id));
    std::ranges::copy(reply, batch.room().begin());
    batch.add(id % 4 == 0 ? to_port_zero : to_client, reply.size());
  }
  CHECK(batch.send() == 5);
  run_until([&] { return client.received.size() == 15; });
  CHECK(client.received.front().bytes == reply_to(query(1)));
  CHECK(client.received.back().bytes == reply_to(query(19)));
}

TEST_CASE("a listener pauses only soon after a large batch, and with nothing else to do") {
  BatchDelay gathering(true);
  const Instant start{1h};
  for (std::size_t size = 1; size < BatchDelay::large_batch; ++size) {
    CHECK_FALSE(gathering.is_due_after({size, size}, start));
  }
  CHECK_FALSE(gathering.is_due_after({64, 3}, start));  // Mostly misses.
  CHECK_FALSE(gathering.is_due_after({2, 2}, start));

  CHECK_FALSE(gathering.is_due_after({16, 16}, start));  // Enough have gathered by themselves.
  CHECK(gathering.is_due_after({2, 2}, start + 9ms));
  CHECK_FALSE(gathering.is_due_after({2, 1}, start + 9ms));
  CHECK_FALSE(gathering.is_due_after({4, 4, true}, start + 9ms));
  CHECK_FALSE(gathering.is_due_after({2, 2}, start + 10ms));
}

TEST_CASE("a listener does not pause after a batch that is nearly the largest") {
  BatchDelay gathering(true);
  const Instant start{1h};
  CHECK_FALSE(gathering.is_due_after({60, 60}, start));
  CHECK_FALSE(gathering.is_due_after({45, 45}, start));
  CHECK(gathering.is_due_after({44, 44}, start));
  CHECK(gathering.is_due_after({20, 20}, start + 9ms));
  CHECK_FALSE(gathering.is_due_after({20, 20}, start + 10ms));  // The client may have no more.
}

TEST_CASE("pauses that gather nothing come to an end") {
  BatchDelay gathering(true);
  const Instant start{1h};
  CHECK_FALSE(gathering.is_due_after({16, 16}, start));
  for (int count = 0; count < BatchDelay::max_fruitless_pauses; ++count)
    CHECK(gathering.is_due_after({1, 1}, start));
  CHECK_FALSE(gathering.is_due_after({1, 1}, start));
  CHECK_FALSE(gathering.is_due_after({5, 5}, start));
  CHECK_FALSE(gathering.is_due_after({16, 16}, start));
  CHECK(gathering.is_due_after({1, 1}, start));
}

}  // namespace
}  // namespace anamed::loopback
