#pragma once

#include <nghttp2/nghttp2.h>

#include <algorithm>

#include "base/bytes.h"
#include "base/free_with.h"

namespace anamed {

// What the server and the client both need to use nghttp2.

using Http2Callbacks = Owned<nghttp2_session_callbacks, nghttp2_session_callbacks_del>;

inline Http2Callbacks make_http2_callbacks() {  // Null when memory has run out.
  nghttp2_session_callbacks* callbacks = nullptr;
  return Http2Callbacks(nghttp2_session_callbacks_new(&callbacks) == 0 ? callbacks : nullptr);
}

inline nghttp2_nv http_header(std::string_view name, std::string_view value) {
  return {const_cast<std::uint8_t*>(as_bytes(name).data()),
          const_cast<std::uint8_t*>(as_bytes(value).data()), name.size(), value.size(),
          NGHTTP2_NV_FLAG_NONE};
}

// A body that nghttp2 takes piece by piece, as flow control allows.
struct Http2Body {
  ssize_t read(ByteBuffer to, std::uint32_t& flags) {
    const std::size_t size = std::min(to.size(), bytes.size() - sent);
    std::copy_n(bytes.data() + sent, size, to.data());
    sent += size;
    if (sent == bytes.size()) flags |= NGHTTP2_DATA_FLAG_EOF;
    return static_cast<ssize_t>(size);
  }

  Bytes bytes;
  std::size_t sent = 0;
};

}  // namespace anamed
