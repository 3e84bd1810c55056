#include "net/https_request.h"

#include <doctest/doctest.h>

#include "dns/message.h"
#include "dns/text_form.h"
#include "tests/support/scratch/conversions.h"

namespace anamed {
namespace {

// The status, or the query as text.
std::string outcome_of(std::string_view method, std::string_view path, std::string_view type = "",
                       std::string_view body = "") {
  HttpsRequest request;
  request.add_header(":method", method);
  request.add_header(":path", path);
  request.add_header("content-type", type);
  request.add_body(as_bytes(body));
  const auto query = request.take_query();
  return std::string(query ? as_text(*query) : query.error().status);
}

Ttl lifetime_of(const std::string& answer, const std::string& authority = "") {
  return freshness_lifetime(Message{.answer = to_rrsets(*parse_master_text(answer, {})),
                                    .authority = to_rrsets(*parse_master_text(authority, {}))}
                                .to_wire());
}

TEST_CASE("a query comes in the URL or in the body (RFC 8484 §4.1)") {
  CHECK(outcome_of("GET", "/dns-query?dns=Pz8_Pg") == "?\?\?>");
  CHECK(outcome_of("GET", "/dns-query?ct&xdns=1&dns=YQ%3D%3d&b=2") == "a");
  CHECK(outcome_of("POST", "/dns-query", "Application/DNS-Message; x=y", "body") == "body");
}

TEST_CASE("a request that holds no query gets the status that says why") {
  CHECK(outcome_of("GET", "/dns-query") == "400");
  CHECK(outcome_of("GET", "/dns-query?dns=*") == "400");
  CHECK(outcome_of("GET", "/dns-query/more?dns=YQ") == "404");
  CHECK(outcome_of("PUT", "/dns-query") == "405");
  CHECK(outcome_of("POST", "/dns-query", dns_media_type, std::string(65536, 'x')) == "413");
  CHECK(outcome_of("GET", "/dns-query?dns=" + std::string(9000, 'A')) == "414");
  CHECK(outcome_of("POST", "/dns-query", "text/plain", "body") == "415");
}

TEST_CASE("HTTP caches may keep a reply for its least TTL (RFC 8484 §5.1)") {
  CHECK(lifetime_of("a. 600 CNAME b.\nb. 30 CNAME c.\nc. 300 A 192.0.2.1\n") == 30s);
  CHECK(lifetime_of("", ". 900 SOA a. b. 1 2 3 4 60\n") == 60s);
  CHECK(lifetime_of("a. 600 CNAME b.\n", ". 20 SOA a. b. 1 2 3 4 60\n") == 20s);
  CHECK(lifetime_of("") == 0s);
}

}  // namespace
}  // namespace anamed
