#pragma once

#include <sys/epoll.h>

#include <array>
#include <span>
#include <vector>

#include "dns/message.h"
#include "net/upstream_socket.h"

namespace anamed {

// Queries over UDP, each from a connected socket on a random port of its own (RFC 5452 §9.2).
//
// Making and closing a socket costs more than the query does. So a socket is disconnected after
// use, which gives up its port, and the next connect draws a new one. The sockets sit in an epoll
// set of their own, since libuv spends five system calls on each descriptor that it watches.
//
// Each turn of the loop reads all its replies, then handles them, and then sends all its queries.
// That costs less than going in and out of the kernel between the resolver's work.
class UpstreamDatagrams {
 public:
  UpstreamDatagrams(EventLoop& loop, std::size_t max_sockets);
  ~UpstreamDatagrams();

  Result<PendingPointer, NetworkError> send(const Endpoint& server, ByteView query,
                                            ReplyListener& listener);

 private:
  class Exchange;
  struct Socket;
  using SocketPointer = std::unique_ptr<Socket>;

  Result<SocketPointer, NetworkError> take_socket(const IpAddress& server);
  void send_queued();
  bool open_poller();
  bool disconnect(const Socket& socket);
  void give_back(SocketPointer socket);
  void disconnect_finished();
  void discard(SocketPointer socket);
  void on_readable();
  void receive(Socket& socket);
  static void deliver(Socket& socket);
  void sort_out_spares(bool is_list_complete);
  void close_spares(bool only_tainted = false);

  EventLoop& loop_;
  std::size_t max_sockets_;
  std::size_t open_sockets_ = 0;
  Descriptor poller_;
  PendingPointer poller_watch_;
  std::vector<Socket*> queued_;  // Null for a query that was cancelled.
  DeferredCall end_of_turn_;
  std::span<epoll_event> ready_;         // While they are being handled.
  std::vector<SocketPointer> finished_;  // Still connected.
  // Disconnected, but yet to be seen empty: nothing sent to the old port may reach a new query.
  std::vector<SocketPointer> used_;
  std::array<std::vector<SocketPointer>, 2> spare_;  // IPv4, IPv6
  bool disconnecting_frees_port_ = false;
  Timer spare_timer_;
  std::array<std::uint8_t, max_message_size> buffer_;
};

}  // namespace anamed
