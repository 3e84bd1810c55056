#include "daemon/config/server_config.h"

#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "base/text.h"
#include "base/text_file.h"
#include "daemon/config/config_file.h"
#include "net/https_defaults.h"
#include "net/quic_listener.h"

namespace anamed {
namespace {

constexpr std::uint16_t http_port = 80;

std::string environment_value(const char* name) {
  // Not secure_getenv, which hides every variable from a program that has a file capability. The
  // command line can name any folder anyway.
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

void read_listen(const ConfigValue& list, ListenProtocol protocol, std::uint16_t default_port,
                 std::vector<ListenAddress>& addresses) {
  for (const ConfigValue& item : list.items()) {
    Endpoint endpoint;
    if (!item.read_endpoint(endpoint, default_port)) continue;
    // QUIC is on UDP, so it may share its port with TLS or HTTP.
    const auto clashes = [&](const ListenAddress& other) {
      return other.endpoint == endpoint &&
             (other.protocol == ListenProtocol::dns ||
              (other.protocol == ListenProtocol::quic) == (protocol == ListenProtocol::quic));
    };
    if (protocol == ListenProtocol::quic && endpoint.port == dns_port) {
      item.refuse("DNS over QUIC may not use port 53 (RFC 9250 §4.1.1); use 853");
    } else if (std::ranges::any_of(addresses, clashes)) {
      item.refuse(endpoint.to_string() + " is given twice; remove one");
    }
    addresses.push_back({endpoint, protocol});
  }
}

void read_plain_http(const ConfigValue& section, ServerSettings& server) {
  const ConfigValue listen = section["http-listen"];
  read_listen(listen, ListenProtocol::http, http_port, server.listen);
  section["trusted-proxies"].read(server.proxies.http_proxies);
  if (!listen.items().empty() && section["trusted-proxies"].items().empty()) {
    listen.refuse(R"(it serves only proxies; name yours, as in trusted-proxies = ["127.0.0.1"])");
  }
}

void read_quic(const ConfigValue& list, ServerSettings& server) {
  const Status supported = QuicListener::check_support();
  if (!supported && !list.items().empty()) return list.refuse(supported.error());
  read_listen(list, ListenProtocol::quic, tls_port, server.listen);
}

void read_discovery(const ConfigValue& root, ServerSettings& server) {
  root["server"]["discovery"].read(server.allows_discovery);
  const ConfigValue value = root["tls"]["name"];
  Name name;
  if (!value.read(name)) return;
  // RFC 9462 §4
  if (name.is_root() || name.is_wildcard() || name.is_within(*Name::parse("resolver.arpa"))) {
    value.refuse(R"(give a host name that the certificate covers, such as "dns.example.net")");
  }
  server.tls_name = name;
}

void read_listeners(const ConfigValue& section, const ConfigValue& tls, ServerSettings& server) {
  const ConfigValue plain = section["listen"];
  if (!plain) {
    for (const char* loopback : {"127.0.0.1", "::1"}) {
      server.listen.push_back({*Endpoint::parse(loopback, dns_port)});
    }
  }
  read_listen(plain, ListenProtocol::dns, dns_port, server.listen);
  read_listen(tls["listen"], ListenProtocol::tls, tls_port, server.listen);
  read_listen(tls["https-listen"], ListenProtocol::https, https_port, server.listen);
  read_quic(tls["quic-listen"], server);
  read_plain_http(section, server);
  if (server.listen.empty() && plain.items().empty()) {
    plain.refuse("there is nowhere to listen; give an address such as \"127.0.0.1:53\"");
  }
}

void read_identity(const ConfigValue& section, Config& config) {
  ServerSettings& server = config.server;
  const ConfigValue certificate = section["certificate"];
  const ConfigValue private_key = section["private-key"];
  const ConfigValue key = section["key"];
  if (private_key && key) key.refuse("it is another name for tls.private-key; remove one of them");
  const bool is_needed =
      (private_key ? private_key : key).read_path(server.key_file) ||
      std::ranges::any_of(server.listen, [](const ListenAddress& address) {
        return address.protocol != ListenProtocol::dns && address.protocol != ListenProtocol::http;
      });
  if (is_needed) certificate.required("\"fullchain.pem\"");
  if (!certificate.read_path(server.certificate_file)) return;
  if (server.key_file.empty()) server.key_file = server.certificate_file;
  const auto identity = TlsIdentity::load(server.certificate_file, server.key_file);
  if (!identity) return refuse_optional(certificate, "tls.certificate", identity.error(), config);
  config.identity = *identity;
}

void read_allow(const ConfigValue& list, Config& config) {
  for (const char* prefix : {"127.0.0.0/8", "::1", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16",
                             "100.64.0.0/10", "169.254.0.0/16", "fc00::/7", "fe80::/10"}) {
    config.responder.allow.push_back(*Prefix::parse(prefix));
  }
  config.server.allows_on_link = !list;
  list.read_list(config.responder.allow, [&](const ConfigValue& item, Prefix& prefix) {
    std::string text;
    if (!item.read(text)) return false;
    if (!equals_ignoring_case(text, "on-link-ipv6")) return item.read(prefix);
    config.server.allows_on_link = true;
    return false;
  });
}

}  // namespace

void read_server(const ConfigValue& root, Config& config) {
  const ConfigValue section = root["server"];
  ServerSettings& server = config.server;
  read_listeners(section, root["tls"], server);
  read_identity(root["tls"], config);
  read_discovery(root, server);
  read_allow(section["allow"], config);
  section["trusted-routers"].read(config.responder.trusted_routers);
  section["proxy-protocol"].read(server.proxies.load_balancers);
  section["cookies"].read(config.responder.cookies);
  section["batch-delay"].read(server.delays_batches);
  section["udp-segmentation"].read(server.offloads_segmentation);
  section["threads"].read_integer(server.threads, 0, max_threads);
  server.state_folder = default_state_folder();
  section["state-dir"].read_path(server.state_folder);
  if (section["user"].read(server.user) && getpwnam(server.user.c_str()) == nullptr) {
    section["user"].refuse(
        fmt::format("there is no user \"{}\"; add it with useradd --system", server.user));
  }
}

std::string default_state_folder() {
  const std::string from_systemd = environment_value("STATE_DIRECTORY");
  if (!from_systemd.empty()) return from_systemd.substr(0, from_systemd.find(':'));
  if (geteuid() == 0) return system_state_folder;
  const std::string xdg = environment_value("XDG_STATE_HOME");
  if (xdg.starts_with('/')) return xdg + "/anamed";
  const std::string home = environment_value("HOME");
  return home.empty() ? system_state_folder : home + "/.local/state/anamed";
}

Result<std::string> configured_state_folder(const std::string& config_path) {
  std::string folder;
  if (config_path.empty()) return folder;
  const Result<std::string> text = read_text_file(config_path, max_config_size);
  if (!text) return text.error();
  const auto read_from = [&](std::string_view toml) {
    ConfigFile file(config_path, toml);
    return file.root()["server"]["state-dir"].read_path(folder);
  };
  if (read_from(*text)) return folder;
  const Status read = for_each_line(config_path, max_config_size, [&](auto line, std::size_t) {
    if (trim(line).starts_with("state-dir")) read_from(fmt::format("[server]\n{}", line));
  });
  if (!read) return read.error();
  return folder;
}

void override_listen(ServerSettings& server, const std::vector<Endpoint>& endpoints) {
  if (endpoints.empty()) return;
  std::erase_if(server.listen, [](const ListenAddress& address) {
    return address.protocol == ListenProtocol::dns;
  });
  for (const Endpoint& endpoint : endpoints) server.listen.push_back({endpoint});
}

}  // namespace anamed
