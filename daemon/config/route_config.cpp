#include "daemon/config/route_config.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/text.h"
#include "daemon/config/config_value.h"
#include "dns/rdata.h"
#include "dns/text_form.h"
#include "net/https_defaults.h"

namespace anamed {
namespace {

constexpr std::string_view tls_scheme = "tls://";
constexpr std::string_view https_scheme = "https://";
constexpr std::size_t max_forwarder_path_size = 1024;

// As a certificate has it: A-labels, with no final dot.
Result<std::string> parse_host_name(std::string_view text) {
  const Result<Name> name = parse_user_name(text);
  if (!name) return name.error();
  std::string host = name->to_host_name();
  const bool is_numeric = host.find_first_not_of("0123456789.") == std::string::npos;
  if (is_numeric ||
      host.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") != std::string::npos) {
    return Error{fmt::format(R"("{}" is neither an address nor a host name; write a server as )"
                             R"("tls://dns.example.net" or "tls://192.0.2.1:853#dns.example.net")",
                             text)};
  }
  return host;
}

Result<ConfiguredServer> parse_named_server(std::string_view text, std::uint16_t default_port) {
  const std::size_t colon = text.rfind(':');
  const Result<std::string> host = parse_host_name(text.substr(0, colon));
  if (!host) return host.error();
  const std::optional<std::uint64_t> port =
      colon == std::string_view::npos ? default_port : parse_unsigned(text.substr(colon + 1));
  if (!port || *port == 0 || *port > UINT16_MAX) {
    return Error{fmt::format("\"{}\" has no usable port; give one from 1 to 65535", text)};
  }
  return ConfiguredServer{{.uses_tls = true, .host = *host}, static_cast<std::uint16_t>(*port)};
}

Result<ConfiguredServer> parse_tls_server(std::string_view text, std::uint16_t default_port) {
  if (text.ends_with('/')) text.remove_suffix(1);
  const std::size_t hash = text.find('#');
  const Result<Endpoint> endpoint = Endpoint::parse(text.substr(0, hash), default_port);
  if (hash == std::string_view::npos) {
    if (!endpoint) return parse_named_server(text, default_port);
    return ConfiguredServer{{.endpoint = *endpoint, .uses_tls = true}};
  }
  if (!endpoint) return endpoint.error();
  const Result<std::string> host = parse_host_name(text.substr(hash + 1));
  if (!host) return host.error();
  return ConfiguredServer{{.endpoint = *endpoint, .uses_tls = true, .host = *host}};
}

Result<ConfiguredServer> parse_https_server(std::string_view text) {
  const std::size_t hash = std::min(text.find('#'), text.size());
  const std::size_t path_start = std::min(text.find_first_of("/?{"), hash);
  std::string_view authority = text.substr(0, path_start);
  std::string_view path = text.substr(path_start, hash - path_start);
  if (authority.find('@') != std::string_view::npos) {
    return Error{"a server's URL cannot hold a user or a password; remove all up to the @"};
  }
  // Queries go by POST, for which a template's variable expands to nothing: RFC 8484 §4.1.
  if (path.ends_with("{?dns}") || path.ends_with("{&dns}")) path = path.substr(0, path.rfind('{'));
  const auto is_plain = [](char each) { return each > ' ' && each < '\x7f' && each != '{'; };
  if (path.size() > max_forwarder_path_size || !std::ranges::all_of(path, is_plain) ||
      path.starts_with('?')) {
    return Error{fmt::format(R"({} is no usable path; write one such as "/dns-query", of at most )"
                             "{} characters, with %XX for any space or non-ASCII byte",
                             in_quotes(path), max_forwarder_path_size)};
  }
  Result<ConfiguredServer> parsed =
      parse_tls_server(std::string(authority).append(text.substr(hash)), https_port);
  if (parsed) parsed->server.http_path = path.empty() ? dns_query_path : path;
  return parsed;
}

// A prefix is a valid name too, but not one that anybody asks for.
Result<Name> parse_route_zone(std::string_view text) {
  const Result<Prefix> prefix = Prefix::parse(trim(text));
  if (!prefix) return parse_user_name(text);
  const std::size_t labels = 2 + prefix->length / (prefix->address.is_ipv6() ? 4 : 8);
  return Error{fmt::format(R"("{}" is an address range, not a zone; give its reverse zone, "{}")",
                           text, reverse_name(prefix->address).suffix(labels).to_string())};
}

ConfiguredRoute read_route(const ConfigValue& table, Route::Kind kind) {
  ConfiguredRoute route{.kind = kind};
  const ConfigValue servers = table["servers"].required("[\"192.168.1.1\"]");
  servers.read_list(route.servers, [](const ConfigValue& item, ConfiguredServer& server) {
    return item.read_parsed(server, ConfiguredServer::parse);
  });
  if (servers && servers.items().empty()) servers.refuse("it is empty; give at least one server");
  table["validate"].read(route.validates);
  if (kind == Route::Kind::stub && route.uses_tls()) {
    servers.refuse("a stub's servers are asked without TLS; use [[forward]] for a resolver");
  }
  return route;
}

}  // namespace

Result<ConfiguredServer> ConfiguredServer::parse(std::string_view text) {
  if (equals_ignoring_case(text.substr(0, tls_scheme.size()), tls_scheme)) {
    return parse_tls_server(text.substr(tls_scheme.size()), tls_port);
  }
  if (equals_ignoring_case(text.substr(0, https_scheme.size()), https_scheme)) {
    return parse_https_server(text.substr(https_scheme.size()));
  }
  const Result<Endpoint> endpoint = Endpoint::parse(text, dns_port);
  if (endpoint) return ConfiguredServer{{.endpoint = *endpoint}};
  if (text.find("://") == std::string_view::npos && !parse_host_name(text)) return endpoint.error();
  return Error{
      fmt::format("\"{}\" cannot be used; give an address for plain DNS, tls://HOST for DNS over "
                  "TLS, or https://HOST/PATH for DNS over HTTPS",
                  text)};
}

bool ConfiguredRoute::uses_tls() const {
  return std::ranges::any_of(servers, [](const auto& each) { return each.server.uses_tls; });
}

std::vector<ConfiguredRoute> read_routes(const ConfigValue& root) {
  std::vector<ConfiguredRoute> routes;
  std::map<Name, std::string> places;
  for (const Route::Kind kind : {Route::Kind::forward, Route::Kind::stub}) {
    for (const ConfigValue& table : root[kind == Route::Kind::stub ? "stub" : "forward"].items()) {
      ConfiguredRoute route = read_route(table, kind);
      const ConfigValue zone = table["zone"].required("\"corp.example.\"");
      if (!zone.read_parsed(route.zone, parse_route_zone)) continue;
      if (const auto [first, is_new] = places.emplace(route.zone, zone.place()); !is_new) {
        zone.refuse(fmt::format("{} has a route already, at {}; list all its servers there",
                                route.zone.to_string(), first->second));
      }
      routes.push_back(std::move(route));
    }
  }
  return routes;
}

}  // namespace anamed
