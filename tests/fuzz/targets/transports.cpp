#include <algorithm>

#include "dns/message.h"
#include "net/http1_parser.h"
#include "net/https_client.h"
#include "net/proxy_protocol.h"
#include "net/quic_query.h"
#include "tests/fuzz/targets/targets.h"

namespace anamed::test {
namespace {

// What a request comes to when its bytes arrive `step` at a time. Empty while it is incomplete.
std::string read_http1_request(ByteView input, std::size_t step) {
  Http1Parser parser;
  Http1Parser::Outcome& outcome = parser.outcome();
  std::size_t used = 0;
  for (std::size_t arrived = 0;
       arrived < input.size() && !outcome.is_complete && !outcome.refusal;) {
    arrived = std::min(arrived + step, input.size());
    used += parser.parse(input.first(arrived).subspan(used));
    expect(used <= arrived, "no more is used than has arrived");
  }
  if (!outcome.is_complete) return "";
  const Proxies proxies{.http_proxies = {*Prefix::parse("10.0.0.0/8")}};
  const std::optional<IpAddress> client = outcome.request.forwarded_for(proxies);
  const auto query = outcome.request.take_query();
  expect(!query || query->size() <= max_message_size, "a query fits a DNS message");
  return std::to_string(used) + " " + (client ? client->to_string() : "") + " " +
         std::string(query ? as_text(*query) : query.error().status);
}

}  // namespace

void fuzz_proxy_header(ByteView input) {
  const auto header = parse_proxy_header(input);
  if (!header) return;
  expect(has_proxy_signature(input), "a header has the signature");
  expect(header->size <= std::min(input.size(), max_proxy_header_size), "a header is in bounds");
  const auto alone = parse_proxy_header(input.first(header->size));
  expect(alone && alone->client == header->client, "what follows a header does not change it");
  const auto cut = parse_proxy_header(input.first(header->size - 1));
  expect(!cut && cut.error() == ProxyFault::incomplete, "a header that is cut short is awaited");
}

void fuzz_http_request(ByteView input) {
  const std::string whole = read_http1_request(input, input.size());
  for (const std::size_t piece_size : {1, 7}) {
    const std::string pieces = read_http1_request(input, piece_size);
    expect(whole.empty() || pieces.empty() || whole == pieces,
           "how a request is split does not change it");
  }
}

void fuzz_https_response(ByteView input) {
  const auto client = HttpsClient::create({.tls_name = "dns.example", .http_path = "/dns-query"});
  const HttpsClient::StreamId stream = client->send(Bytes(header_size));
  Bytes output;
  expect(client->exchange({}, output) && !output.empty(), "the request is sent");
  if (const Status status = client->exchange(input, output); !status) {
    expect_printable(status.error().message);
  }
  const std::vector<HttpsClient::Response> responses = client->take_responses();
  expect(responses.size() <= 1, "a request has at most one response");
  for (const HttpsClient::Response& response : responses) {
    expect(response.stream == stream, "a response is for a request");
    if (!response.message) return expect_printable(response.message.error().message);
    expect(response.message->size() >= header_size, "a reply has a header");
  }
}

void fuzz_quic_query(ByteView input) {
  const auto query = parse_quic_query(input);
  if (!query) return expect_printable(query.error());
  expect(query->size() + 2 == input.size(), "a query is all of its stream");
  expect(query->size() >= header_size && load_u16(query->data()) == 0, "its ID is 0");
}

}  // namespace anamed::test
