#include <array>
#include <unordered_map>

#include "net/http2_library.h"
#include "net/http_session.h"

namespace anamed {
namespace {

constexpr std::uint32_t max_https_streams = 100;  // RFC 9113 §6.5.2 advises no fewer.
constexpr std::size_t max_surplus_resets = 200;   // Beyond one for each stream that ended well.
constexpr std::size_t frame_type_offset = 3;

class Http2Session final : public HttpSession {
 public:
  Http2Session(Owner& owner, Stream& stream) : owner_(owner), stream_(stream) {}

  bool open() {
    const Http2Callbacks owned = make_http2_callbacks();
    nghttp2_session_callbacks* callbacks = owned.get();
    if (callbacks == nullptr) return false;
    nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, on_begin_headers);
    nghttp2_session_callbacks_set_on_header_callback(callbacks, on_header);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, on_data);
    nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, on_frame);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_stream_close);
    nghttp2_session* session = nullptr;
    if (nghttp2_session_server_new(&session, callbacks, this) != 0) return false;
    session_.reset(session);
    // With no priority tree, nghttp2 keeps nothing of closed streams.
    const std::array<nghttp2_settings_entry, 2> settings{
        {{NGHTTP2_SETTINGS_MAX_CONCURRENT_STREAMS, max_https_streams},
         {NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES, 1}}};
    return nghttp2_submit_settings(session, 0, settings.data(), settings.size()) == 0;
  }

  std::size_t memory() const override {
    std::size_t total = 0;
    for (const auto& [tag, exchange] : exchanges_) {
      total += sizeof exchange + exchange.request.memory() + exchange.body.bytes.capacity();
    }
    return total;
  }

 private:
  struct Exchange {
    HttpsRequest request;
    bool is_taken_up = false;
    Http2Body body;
  };

  static Http2Session& self(void* connection) { return *static_cast<Http2Session*>(connection); }

  Exchange* find(Tag tag) {
    const auto found = exchanges_.find(tag);
    return found == exchanges_.end() ? nullptr : &found->second;
  }

  Progress advance() override {
    const ByteView input = stream_.input();
    if (!input.empty()) {
      const ssize_t outcome = nghttp2_session_mem_recv(session_.get(), input.data(), input.size());
      stream_.consume(input.size());
      if (outcome < 0) {
        owner_.on_protocol_error();
        return Progress::finished;
      }
    }
    return write_frames();
  }

  Progress write_frames() {
    while (owner_.has_room()) {
      const std::uint8_t* frames = nullptr;
      const ssize_t size = nghttp2_session_mem_send(session_.get(), &frames);
      if (size < 0) return Progress::finished;
      if (size == 0) {
        return nghttp2_session_want_read(session_.get()) != 0 ? Progress::needs_input
                                                              : Progress::finished;
      }
      stream_.write({frames, static_cast<std::size_t>(size)});
      // Some clients, dnsperf among them, find only one reply in each TLS record.
      if (frames[frame_type_offset] == NGHTTP2_DATA) stream_.end_record();
    }
    return Progress::needs_room;
  }

  static int on_begin_headers(nghttp2_session*, const nghttp2_frame* frame, void* connection) {
    self(connection).exchanges_.try_emplace(frame->hd.stream_id);
    return 0;
  }

  static int on_header(nghttp2_session*, const nghttp2_frame* frame, const std::uint8_t* name,
                       std::size_t name_size, const std::uint8_t* value, std::size_t value_size,
                       std::uint8_t, void* connection) {
    // Trailers are ignored: a proxy passes them on unchecked, so they could forge X-Forwarded-For.
    if (frame->headers.cat != NGHTTP2_HCAT_REQUEST) return 0;
    if (Exchange* exchange = self(connection).find(frame->hd.stream_id)) {
      exchange->request.add_header(as_text({name, name_size}), as_text({value, value_size}));
    }
    return 0;
  }

  static int on_data(nghttp2_session*, std::uint8_t, Tag tag, const std::uint8_t* data,
                     std::size_t size, void* connection) {
    if (Exchange* exchange = self(connection).find(tag)) exchange->request.add_body({data, size});
    return 0;
  }

  static int on_frame(nghttp2_session*, const nghttp2_frame* frame, void* connection) {
    if (frame->hd.type != NGHTTP2_HEADERS && frame->hd.type != NGHTTP2_DATA) return 0;
    Exchange* exchange = self(connection).find(frame->hd.stream_id);
    if (exchange == nullptr || exchange->is_taken_up) return 0;
    if ((frame->hd.flags & NGHTTP2_FLAG_END_STREAM) != 0 || exchange->request.is_too_large()) {
      exchange->is_taken_up = true;
      self(connection).owner_.on_request(frame->hd.stream_id, exchange->request);
    }
    return 0;
  }

  // Resetting streams as fast as they are opened would get around their limit (CVE-2023-44487).
  static int on_stream_close(nghttp2_session* session, Tag tag, std::uint32_t, void* connection) {
    Http2Session& https = self(connection);
    const bool is_answered = nghttp2_session_get_stream_local_close(session, tag) == 1;
    https.exchanges_.erase(tag);
    if (is_answered) {
      https.surplus_resets_ -= https.surplus_resets_ > 0 ? 1 : 0;
    } else if (++https.surplus_resets_ == max_surplus_resets) {
      https.owner_.on_protocol_error();
      nghttp2_session_terminate_session(session, NGHTTP2_ENHANCE_YOUR_CALM);
    }
    return 0;
  }

  static ssize_t read_body(nghttp2_session*, Tag, std::uint8_t* to, std::size_t room,
                           std::uint32_t* flags, nghttp2_data_source* source, void*) {
    return static_cast<Exchange*>(source->ptr)->body.read({to, room}, *flags);
  }

  // GOAWAY tells the client which of its requests were not acted on: RFC 9113 §9.1.
  void say_goodbye() override {
    nghttp2_session_terminate_session(session_.get(), NGHTTP2_NO_ERROR);
    write_frames();
  }

  void respond(Tag tag, const HttpsResponse& response) override {
    Exchange* exchange = find(tag);
    if (exchange == nullptr) return;
    exchange->body.bytes.assign(response.body.begin(), response.body.end());
    const std::string length = std::to_string(response.body.size());
    const std::array headers{http_header(":status", response.status),
                             http_header("content-type", response.content_type),
                             http_header("content-length", length),
                             http_header(response.field_name, response.field_value)};
    const nghttp2_data_provider provider{{.ptr = exchange}, read_body};
    nghttp2_submit_response(session_.get(), tag, headers.data(), headers.size(),
                            exchange->request.is_head() ? nullptr : &provider);
  }

  Owner& owner_;
  Stream& stream_;
  std::unordered_map<Tag, Exchange> exchanges_;
  Owned<nghttp2_session, nghttp2_session_del> session_;
  std::size_t surplus_resets_ = 0;
};

}  // namespace

std::unique_ptr<HttpSession> make_http2_session(HttpSession::Owner& owner, Stream& stream) {
  auto session = std::make_unique<Http2Session>(owner, stream);
  return session->open() ? std::move(session) : nullptr;
}

}  // namespace anamed
