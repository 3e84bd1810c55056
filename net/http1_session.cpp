#include <fmt/core.h>

#include <array>
#include <ctime>

#include "net/http1_parser.h"
#include "net/http_session.h"

namespace anamed {
namespace {

constexpr std::size_t max_discarded_bytes = std::size_t{1} << 20;

std::string http_date() {  // RFC 9110 §5.6.7
  const auto now = static_cast<std::time_t>(wall_clock_now().time_since_epoch().count());
  std::tm parts{};
  gmtime_r(&now, &parts);
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%a, %d %b %Y %T GMT", &parts)};
}

// One request at a time, since responses must keep their order: RFC 9112 §9.3.2.
class Http1Session final : public HttpSession {
 public:
  Http1Session(Owner& owner, Stream& stream) : owner_(owner), stream_(stream) {}

  Progress advance() override {
    while (state_ == State::reading && !stream_.input().empty()) {
      if (!owner_.has_room()) return Progress::needs_room;
      if (!read_request()) break;
    }
    if (state_ == State::discarding) discard_input();
    if (state_ == State::answering) return Progress::needs_answers;
    return state_ == State::closing ? Progress::finished : Progress::needs_input;
  }

  void respond(Tag, const HttpsResponse& response) override {
    stream_.write(as_bytes(fmt::format(
        "HTTP/1.1 {} {}\r\ndate: {}\r\ncontent-type: {}\r\ncontent-length: {}\r\n{}: {}\r\n"
        "connection: {}\r\n\r\n",
        response.status, response.status == "200" ? "OK" : "Error", http_date(),
        response.content_type, response.body.size(), response.field_name, response.field_value,
        keeps_alive_ ? "keep-alive" : "close")));
    if (!is_head_) stream_.write(response.body);
    state_ = keeps_alive_ ? State::reading : State::closing;
  }

  std::size_t memory() const override { return parser_ ? parser_->memory() : 0; }

 private:
  enum class State : std::uint8_t { reading, answering, discarding, closing };

  bool read_request() {  // Says whether it has come to its end.
    if (!parser_) parser_.emplace();
    stream_.consume(parser_->parse(stream_.input()));
    Http1Parser::Outcome& outcome = parser_->outcome();
    if (!outcome.is_complete && !outcome.refusal) {
      if (std::exchange(outcome.expects_continue, false)) {  // RFC 9110 §10.1.1
        stream_.write(as_bytes("HTTP/1.1 100 Continue\r\n\r\n"));
      }
      return false;
    }
    is_head_ = outcome.request.is_head();
    keeps_alive_ = outcome.is_complete && outcome.keeps_alive;
    if (outcome.refusal) {
      owner_.on_protocol_error();
      respond(0, response_for(*outcome.refusal));
      state_ = State::discarding;
    } else {
      state_ = State::answering;
      owner_.on_request(0, outcome.request);
    }
    parser_.reset();
    return true;
  }

  // Closing with unread input resets the connection, which can destroy the response: RFC 9112 §9.6.
  void discard_input() {
    discarded_ += stream_.input().size();
    stream_.consume(stream_.input().size());
    stream_.end_output();
    if (discarded_ > max_discarded_bytes) state_ = State::closing;
  }

  Owner& owner_;
  Stream& stream_;
  State state_ = State::reading;
  std::optional<Http1Parser> parser_;  // While a request is being read.
  bool keeps_alive_ = false;
  bool is_head_ = false;
  std::size_t discarded_ = 0;
};

}  // namespace

std::unique_ptr<HttpSession> make_http1_session(HttpSession::Owner& owner, Stream& stream) {
  return std::make_unique<Http1Session>(owner, stream);
}

}  // namespace anamed
