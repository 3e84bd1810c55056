#include <fmt/core.h>
#include <sys/un.h>

#include <algorithm>

#include "base/address.h"
#include "base/text.h"
#include "daemon/shared_cache/settings.h"

namespace anamed {
namespace {

// RFC 3986 §2.1
std::optional<std::string> without_url_escapes(std::string_view text) {
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '%') {
      plain += text[at];
      continue;
    }
    const std::optional<Bytes> byte = from_hex(text.substr(at + 1, 2));
    if (!byte || byte->size() != 1) return std::nullopt;
    plain += as_text(*byte);
    at += 2;
  }
  return plain;
}

// As redis-cli reads it: a lone word is the password.
Status read_redis_login(std::string_view login, RedisUrl& url) {
  const std::size_t colon = login.find(':');
  const bool has_user = colon != std::string_view::npos;
  const auto user = without_url_escapes(has_user ? login.substr(0, colon) : "");
  const auto password = without_url_escapes(has_user ? login.substr(colon + 1) : login);
  if (!user || !password) return Error{"write a % in the user or the password as %25"};
  url.user = *user;
  url.password = *password;
  return {};
}

Status read_redis_database(std::string_view text, RedisUrl& url) {
  const std::optional<std::uint64_t> number = parse_unsigned(text.empty() ? "0" : text);
  if (!number || *number > UINT16_MAX)
    return Error{"only a database's number may follow the server, such as /1 or ?db=1"};
  url.database = static_cast<std::uint16_t>(*number);
  return {};
}

Status read_redis_host(std::string_view text, RedisUrl& url) {
  if (const Result<Endpoint> endpoint = Endpoint::parse(text, url.port)) {
    url.host = endpoint->address.to_string();
    url.port = endpoint->port;
    return {};
  }
  if (text.starts_with('[') && text.ends_with(']'))
    return read_redis_host(text.substr(1, text.size() - 2), url);
  const std::size_t colon = text.rfind(':');
  if (colon != std::string_view::npos) {
    const std::optional<std::uint64_t> port = parse_unsigned(text.substr(colon + 1));
    if (!port || *port == 0 || *port > UINT16_MAX) return Error{"its port must be from 1 to 65535"};
    url.port = static_cast<std::uint16_t>(*port);
  }
  url.host = to_lower(text.substr(0, colon));
  const auto is_of_host_name = [](char letter) {
    return is_digit(letter) || (letter >= 'a' && letter <= 'z') ||
           std::string_view("-._").find(letter) != std::string_view::npos;
  };
  if (url.host.find_first_not_of("0123456789.") == std::string::npos ||
      !std::ranges::all_of(url.host, is_of_host_name)) {
    return Error{"its host is neither a name nor an address; write it as redis://192.168.1.3:6379"};
  }
  return {};
}

Status read_redis_place(std::string_view place, bool is_socket, RedisUrl& url) {
  const std::string_view mark =
      is_socket || place.find('/') == std::string_view::npos ? "?db=" : "/";
  const std::size_t end = std::min(place.find(mark), place.size());
  const std::string_view server = place.substr(0, end);
  Status database =
      read_redis_database(place.substr(std::min(end + mark.size(), place.size())), url);
  if (!database) return database;
  if (!is_socket) return read_redis_host(server, url);
  // Some clients take ?password=. As part of the path, it would be shown in the log.
  if (server.find('?') != std::string_view::npos)
    return Error{"only ?db= may follow the path; put a password in password-file"};
  url.socket_path = server;
  if (server.starts_with('/') && server.size() < sizeof sockaddr_un{}.sun_path) return {};
  return Error{"give the socket's whole path, of up to 107 bytes: unix:///run/redis/redis.sock"};
}

}  // namespace

Result<RedisUrl> RedisUrl::parse(std::string_view text) {
  const std::size_t scheme_end = text.find("://");
  const std::string scheme = to_lower(text.substr(0, scheme_end));
  const bool is_socket = scheme == "unix";
  RedisUrl url{.uses_tls = scheme == "rediss" || scheme == "valkeys"};
  if (scheme_end == std::string_view::npos ||
      !(is_socket || url.uses_tls || scheme == "redis" || scheme == "valkey")) {
    return Error{"start it with redis://, with rediss:// for TLS, or with unix:// for a socket"};
  }
  std::string_view rest = text.substr(scheme_end + 3);
  const std::size_t login_end = is_socket ? rest.find("@/") : rest.rfind('@');
  if (login_end != std::string_view::npos && !(is_socket && rest.starts_with('/'))) {
    if (const Status read = read_redis_login(rest.substr(0, login_end), url); !read)
      return read.error();
    rest.remove_prefix(login_end + 1);
  }
  if (const Status read = read_redis_place(rest, is_socket, url); !read) return read.error();
  return url;
}

std::string RedisUrl::to_string() const {
  const std::string number = std::to_string(database);
  if (!socket_path.empty()) return "unix://" + socket_path + (database != 0 ? "?db=" + number : "");
  const bool is_ipv6 = host.find(':') != std::string::npos;
  return fmt::format("{}://{}:{}{}", uses_tls ? "rediss" : "redis",
                     is_ipv6 ? "[" + host + "]" : host, port, database != 0 ? "/" + number : "");
}

}  // namespace anamed
