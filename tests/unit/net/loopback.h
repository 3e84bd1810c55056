#pragma once

#include <doctest/doctest.h>

#include <deque>
#include <set>

#include "net/listeners.h"
#include "net/stream.h"

// Everything runs on the test's thread, so a test sees each state that it waits for.
namespace anamed::loopback {

Endpoint endpoint(std::string_view text);

// What FakeHandler does with a query is in the query's flags.
enum class Treatment : std::uint8_t { answer, defer, ignore, answer_at_length };

Bytes query(std::uint16_t id, Treatment treatment = Treatment::answer);
Bytes reply_to(ByteView query);  // The query with QR set.

class FakeHandler final : public QueryHandler {
 public:
  struct Deferred {
    void answer() const { reply->send(reply_to(query)); }

    Bytes query;
    std::unique_ptr<LateReply> reply;
  };

  std::size_t handle(IncomingQuery& incoming) override;
  bool is_allowed(const IpAddress& client) const override { return !strangers.contains(client); }

  std::vector<Client> clients;  // One for each query.
  Bytes last_query;
  std::deque<Deferred> deferred;
  std::set<IpAddress> strangers;
  Duration work_per_query{};
};

class Fixture {
 public:
  void run_until(const std::function<bool()>& condition);  // Fails the test if that takes long.
  void run_for(Duration time);

  // In place of those before. Gives the address with the port that it got.
  Endpoint serve(const Endpoint& address, ListenProtocol protocol = ListenProtocol::dns,
                 const ListenerLimits& limits = {});

  std::unique_ptr<EventLoop> loop = *EventLoop::create();
  FakeHandler handler;
  std::unique_ptr<Listeners> listeners;
};

class UdpPeer {
 public:
  struct Datagram {
    Bytes bytes;
    Endpoint sender;
  };

  explicit UdpPeer(EventLoop& loop, std::string_view address = "127.0.0.1");
  Endpoint address() const;
  void send(const Endpoint& to, ByteView bytes) const;

  std::vector<Datagram> received;
  std::function<void(const Datagram&)> on_datagram;

 private:
  Descriptor socket_;
  PendingPointer watch_;
};

class StreamPeer {
 public:
  StreamPeer(EventLoop& loop, const Endpoint& server, std::string_view source = "127.0.0.1",
             std::unique_ptr<TlsSession> tls = nullptr);
  void send(const std::vector<Bytes>& messages);
  void send_raw(ByteView bytes);
  void half_close() const;
  void set_reading(bool is_reading);
  bool is_closed() const { return stream_.has_ended() || stream_.failure(); }

  std::vector<Bytes> received;

 private:
  Descriptor connect_from(std::string_view source, const Endpoint& server);
  void work();

  int socket_number_ = -1;
  bool is_reading_ = true;
  Stream stream_;
};

// A self-signed certificate and its key, in files that last as long as this does.
class Credentials {
 public:
  explicit Credentials(const std::string& names = "DNS:dns.test", int days_left = 30);
  Credentials(const Credentials&) = delete;
  ~Credentials();

  std::shared_ptr<const TlsIdentity> identity() const;
  std::shared_ptr<const TlsTrust> trust() const;

  std::string folder = "/tmp/anamed-tls-XXXXXX";
  std::string certificate_file;
  std::string key_file;
};

// While it lasts, no descriptor can be opened unless one is closed.
class DescriptorShortage {
 public:
  DescriptorShortage();
  DescriptorShortage(const DescriptorShortage&) = delete;
  ~DescriptorShortage();

 private:
  std::uint64_t former_limit_;
  std::vector<Descriptor> fillers_;
};

bool has_ipv6();

inline bool mentions(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

}  // namespace anamed::loopback
