#include "resolver/iterator/outstanding_queries.h"

#include <algorithm>

#include "base/random.h"
#include "dns/message_writer.h"

namespace anamed {
namespace {

constexpr std::size_t max_open_retries = 3;
constexpr std::size_t max_open_queries = 8;  // Where each goes to another address.
constexpr int tolerated_mismatches = 8;

}  // namespace

class OutstandingQueries::UpstreamQuery final : public ReplyListener {
 public:
  UpstreamQuery(OutstandingQueries& outstanding, Candidate& server, Transport transport)
      : outstanding_(outstanding),
        server_(server),
        transport_(transport),
        // If datagrams do not get through at all, EDNS was not the cause of the silence.
        edns_(transport == server.destination.transport ? server.edns : edns_beside_udp(server)),
        desires_recursion_(outstanding.to_forwarder_ || server.desires_recursion),
        id_(static_cast<std::uint16_t>(random_below(0x10000))),
        sent_(outstanding.context_.clock().now()) {
    std::array<std::uint8_t, classic_udp_size> buffer;
    Destination destination = server.destination;
    destination.transport = transport;
    pending_ = services().network.send(destination, write_query(buffer), *this);
  }

  bool is_datagram() const { return transport_ == Transport::udp; }

  bool is_same_query_as(const UpstreamQuery& other) const {
    return &server_ == &other.server_ && transport_ == other.transport_ && edns_ == other.edns_;
  }

  Event event(Event::Kind kind) const {
    return {.kind = kind,
            .server = &server_,
            .transport = transport_,
            .edns = edns_,
            .took = outstanding_.context_.clock().now() - sent_,
            .desired_recursion = desires_recursion_,
            .sent_cookie = !cookie_.empty(),
            .saw_garbage = saw_garbage_,
            .saw_mismatch = mismatches_ > 0,
            .saw_wrong_cookie = saw_wrong_cookie_};
  }

  void on_message(ByteView wire, Delivery delivery) override {
    if (wire.size() < header_size || load_u16(wire.data()) != id_) return on_mismatch();
    Result<Message> message = Message::parse(wire);
    if (!message) return on_garbage(message.error());
    if (!matches(*message)) return on_mismatch();
    Event reply = event(Event::Kind::reply);
    if (!accept_cookie(*message, reply)) {
      saw_wrong_cookie_ = true;
      return on_mismatch();
    }
    reply.message = std::move(*message);
    reply.delivery = delivery;
    outstanding_.deliver(std::move(reply), this);
  }

  void on_error(NetworkError error) override {
    Event failure = event(Event::Kind::error);
    failure.error = std::move(error);
    outstanding_.deliver(std::move(failure), this);
  }

 private:
  Services& services() const { return outstanding_.context_.services(); }

  EdnsLevel edns_beside_udp(const Candidate& server) const {
    const ServerState& state = services().servers.at(server.destination.endpoint);
    return std::max(server.edns, state.edns(outstanding_.context_.clock().now()));
  }

  ByteView write_query(ByteBuffer buffer) {
    const ResolverSettings& settings = outstanding_.context_.settings();
    MessageWriter writer(buffer);
    writer.add_question(outstanding_.question_.name, outstanding_.question_.type);
    Bytes options;
    if (edns_ == EdnsLevel::full && settings.send_cookies && transport_ == Transport::udp) {
      Bytes& cookie = services().servers.use(server_.destination.endpoint).cookie;
      if (cookie.empty()) {  // One for each server, so that none can track us: RFC 9018 §3.
        cookie.resize(client_cookie_size);
        random_fill(cookie);
      }
      cookie_ = cookie;
      append_option(options, OptionCode::cookie, cookie);
    }
    if (edns_ != EdnsLevel::none) writer.add_opt(edns_udp_size, Rcode::no_error, true, options);
    return writer.finish({.id = id_,
                          .recursion_desired = desires_recursion_,
                          // We validate for ourselves: RFC 6840 §5.9.
                          .checking_disabled = outstanding_.to_forwarder_ && settings.validate});
  }

  // RFC 5452 §9.1. A server that cannot parse a query cannot echo its question.
  bool matches(const Message& message) const {
    if (!message.header.is_response || message.header.opcode != Opcode::query) return false;
    if (message.question) return *message.question == outstanding_.question_;
    const Rcode rcode = message.header.rcode;
    return message.header.truncated || (rcode != Rcode::no_error && rcode != Rcode::name_error);
  }

  // RFC 7873 §5.3
  bool accept_cookie(const Message& message, Event& reply) {
    if (cookie_.empty()) return true;
    const EdnsOption* option = message.edns ? message.edns->find(OptionCode::cookie) : nullptr;
    if (option == nullptr) return cookie_.size() == client_cookie_size;
    const Bytes& cookie = option->data;
    if (cookie.size() < client_cookie_size ||
        !std::equal(cookie.begin(), cookie.begin() + client_cookie_size, cookie_.begin())) {
      return false;
    }
    reply.has_cookie = true;
    reply.has_server_cookie = has_server_cookie(cookie.size());
    if (reply.has_server_cookie) {
      services().servers.use(server_.destination.endpoint).cookie = cookie;
    }
    return true;
  }

  // Anyone can send a datagram, so one that does not match must not end the wait (TuDoor).
  void on_mismatch() {
    ++services().counters.mismatched_replies;
    if (transport_ != Transport::udp) {
      on_error({NetworkError::Kind::refused, "the reply is not for our query"});
    } else if (++mismatches_ > tolerated_mismatches && !server_.tcp_has_failed) {
      outstanding_.deliver(event(Event::Kind::forgeries), this);
    }
  }

  void on_garbage(const Error& error) {
    ++services().counters.mismatched_replies;
    saw_garbage_ = true;
    if (transport_ != Transport::udp) on_error({NetworkError::Kind::refused, error.message});
  }

  OutstandingQueries& outstanding_;
  Candidate& server_;
  Transport transport_;
  EdnsLevel edns_;
  bool desires_recursion_;
  std::uint16_t id_;
  Instant sent_;
  Bytes cookie_;
  int mismatches_ = 0;
  bool saw_garbage_ = false;
  bool saw_wrong_cookie_ = false;
  PendingPointer pending_;
};

OutstandingQueries::OutstandingQueries(const Context& context, const Question& question,
                                       bool to_forwarder)
    : context_(context), question_(question), to_forwarder_(to_forwarder) {}

OutstandingQueries::~OutstandingQueries() = default;

void OutstandingQueries::send(Candidate& server, Transport transport) {
  ResolverCounters& counters = context_.services().counters;
  switch (transport) {
    case Transport::udp:
      ++counters.queries_udp;
      break;
    case Transport::tcp:
      ++counters.queries_tcp;
      break;
    case Transport::tls:
      ++counters.queries_tls;
      break;
    case Transport::https:
      ++counters.queries_https;
      break;
  }
  // The oldest has the best chance with a slow server, and the newest when packets are lost, so one
  // in between is closed to make room.
  if (queries_.size() >= (server.tries > 0 ? max_open_retries : max_open_queries)) {
    const auto datagram = std::find_if(queries_.begin() + 1, queries_.end(),
                                       [](const auto& query) { return query->is_datagram(); });
    queries_.erase(datagram != queries_.end() ? datagram : queries_.begin() + 1);
  }
  queries_.push_back(std::make_unique<UpstreamQuery>(*this, server, transport));
}

Task<bool> OutstandingQueries::wait_for_news(Instant until) {
  if (has_news()) co_return true;
  Slot<bool> wake;
  Clock& clock = context_.clock();
  const PendingPointer timer =
      clock.after(std::max(until - clock.now(), Duration{}), [&wake] { wake.fill(false); });
  wake_ = &wake;
  co_await wake;
  wake_ = nullptr;
  co_return has_news();
}

OutstandingQueries::Event OutstandingQueries::take_news() {
  if (events_.empty()) return queries_.back()->event(Event::Kind::timeout);
  Event event = std::move(events_.front());
  events_.pop_front();
  return event;
}

void OutstandingQueries::deliver(Event event, const UpstreamQuery* finished) {
  const auto place = std::ranges::find(queries_, finished, &std::unique_ptr<UpstreamQuery>::get);
  event.was_retry = std::any_of(queries_.begin(), place, [&](const auto& earlier) {
    return earlier->is_same_query_as(*finished);
  });
  queries_.erase(place);
  events_.push_back(std::move(event));
  if (wake_ != nullptr) wake_->fill(true);
}

}  // namespace anamed
