#include "daemon/dnstap/dnstap_config.h"

#include <fmt/core.h>
#include <sys/un.h>
#include <unistd.h>

namespace anamed {
namespace {

constexpr std::uint16_t default_dnstap_port = 6000;
constexpr std::size_t max_dnstap_identity_size = 255;

std::string own_host_name() {
  std::array<char, max_dnstap_identity_size + 1> name{};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

void read_dnstap_destination(const ConfigValue& section, DnstapSettings& settings) {
  const ConfigValue file = section["file"];
  const ConfigValue socket = section["socket"];
  const ConfigValue address = section["address"];
  file.read_path(settings.file);
  constexpr std::size_t longest_path = sizeof(sockaddr_un::sun_path) - 1;
  if (socket.read_path(settings.socket) && settings.socket.size() > longest_path) {
    socket.refuse(fmt::format("a socket's whole path has at most {} bytes; choose a shorter one",
                              longest_path));
  }
  if (Endpoint endpoint; address.read_endpoint(endpoint, default_dnstap_port)) {
    settings.address = endpoint;
  }
  if ((file && socket) || (address && (file || socket))) {
    (address ? address : socket).refuse("give only one of file, socket and address");
  }
  if (!socket && !address && (section["messages"] || section["identity"] || section["file-size"])) {
    file.required("\"anamed.dnstap\", or give socket or address");
  }
}

}  // namespace

DnstapSettings read_dnstap_settings(const ConfigValue& section) {
  DnstapSettings settings;
  read_dnstap_destination(section, settings);
  section["file-size"].read_size(settings.file_size, 1 << 20, std::uint64_t{1} << 40);
  if (settings.is_on()) settings.identity = own_host_name();
  const ConfigValue identity = section["identity"];
  if (identity.read(settings.identity) && settings.identity.size() > max_dnstap_identity_size) {
    identity.refuse(fmt::format("give at most {} bytes", max_dnstap_identity_size));
  }
  const ConfigValue messages = section["messages"];
  if (messages) settings.kinds.reset();
  for (const ConfigValue& item : messages.items()) {
    TappedKind kind{};
    if (item.read_choice(
            kind, {"client-query", "client-response", "resolver-query", "resolver-response"})) {
      settings.kinds.set(static_cast<std::size_t>(kind));
    }
  }
  return settings;
}

}  // namespace anamed
