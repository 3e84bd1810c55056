#pragma once

#include <list>

#include "resolver/iterator/server_set.h"

namespace anamed {

// The queries for one question to one zone. Earlier ones stay open while a later one is sent, so a
// slow reply is not lost to a retry.
class OutstandingQueries {
 public:
  struct Event {
    enum class Kind : std::uint8_t {
      timeout,  // Of the latest query, which stays open.
      reply,
      error,
      forgeries,  // So many mismatched replies that UDP is not to be trusted.
    };

    // Over TCP, while the server is still being asked over UDP.
    bool is_beside_udp() const {
      return transport == Transport::tcp && server->destination.transport == Transport::udp;
    }

    Kind kind;
    Candidate* server = nullptr;
    Transport transport = Transport::udp;
    EdnsLevel edns = EdnsLevel::full;
    Duration took{};
    Message message;
    Delivery delivery = Delivery::whole;
    NetworkError error{};
    bool desired_recursion = false;
    bool sent_cookie = false;
    bool has_cookie = false;         // Our own came back, so the reply is not from off the path.
    bool has_server_cookie = false;  // With one of the server's, so it is no mere echo.
    bool saw_garbage = false;        // Something with the right ID could not be parsed.
    bool saw_mismatch = false;
    bool saw_wrong_cookie = false;
    bool was_retry = false;  // The same query to the same server is still unanswered.
    bool had_replied_before = false;
  };

  OutstandingQueries(const Context& context, const Question& question, bool to_forwarder);
  ~OutstandingQueries();

  void send(Candidate& server, Transport transport);
  bool is_open() const { return !queries_.empty() || has_news(); }
  bool has_news() const { return !events_.empty(); }
  Task<bool> wait_for_news(Instant until);
  Event take_news();  // With none, the timeout of the latest query.

 private:
  class UpstreamQuery;

  void deliver(Event event, const UpstreamQuery* finished);

  const Context& context_;
  const Question& question_;
  bool to_forwarder_;
  std::vector<std::unique_ptr<UpstreamQuery>> queries_;  // Oldest first.
  std::list<Event> events_;
  Slot<bool>* wake_ = nullptr;
};

}  // namespace anamed
