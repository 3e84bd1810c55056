#include "net/quic_query.h"

#include "dns/client_query.h"

namespace anamed {

Result<ByteView, const char*> parse_quic_query(ByteView stream) {
  if (stream.size() < 2 || load_u16(stream.data()) != stream.size() - 2) {
    return "a stream must hold exactly one message";
  }
  const ByteView message = stream.subspan(2);
  ClientQuery query;
  if (query.parse(message) == QueryForm::ignored) return "that is not a DNS query";
  if (load_u16(message.data()) != 0) return "the message ID must be 0";
  if (query.tcp_keepalive) return "edns-tcp-keepalive is not allowed";
  return message;
}

}  // namespace anamed
