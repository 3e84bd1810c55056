#include "daemon/dnstap/frame_queue.h"

#include <protozero/pbf_builder.hpp>

#include "daemon/version.h"

namespace anamed {
namespace {

constexpr std::size_t dnstap_queue_high_water = max_dnstap_queue_size / 8;
constexpr Duration overflow_memory = 1min;

// The numbers of dnstap.proto.
// NOLINTBEGIN(performance-enum-size): protozero asks for this type.
enum class DnstapField : protozero::pbf_tag_type {
  identity = 1,
  version = 2,
  message = 14,
  type = 15
};
enum class DnstapMessageField : protozero::pbf_tag_type {
  type = 1,
  socket_family = 2,
  socket_protocol = 3,
  query_address = 4,
  response_address = 5,
  query_port = 6,
  response_port = 7,
  query_time_sec = 8,
  query_time_nsec = 9,
  query_message = 10,
  response_time_sec = 12,
  response_time_nsec = 13,
  response_message = 14,
};
// NOLINTEND(performance-enum-size)
enum class DnstapProtocol : std::uint8_t { udp = 1, tcp = 2, dot = 3, doh = 4, doq = 7 };
// That of a response is one more than its query's.
enum class DnstapQueryType : std::uint8_t { resolver = 3, client = 5, forwarder = 7 };
constexpr int dnstap_type_message = 1;

using DnstapMessage = protozero::pbf_builder<DnstapMessageField>;

DnstapProtocol dnstap_protocol_of(ClientTransport transport) {
  if (transport == ClientTransport::udp) return DnstapProtocol::udp;
  if (transport == ClientTransport::tcp) return DnstapProtocol::tcp;
  if (transport == ClientTransport::tls) return DnstapProtocol::dot;
  return transport == ClientTransport::https ? DnstapProtocol::doh : DnstapProtocol::doq;
}

DnstapProtocol dnstap_protocol_of(Transport transport) {
  if (transport == Transport::udp) return DnstapProtocol::udp;
  if (transport == Transport::tcp) return DnstapProtocol::tcp;
  return transport == Transport::tls ? DnstapProtocol::dot : DnstapProtocol::doh;
}

DnstapQueryType upstream_type(bool is_forwarder) {
  return is_forwarder ? DnstapQueryType::forwarder : DnstapQueryType::resolver;
}

void add_dnstap_bytes(DnstapMessage& message, DnstapMessageField field, ByteView bytes) {
  message.add_bytes(field, as_text(bytes).data(), bytes.size());
}

void add_dnstap_time(DnstapMessage& message, DnstapMessageField seconds,
                     DnstapMessageField nanoseconds, std::chrono::nanoseconds time) {
  message.add_uint64(seconds, static_cast<std::uint64_t>(time / 1s));
  message.add_fixed32(nanoseconds, static_cast<std::uint32_t>(time % 1s / 1ns));
}

}  // namespace

struct FrameQueue::Event {
  TappedKind kind;
  DnstapQueryType type;
  const Endpoint& peer;
  DnstapProtocol protocol;
  ByteView message;
  std::optional<Duration> waited;  // For a response.
};

FrameQueue::FrameQueue(const DnstapSettings& settings, DnstapCounters& counters)
    : identity_(settings.identity),
      version_("anamed " + std::string(version())),
      kinds_(settings.kinds),
      counters_(counters) {}

void FrameQueue::on_client_query(const Client& client, ByteView message) {
  add({TappedKind::client_query, DnstapQueryType::client, client.endpoint,
       dnstap_protocol_of(client.transport), message});
}

void FrameQueue::on_client_response(const Client& client, ByteView message, Duration waited) {
  add({TappedKind::client_response, DnstapQueryType::client, client.endpoint,
       dnstap_protocol_of(client.transport), message, waited});
}

void FrameQueue::on_upstream_query(const Destination& server, bool is_forwarder, ByteView message) {
  add({TappedKind::resolver_query, upstream_type(is_forwarder), server.endpoint,
       dnstap_protocol_of(server.transport), message});
}

void FrameQueue::on_upstream_response(const Destination& server, bool is_forwarder,
                                      ByteView message, Duration waited) {
  add({TappedKind::resolver_response, upstream_type(is_forwarder), server.endpoint,
       dnstap_protocol_of(server.transport), message, waited});
}

void FrameQueue::add(const Event& event) {
  if (!kinds_[static_cast<std::size_t>(event.kind)]) return;
  using Field = DnstapMessageField;
  const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
  thread_local std::string payload;  // Kept for its memory.
  payload.clear();
  protozero::pbf_builder<DnstapField> frame(payload);
  frame.add_bytes(DnstapField::identity, identity_);
  frame.add_bytes(DnstapField::version, version_);
  frame.add_enum(DnstapField::type, dnstap_type_message);
  {
    DnstapMessage message(frame, DnstapField::message);
    message.add_enum(Field::type, static_cast<int>(event.type) + (event.waited ? 1 : 0));
    message.add_enum(Field::socket_family, event.peer.address.is_ipv6() ? 2 : 1);
    message.add_enum(Field::socket_protocol, static_cast<int>(event.protocol));
    const bool is_client = event.type == DnstapQueryType::client;
    add_dnstap_bytes(message, is_client ? Field::query_address : Field::response_address,
                     event.peer.address.bytes());
    message.add_uint32(is_client ? Field::query_port : Field::response_port, event.peer.port);
    add_dnstap_time(message, Field::query_time_sec, Field::query_time_nsec,
                    now - event.waited.value_or(0s));
    if (event.waited) {
      add_dnstap_time(message, Field::response_time_sec, Field::response_time_nsec, now);
    }
    add_dnstap_bytes(message, event.waited ? Field::response_message : Field::query_message,
                     event.message);
  }
  push(as_bytes(payload));
}

void FrameQueue::push(ByteView payload) {
  std::size_t before = 0;
  const std::size_t size = sizeof(std::uint32_t) + payload.size();
  {
    const std::lock_guard held(lock_);
    before = waiting_.size();
    if (before + size > max_dnstap_queue_size) {
      ++counters_.dropped;
      latest_overflow_ = steady_clock_now();
      return;
    }
    waiting_.reserve(max_dnstap_queue_size);  // Its pages cost nothing until they are used.
    append_u32(waiting_, static_cast<std::uint32_t>(payload.size()));
    append_bytes(waiting_, payload);
  }
  if (before == 0 || (before < dnstap_queue_high_water && before + size >= dnstap_queue_high_water))
    alarm_.wake();
}

void FrameQueue::take(Bytes& frames) {
  frames.clear();
  const std::lock_guard held(lock_);
  waiting_.swap(frames);
}

bool FrameQueue::is_filling_up() const {
  const std::lock_guard held(lock_);
  return waiting_.size() >= dnstap_queue_high_water;
}

bool FrameQueue::has_overflowed_lately() const {
  const std::lock_guard held(lock_);
  return latest_overflow_ && steady_clock_now() - *latest_overflow_ < overflow_memory;
}

}  // namespace anamed
