#pragma once

#include <deque>
#include <list>
#include <unordered_map>

#include "dns/message.h"
#include "net/batch_delay.h"
#include "net/client_connection.h"

namespace anamed {

// Accepts a thread's TCP, TLS and HTTPS clients, and shares out time, memory and descriptors.
class StreamServer {
 public:
  StreamServer(EventLoop& loop, QueryHandler& handler, const ListenerLimits& limits,
               const Proxies& proxies, ListenerCounters& counters);
  ~StreamServer();

  void listen_on(ListenSocket socket);
  void set_identity(std::shared_ptr<const TlsIdentity> identity) {
    identity_ = std::move(identity);
  }

 private:
  using SlotNumber = std::uint64_t;  // Never used twice.

  struct Acceptor {
    Acceptor(StreamServer& server, ListenSocket given);

    ListenSocket socket;
    Watch watch;
    Timer reopen;
  };

  struct ConnectionSlot {
    ConnectionSlot(StreamServer& server, SlotNumber number);

    std::shared_ptr<ClientConnection> connection;
    Timer idle_timer;
    IpAddress client;
    std::size_t* slots_of_client = nullptr;
    std::size_t memory = 0;
    bool is_stranger = false;
    bool is_queued = false;
  };

  enum class Need : std::uint8_t { slot, slot_for_stranger, memory };

  void accept_from(Acceptor& acceptor);
  void admit(Descriptor socket, const Client& client, bool is_plain_http);
  void assign_to_client(ConnectionSlot& slot, bool is_stranger);
  void release_from_client(const ConnectionSlot& slot);
  void enqueue(SlotNumber number);
  void serve_queue();
  void serve(SlotNumber number, ConnectionSlot& slot);
  void account_for_memory(ConnectionSlot& slot);
  void close_if_idle(SlotNumber number);
  bool shed(Need need);
  void close(SlotNumber number);

  std::array<std::uint8_t, max_message_size> reply_buffer_;
  ConnectionContext context_;
  std::shared_ptr<const TlsIdentity> identity_;
  std::list<Acceptor> acceptors_;
  std::unordered_map<IpAddress, std::size_t, AddressHash> slots_by_client_;
  std::unordered_map<SlotNumber, ConnectionSlot> slots_;
  SlotNumber last_slot_ = 0;
  const ConnectionSlot* being_served_ = nullptr;
  std::size_t memory_ = 0;
  std::deque<SlotNumber> queue_;
  DeferredCall serve_soon_;
  Timer serve_after_polling_;
  BatchDelay batch_delay_;
};

}  // namespace anamed
