#include "net/http1_parser.h"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

#include "base/text.h"
#include "dns/message.h"

namespace anamed {
namespace {

namespace http = boost::beast::http;

constexpr unsigned http_1_1 = 11;
constexpr std::string_view shortest_chunked_end = "0\r\n\r\n";
constexpr HttpRefusal malformed_http{"400", "That is not an HTTP/1.1 request.\n"};
constexpr HttpRefusal header_too_large{"431", "The header is too large.\n"};

std::string_view text_of(boost::beast::string_view text) { return {text.data(), text.size()}; }

// A server must take the whole URL too: RFC 9112 §3.2.2.
std::string_view path_of_target(std::string_view target) {
  const std::size_t scheme_end = target.find("://");
  if (target.starts_with('/') || scheme_end == std::string_view::npos) return target;
  return target.substr(std::min(target.find_first_of("/?", scheme_end + 3), target.size()));
}

HttpRefusal refusal_for(const boost::beast::error_code& error) {
  if (error == http::error::body_limit) return body_too_large;
  if (error == http::error::header_limit) return header_too_large;
  return malformed_http;
}

}  // namespace

struct Http1Parser::Library {
  http::request_parser<http::string_body> parser;
};

Http1Parser::Http1Parser() : library_(std::make_unique<Library>()) {
  library_->parser.header_limit(max_http1_header_size);
  library_->parser.body_limit(std::uint64_t{max_message_size});
}

Http1Parser::~Http1Parser() = default;

std::size_t Http1Parser::parse(ByteView input) {
  auto& parser = library_->parser;
  std::size_t used = 0;
  while (used < input.size() && !outcome_.is_complete && !outcome_.refusal) {
    if (!parser.got_some() && (input[used] == '\r' || input[used] == '\n')) {  // RFC 9112 §2.2
      ++used;
      continue;
    }
    // Beast limits neither a chunk's heading nor the trailer, so it never sees a longer one.
    const std::size_t offered = std::min(input.size() - used, max_http1_header_size);
    const bool had_header = parser.is_header_done();
    // Beast asserts if it is given only a part of this twice. Fewer bytes cannot end the body.
    if (had_header && parser.chunked() && offered < shortest_chunked_end.size()) break;
    boost::beast::error_code error;
    const std::size_t taken = parser.put(boost::asio::const_buffer(&input[used], offered), error);
    used += taken;
    size_ += taken;
    if (error && error != http::error::need_more) {
      outcome_.refusal = refusal_for(error);
    } else if (size_ > max_http1_request_size) {
      outcome_.refusal = body_too_large;
    } else if (taken == 0 && offered == max_http1_header_size) {
      outcome_.refusal = header_too_large;
    } else if (!had_header && parser.is_header_done()) {
      take_header();  // Before a trailer can add to it.
    }
    outcome_.is_complete = parser.is_done() && !outcome_.refusal;
    if (taken == 0) break;
  }
  if (outcome_.is_complete) outcome_.request.add_body(as_bytes(parser.get().body()));
  return used;
}

void Http1Parser::take_header() {
  const auto& message = library_->parser.get();
  outcome_.request.add_header(":method", text_of(message.method_string()));
  outcome_.request.add_header(":path", path_of_target(text_of(message.target())));
  for (const auto& field : message) {
    outcome_.request.add_header(to_lower(text_of(field.name_string())), text_of(field.value()));
  }
  const bool is_http_1_1 = message.version() >= http_1_1;
  outcome_.keeps_alive = library_->parser.keep_alive();
  outcome_.expects_continue =
      is_http_1_1 && equals_ignoring_case(text_of(message[http::field::expect]), "100-continue");
  // A proxy and we must agree on where the body ends: RFC 9112 §6.1, §6.3.
  const std::size_t codings = message.count(http::field::transfer_encoding);
  const bool is_chunked =
      is_http_1_1 && codings == 1 && message.count(http::field::content_length) == 0 &&
      equals_ignoring_case(text_of(message[http::field::transfer_encoding]), "chunked");
  const std::size_t hosts = message.count(http::field::host);  // RFC 9112 §3.2
  if ((codings > 0 && !is_chunked) || hosts > 1 || (is_http_1_1 && hosts == 0)) {
    outcome_.refusal = malformed_http;
  }
}

std::size_t Http1Parser::memory() const {
  return size_ + library_->parser.get().body().capacity() + outcome_.request.memory();
}

}  // namespace anamed
