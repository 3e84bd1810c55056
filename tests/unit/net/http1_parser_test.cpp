#include "net/http1_parser.h"

#include <doctest/doctest.h>

namespace anamed {
namespace {

const std::string post_head =
    "POST /dns-query HTTP/1.1\r\nHost: a\r\nContent-Type: application/dns-message\r\n";
const std::string chunked_head = post_head + "Transfer-Encoding: chunked\r\n\r\n";

// The status, or the query as text.
std::string read_as_http1(const std::string& text) {
  Http1Parser parser;
  parser.parse(as_bytes(text));
  if (parser.outcome().refusal) return std::string(parser.outcome().refusal->status);
  if (!parser.outcome().is_complete) return "incomplete";
  const auto query = parser.outcome().request.take_query();
  return std::string(query ? as_text(*query) : query.error().status);
}

std::string client_named_by(const std::string& fields, const std::string& trailer = "") {
  Http1Parser parser;
  parser.parse(
      as_bytes(post_head + fields + "Transfer-Encoding: chunked\r\n\r\n0\r\n" + trailer + "\r\n"));
  REQUIRE(parser.outcome().is_complete);
  const auto client =
      parser.outcome().request.forwarded_for({.http_proxies = {*Prefix::parse("10.0.0.0/8")}});
  return client ? client->to_string() : "nobody";
}

TEST_CASE("an HTTP/1 body has a length or comes in chunks (RFC 9112 §6)") {
  CHECK(read_as_http1(post_head + "Content-Length: 4\r\n\r\nbodyGET") == "body");
  CHECK(read_as_http1(post_head + "Content-Length: 4\r\n\r\nbod") == "incomplete");
  CHECK(read_as_http1(chunked_head + "1\r\nb\r\n3;x=y\r\nody\r\n0\r\n\r\n") == "body");
  CHECK(read_as_http1("\r\nGET https://a/dns-query?dns=YQ HTTP/1.0\r\n\r\n") == "a");
}

TEST_CASE("a request whose end is in doubt is refused (RFC 9112 §6.3)") {
  for (const char* fields :
       {"Content-Length: 5\r\nTransfer-Encoding: chunked\r\n",
        "Transfer-Encoding: chunked\r\nContent-Length: 5\r\n", "Transfer-Encoding: gzip\r\n",
        "Content-Length: 5\r\nContent-Length: 4\r\n", "Content-Length : 5\r\n", "Host: b\r\n"}) {
    CAPTURE(std::string(fields));
    CHECK(read_as_http1(post_head + fields + "\r\n0\r\n\r\n") == "400");
  }
  CHECK(read_as_http1("GET /dns-query?dns=YQ HTTP/1.1\r\n\r\n") == "400");
}

TEST_CASE("every part of an HTTP/1 request has a limit") {
  const std::string filler(70'000, 'x');
  CHECK(read_as_http1(post_head + "Cookie: " + filler + "\r\n\r\n") == "431");
  CHECK(read_as_http1(chunked_head + "1;" + filler) == "431");
  CHECK(read_as_http1(chunked_head + "0\r\nCookie: " + filler + "\r\n\r\n") == "431");
  CHECK(read_as_http1(post_head + "Content-Length: 65536\r\n\r\n") == "413");
  CHECK(read_as_http1(chunked_head + "10000\r\n" + filler) == "413");
  std::string tiny_chunks;
  for (int count = 0; count < 300; ++count)
    tiny_chunks += "1;" + filler.substr(0, 999) + "\r\nx\r\n";
  CHECK(read_as_http1(chunked_head + tiny_chunks) == "413");
  CHECK(read_as_http1(post_head + "Content-Length: 65535\r\n\r\n" + filler).size() == 65535);
}

TEST_CASE("the client is the last address that a trusted proxy has added") {
  const std::string field = "X-Forwarded-For: ";
  CHECK(client_named_by(field + "192.0.2.6, 192.0.2.1:4711 ,10.0.0.1\r\n") == "192.0.2.1");
  CHECK(client_named_by(field + "192.0.2.6\r\n" + field + "2001:db8::1\r\n") == "2001:db8::1");
  CHECK(client_named_by(field + "10.0.0.2, 10.0.0.1\r\n") == "10.0.0.2");
  CHECK(client_named_by(field + std::string(5000, '1') + ", 192.0.2.1\r\n") == "192.0.2.1");
  CHECK(client_named_by(field + "192.0.2.1\r\n", field + "192.0.2.6\r\n") == "192.0.2.1");
  CHECK(client_named_by(field + "192.0.2.6, unknown\r\n") == "nobody");
  CHECK(client_named_by("") == "nobody");
}

}  // namespace
}  // namespace anamed
