#include "net/https_client.h"

#include <fmt/core.h>

#include <array>
#include <unordered_map>
#include <utility>

#include "base/text.h"
#include "dns/message.h"
#include "net/http2_library.h"
#include "net/https_request.h"

namespace anamed {
namespace {

constexpr std::uint64_t longest_http_age = std::uint64_t{1} << 31;  // RFC 9111 §1.2.2

std::string authority_of(const Destination& server) {
  const IpAddress& address = server.endpoint.address;
  std::string host = server.tls_name;
  if (host.empty())
    host = address.is_ipv6() ? "[" + address.to_string() + "]" : address.to_string();
  return server.endpoint.port == https_port ? host
                                            : fmt::format("{}:{}", host, server.endpoint.port);
}

// The time that a reply has spent in an HTTP cache comes off its TTLs: RFC 8484 §5.1.
Result<Bytes> aged_by(Ttl age, Bytes reply) {
  if (age == 0s) return reply;
  Result<Message> message = Message::parse(reply);
  if (!message) return message.error();
  for (auto* section : {&message->answer, &message->authority, &message->additional}) {
    for (RrSet& rrset : *section) rrset.ttl -= std::min(rrset.ttl, age);
  }
  return message->to_wire();
}

class Http2Client final : public HttpsClient {
 public:
  explicit Http2Client(const Destination& server)
      : authority_(authority_of(server)), path_(server.http_path) {}

  bool open() {
    const Http2Callbacks callbacks = make_http2_callbacks();
    if (!callbacks) return false;
    nghttp2_session_callbacks_set_on_header_callback(callbacks.get(), on_header);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks.get(), on_data);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks.get(), on_stream_close);
    nghttp2_session* session = nullptr;
    if (nghttp2_session_client_new(&session, callbacks.get(), this) != 0) return false;
    session_.reset(session);
    const nghttp2_settings_entry no_push{NGHTTP2_SETTINGS_ENABLE_PUSH, 0};
    return nghttp2_submit_settings(session, 0, &no_push, 1) == 0;
  }

  StreamId send(ByteView query) override {
    const std::string length = std::to_string(query.size());
    const std::array headers{
        http_header(":method", "POST"),        http_header(":scheme", "https"),
        http_header(":authority", authority_), http_header(":path", path_),
        http_header("accept", dns_media_type), http_header("content-type", dns_media_type),
        http_header("content-length", length)};
    const nghttp2_data_provider provider{{}, read_query};
    const StreamId stream = nghttp2_submit_request(session_.get(), nullptr, headers.data(),
                                                   headers.size(), &provider, nullptr);
    if (stream < 0) {
      responses_.emplace_back(--last_failed_stream_, Error{nghttp2_strerror(stream)}, true);
      return last_failed_stream_;
    }
    requests_[stream].query.bytes.assign(query.begin(), query.end());
    return stream;
  }

  void cancel(StreamId stream) override {
    if (requests_.erase(stream) > 0) {
      nghttp2_submit_rst_stream(session_.get(), 0, stream, NGHTTP2_CANCEL);
    }
  }

  Status exchange(ByteView input, Bytes& output) override {
    ssize_t size =
        input.empty() ? 0 : nghttp2_session_mem_recv(session_.get(), input.data(), input.size());
    const std::uint8_t* frames = nullptr;
    while (size >= 0 && (size = nghttp2_session_mem_send(session_.get(), &frames)) > 0) {
      append_bytes(output, {frames, static_cast<std::size_t>(size)});
    }
    if (size < 0) {
      return Error{fmt::format("HTTP/2 failed: {}", nghttp2_strerror(static_cast<int>(size)))};
    }
    if (nghttp2_session_want_read(session_.get()) == 0) return Error{"the HTTP/2 connection ended"};
    return {};
  }

  std::vector<Response> take_responses() override { return std::exchange(responses_, {}); }

  bool takes_queries() const override {
    return nghttp2_session_check_request_allowed(session_.get()) != 0;
  }

  void say_goodbye(Bytes& output) override {
    nghttp2_session_terminate_session(session_.get(), NGHTTP2_NO_ERROR);
    static_cast<void>(exchange({}, output));  // It can only say that the connection has ended.
  }

 private:
  struct Request {
    Result<Bytes> take_message(std::uint32_t error_code) {
      if (!status.empty() && !status.starts_with('2')) {
        return Error{"the server replied with HTTP status " + status};
      }
      if (error_code != NGHTTP2_NO_ERROR) {
        return Error{fmt::format("the request was reset: {}", nghttp2_http2_strerror(error_code))};
      }
      if (!is_dns_message || body.size() < header_size) {
        return Error{"the server replied with something other than a DNS message"};
      }
      return aged_by(age, std::move(body));
    }

    Http2Body query;
    std::string status;  // Three digits, as nghttp2 has checked.
    bool is_dns_message = false;
    Ttl age{};
    Bytes body;
  };

  static Http2Client& self(void* client) { return *static_cast<Http2Client*>(client); }

  static Request* find(void* client, StreamId stream) {
    const auto found = self(client).requests_.find(stream);
    return found == self(client).requests_.end() ? nullptr : &found->second;
  }

  static ssize_t read_query(nghttp2_session*, StreamId stream, std::uint8_t* to, std::size_t room,
                            std::uint32_t* flags, nghttp2_data_source*, void* client) {
    Request* request = find(client, stream);
    return request == nullptr ? ssize_t{NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE}
                              : request->query.read({to, room}, *flags);
  }

  static int on_header(nghttp2_session*, const nghttp2_frame* frame, const std::uint8_t* name_bytes,
                       std::size_t name_size, const std::uint8_t* value_bytes,
                       std::size_t value_size, std::uint8_t, void* client) {
    Request* request = find(client, frame->hd.stream_id);
    if (request == nullptr || frame->hd.type != NGHTTP2_HEADERS) return 0;
    const std::string_view name = as_text({name_bytes, name_size});
    const std::string_view value = as_text({value_bytes, value_size});
    if (name == ":status") request->status = value;
    if (name == "content-type") request->is_dns_message = is_dns_media_type(value);
    if (name == "age") {
      const std::uint64_t seconds = std::min(parse_unsigned(value).value_or(0), longest_http_age);
      request->age = Ttl(static_cast<Ttl::rep>(seconds));
    }
    return 0;
  }

  static int on_data(nghttp2_session*, std::uint8_t, StreamId stream, const std::uint8_t* data,
                     std::size_t size, void* client) {
    Request* request = find(client, stream);
    if (request == nullptr) return 0;
    if (request->body.size() + size <= max_message_size) {
      append_bytes(request->body, {data, size});
      return 0;
    }
    self(client).responses_.push_back({stream, Error{"the server's reply has over 65535 bytes"}});
    self(client).cancel(stream);
    return 0;
  }

  static int on_stream_close(nghttp2_session*, StreamId stream, std::uint32_t error_code,
                             void* client) {
    if (Request* request = find(client, stream)) {
      self(client).responses_.push_back(
          {stream, request->take_message(error_code), error_code == NGHTTP2_REFUSED_STREAM});
      self(client).requests_.erase(stream);
    }
    return 0;
  }

  std::string authority_;
  std::string path_;
  std::unordered_map<StreamId, Request> requests_;
  std::vector<Response> responses_;
  StreamId last_failed_stream_ = 0;  // Requests that got no stream count down from here.
  Owned<nghttp2_session, nghttp2_session_del> session_;
};

}  // namespace

std::unique_ptr<HttpsClient> HttpsClient::create(const Destination& server) {
  auto client = std::make_unique<Http2Client>(server);
  return client->open() ? std::move(client) : nullptr;
}

}  // namespace anamed
