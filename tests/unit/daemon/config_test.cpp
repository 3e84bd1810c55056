#include "daemon/config/config.h"

#include <doctest/doctest.h>

#include <algorithm>

#include "daemon/config/config_file.h"
#include "daemon/config/quantities.h"
#include "daemon/setup/setup.h"

namespace anamed {
namespace {

Result<Config> config_from(std::string_view text) {
  ConfigFile file("/etc/test/a.toml", text);
  return read_config(file);
}

Config valid_config(std::string_view text) {
  Result<Config> config = config_from(text);
  REQUIRE_MESSAGE(config, config.error().message);
  return std::move(*config);
}

std::string config_mistakes(std::string_view text) {
  const Result<Config> config = config_from(text);
  return config ? "" : config.error().message;
}

std::string forward_to(std::string_view server) {
  return fmt::format("[[forward]]\nzone = 'lan'\nservers = ['{}']", server);
}

TEST_CASE("an empty file gives the documented defaults") {
  const Config config = valid_config("");
  REQUIRE(config.server.listen.size() == 2);
  CHECK(config.server.listen[1].endpoint.to_string() == "[::1]:53");
  CHECK(config.server.allows_on_link);
  CHECK(config.responder.allow.size() == 9);
  CHECK(config.cache.size == 64 << 20);
  CHECK(config.anchors.has_root_key(20326));
  CHECK(config.anchors.has_root_key(38696));
  CHECK_FALSE(config.trust);
}

TEST_CASE("a syntax error that toml++ asserts against is reported like any other") {
  for (const char* text : {"[\n", "[.server]", "[é]", "[#", "a=[}", "a=1979-05-27 1"}) {
    CAPTURE(text);
    CHECK(config_mistakes(text).starts_with("/etc/test/a.toml:1"));
  }
}

TEST_CASE("keys reach their settings") {
  const Config config = valid_config(R"(
    server = {listen = " 0.0.0.0 ", allow = ["192.0.2.0/24"], threads = 3, state-dir = "state"}
    cache = {size = "4MiB", min-ttl = 5, max-ttl = "1h", stale-after = "1.5s", serve-stale = false}
    aname = {types = [65280], probe-zones = ["Bücher.example"]}
    Log = {LEVEL = "Warning"})");
  CHECK(config.server.listen.at(0).endpoint.to_string() == "0.0.0.0:53");
  CHECK_FALSE(config.server.allows_on_link);
  CHECK(config.responder.allow.size() == 1);
  CHECK(config.server.threads == 3);
  CHECK(config.cache.folder == "/etc/test/state");
  CHECK(config.responder.packet_cache_size == 4 << 20);
  CHECK(config.cache.max_stale.count() == 0);
  CHECK(config.resolver.min_ttl.count() == 5);
  CHECK(config.resolver.max_ttl.count() == 3600);
  CHECK(config.resolver.stale_after.count() == 1'500'000);
  CHECK(config.policy.local.aname_types == std::vector{RrType{65280}});
  CHECK(config.resolver.probe_zones.at(0).to_string() == "xn--bcher-kva.example.");
  CHECK(config.log_level == LogLevel::warning);
}

TEST_CASE("a mistake gives one line, with its place and the fix") {
  const std::initializer_list<std::pair<std::string, std::string>> cases = {
      {"[cache]\nmax_ttl = 1",
       R"(:2: unknown key "cache.max_ttl"; the nearest known one is "max-ttl")"},
      {"[server]\n[Server]", R"(:2: unknown section "Server"; the nearest known one is "server")"},
      {"[server]\nlisten = '127.0.0.1#5335'", "write a port as IP:PORT"},
      {"[[forward]]\nzone = '192.168.1.0/24'\nservers = ['192.168.1.1']",
       R"(give its reverse zone, "1.168.192.in-addr.arpa.")"},
      {"\nprefetch = true", ":2: unknown key \"prefetch\"; put it under [cache]"},
      {"[server]\nprefetch = true", "is known under [cache]"},
      {"cache = 1", "give a section, headed [cache]"},
      {"[cache]\nprefetch = 'true'", "true or false, without quotes"},
      {"[cache]\nsize = 64", "too little; give from 1MiB"},
      {"[cache]\nsize = 1.5", "not a size"},
      {"[cache]\nmin-ttl = -1", "not a duration"},
      {"[cache]\nmin-ttl = '1500ms'", "whole seconds"},
      {"[cache]\nmin-ttl = '2d'", "above cache.max-ttl"},
      {"[server]\nlisten = []", "nowhere to listen"},
      {"[server]\nlisten = ['::1',\n'[::1]:53']", ":3: server.listen: [::1]:53 is given twice"},
      {"[server]\nuser = 'no-such-user'", "useradd"},
      {"[server]\nstate-dir = ''", "leave it out"},
      {"[server]\nlisten = 127.0.0.1", "straight quotes"},
      {"[server]\n[server]", "[section] once"},
      {"[tls]\nlisten = '::1'", ":1: tls.certificate: it is missing"},
      {"[tls]\nprivate-key = 'a.pem'", ":1: tls.certificate: it is missing"},
      {"[resolver]\nipv4 = false\nipv6 = false", "make one of them true"},
      {"[aname]\ntypes = [1]", "from 256"},
      {"[log]\nlevel = 'loud'", R"(one of "debug", "info")"},
      {"\n[[stub]]\nzone = 'a'", ":2: stub.servers: it is missing"},
      {"[[stub]]\nzone = 'a'\nservers = []", "at least one"},
      {"[[stub]]\nzone = 'LAN.'\nservers = '::1'\n" + forward_to("::1"), "route already"},
      {forward_to("quic://dns.example"), "https://HOST"},
      {forward_to("https://me:secret@dns.example/dns-query"), "password"},
      {forward_to("https://dns.example/a b"), "no usable path"},
      {forward_to("dns.example"), "tls://HOST"},
      {forward_to("tls://192.0.2.256"), "neither an address nor a host name"},
      {forward_to("tls://dns.example:0"), "port"},
      {R"("\u001b[0m" = 1)", R"(\027[0m)"},
  };
  for (const auto& [text, expected] : cases) {
    const std::string mistakes = config_mistakes(text);
    CAPTURE(mistakes);
    CHECK(mistakes.starts_with("/etc/test/a.toml:"));
    CHECK(mistakes.find(expected) != std::string::npos);
    CHECK(mistakes.find('\n') == std::string::npos);
  }
}

TEST_CASE("a no-break space between tokens counts as a space") {
  CHECK(valid_config("[server]\n\u00A0threads\u00A0=\u00A03").server.threads == 3);
}

TEST_CASE("past the limit, mistakes are only counted") {
  std::string text;
  for (std::size_t i = 0; i < max_mistakes_shown + 7; ++i) text += fmt::format("key{} = 1\n", i);
  const std::string mistakes = config_mistakes(text);
  CHECK(std::ranges::count(mistakes, '\n') == max_mistakes_shown);
  CHECK(mistakes.ends_with("and 7 more"));
}

TEST_CASE("durations and sizes are read as people write them") {
  CHECK(*parse_duration("90") == 90s);
  CHECK(*parse_duration(" 1H 30min ") == 90min);
  CHECK(*parse_duration("0.25s") == 250ms);
  CHECK(*parse_size("64 mib") == 64 << 20);
  CHECK(*parse_size("1.5kB") == 1500);
  CHECK(*parse_size(std::string(400, '9')) > std::uint64_t{1} << 50);
  for (const char* bad : {"", "h", "-1", "1h30", "1e3", "1,5h", "inf", "1x", "1.2.3s"}) {
    CHECK_FALSE_MESSAGE(parse_duration(bad), std::string(bad));
  }
  CHECK(duration_to_string(1800ms) == "1800ms");
  CHECK(duration_to_string(3h) == "3h");
  CHECK(size_to_string(3 << 20) == "3MiB");
}

TEST_CASE("listed anchors replace the built-in ones") {
  CHECK(valid_config("dnssec.trust-anchors = []").anchors.closest({}) == nullptr);
  const Config config = valid_config(
      fmt::format("dnssec.trust-anchors = ['. IN DS 12345 13 2 {}']", std::string(64, 'A')));
  CHECK(config.anchors.has_root_key(12345));
  CHECK_FALSE(config.anchors.has_root_key(20326));
}

TEST_CASE("a server over TLS is an address, a host name or both") {
  const RouteServer both = ConfiguredServer::parse("TLS://[::1]:8853#DNS.example.")->server;
  CHECK(both == RouteServer{*Endpoint::parse("::1", 8853), true, "dns.example"});
  const RouteServer address = ConfiguredServer::parse("tls://192.0.2.1")->server;
  CHECK(address == RouteServer{*Endpoint::parse("192.0.2.1", 853), true, ""});
  const RouteServer host = ConfiguredServer::parse("tls://dns.example")->server;
  CHECK(host == RouteServer{std::nullopt, true, "dns.example"});
}

TEST_CASE("a forwarder's addresses fill in its route without disowning what is cached") {
  const Config config = valid_config(forward_to("tls://dns.example:8853"));
  const Name zone = *Name::parse("lan");
  RuntimeFacts facts;
  const auto before = make_setup(config, Policy(), facts);
  facts.forwarders["dns.example"] = {*IpAddress::parse("192.0.2.1"), *IpAddress::parse("::1")};
  const auto after = make_setup(config, Policy(), facts);
  CHECK_FALSE(before->policy->route_for(zone)->servers.at(0).endpoint);
  CHECK(after->policy->route_for(zone)->servers.at(1).endpoint == *Endpoint::parse("::1", 8853));
  CHECK(after->policy->route_for(zone)->fingerprint ==
        before->policy->route_for(zone)->fingerprint);
}

TEST_CASE("a reload keeps the keys that need a restart, and names them") {
  const Config running = valid_config("");
  Config wanted = valid_config("server.threads = 2\ncache = {size = '64MiB', prefetch = false}");
  CHECK(keep_start_up_keys(running, wanted) == std::vector<std::string>{"server.threads"});
  CHECK(wanted.server.threads == 0);
  CHECK_FALSE(wanted.resolver.prefetch);
}

}  // namespace
}  // namespace anamed
