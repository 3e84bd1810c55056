#pragma once

#include "net/client_connection.h"

namespace anamed {

// A query to each request (RFC 8484), in HTTP/2 or HTTP/1.1. Without TLS, it serves trusted proxies
// alone.
std::shared_ptr<ClientConnection> make_https_connection(NewConnection connection);

}  // namespace anamed
