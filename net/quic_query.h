#pragma once

#include "base/bytes.h"
#include "base/result.h"

namespace anamed {

// The query in all the bytes of a client's QUIC stream (RFC 9250 §4.2), or else the protocol error
// of §4.3.3 that ends the connection.
Result<ByteView, const char*> parse_quic_query(ByteView stream);

}  // namespace anamed
