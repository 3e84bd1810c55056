#pragma once

#include <array>
#include <string>

#include "base/bytes.h"

namespace anamed::test {

// Each takes any bytes, and throws if an invariant is broken. See docs/testing.md.
void fuzz_message(ByteView input);
void fuzz_query(ByteView input);
void fuzz_rdata(ByteView input);
void fuzz_denial(ByteView input);
void fuzz_cache_entry(ByteView input);
void fuzz_list(ByteView input);
void fuzz_hosts(ByteView input);
void fuzz_zone_file(ByteView input);
void fuzz_resolver(ByteView input);
void fuzz_proxy_header(ByteView input);
void fuzz_http_request(ByteView input);
void fuzz_https_response(ByteView input);
void fuzz_quic_query(ByteView input);

struct FuzzTarget {
  std::string_view name;
  void (*run)(ByteView input);
};

inline constexpr auto fuzz_targets = std::to_array<FuzzTarget>({
    {"message", fuzz_message},
    {"query", fuzz_query},
    {"rdata", fuzz_rdata},
    {"denial", fuzz_denial},
    {"cache_entry", fuzz_cache_entry},
    {"list", fuzz_list},
    {"hosts", fuzz_hosts},
    {"zone_file", fuzz_zone_file},
    {"resolver", fuzz_resolver},
    {"proxy_header", fuzz_proxy_header},
    {"http_request", fuzz_http_request},
    {"https_response", fuzz_https_response},
    {"quic_query", fuzz_quic_query},
});

struct Seed {
  std::string title;
  Bytes input;
};

// From corpus/NAME.seeds, where "== TITLE" starts a seed of text and "== TITLE (hex)" one of bytes.
std::vector<Seed> seeds_of(const FuzzTarget& target);

void expect(bool holds, std::string_view invariant);
void expect_printable(std::string_view message);  // One line that is safe in a log.

}  // namespace anamed::test
