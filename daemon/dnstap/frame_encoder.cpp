#include "daemon/dnstap/frame_encoder.h"

#include <protozero/pbf_builder.hpp>

#include "daemon/version.h"

namespace anamed {
namespace {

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

void add_dnstap_bytes(DnstapMessage& message, DnstapMessageField field, ByteView bytes) {
  message.add_bytes(field, as_text(bytes).data(), bytes.size());
}

void add_dnstap_time(DnstapMessage& message, DnstapMessageField seconds,
                     DnstapMessageField nanoseconds, std::chrono::nanoseconds time) {
  message.add_uint64(seconds, static_cast<std::uint64_t>(time / 1s));
  message.add_fixed32(nanoseconds, static_cast<std::uint32_t>(time % 1s / 1ns));
}

}  // namespace

struct FrameEncoder::Route {
  DnstapQueryType type;
  DnstapProtocol protocol;
  std::optional<Endpoint> asker;
  std::optional<Endpoint> asked;
};

FrameEncoder::FrameEncoder(std::string identity)
    : identity_(std::move(identity)), version_("anamed " + std::string(version())) {}

ByteView FrameEncoder::encode(const ClientExchange& exchange, const TappedMessage& tapped) const {
  const Client& client = exchange.client;
  Route route{DnstapQueryType::client, dnstap_protocol_of(client.transport), client.endpoint};
  // A frame has one family, and a balancer may have reached us by the other.
  if (exchange.asked && exchange.asked->address.is_ipv6() == client.endpoint.address.is_ipv6()) {
    route.asked = exchange.asked;
  }
  return encode(route, tapped);
}

ByteView FrameEncoder::encode(const Destination& server, bool is_forwarder,
                              const TappedMessage& tapped) const {
  return encode(Route{.type = is_forwarder ? DnstapQueryType::forwarder : DnstapQueryType::resolver,
                      .protocol = dnstap_protocol_of(server.transport),
                      .asked = server.endpoint},
                tapped);
}

ByteView FrameEncoder::encode(const Route& route, const TappedMessage& tapped) const {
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
    message.add_enum(Field::type, static_cast<int>(route.type) + (tapped.waited ? 1 : 0));
    const bool is_ipv6 = (route.asker ? route.asker : route.asked)->address.is_ipv6();
    message.add_enum(Field::socket_family, is_ipv6 ? 2 : 1);
    message.add_enum(Field::socket_protocol, static_cast<int>(route.protocol));
    if (route.asker) {
      add_dnstap_bytes(message, Field::query_address, route.asker->address.bytes());
      message.add_uint32(Field::query_port, route.asker->port);
    }
    if (route.asked) {
      add_dnstap_bytes(message, Field::response_address, route.asked->address.bytes());
      message.add_uint32(Field::response_port, route.asked->port);
    }
    add_dnstap_time(message, Field::query_time_sec, Field::query_time_nsec,
                    now - tapped.waited.value_or(0s));
    if (tapped.waited) {
      add_dnstap_time(message, Field::response_time_sec, Field::response_time_nsec, now);
    }
    add_dnstap_bytes(message, tapped.waited ? Field::response_message : Field::query_message,
                     tapped.bytes);
  }
  return as_bytes(payload);
}

}  // namespace anamed
