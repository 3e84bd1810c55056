#include "daemon/serve/service_manager.h"

#include <sys/socket.h>
#include <sys/un.h>

#include <algorithm>
#include <cstddef>
#include <cstdlib>

#include "base/text.h"
#include "net/descriptor.h"

namespace anamed {

void notify_service_manager(std::string_view state) {
  // Not secure_getenv, which hides the variable from a program that has a file capability.
  const char* variable = std::getenv("NOTIFY_SOCKET");
  const std::string_view path = variable != nullptr ? variable : "";
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() >= sizeof address.sun_path) return;
  path.copy(address.sun_path, path.size());
  if (path.starts_with('@')) address.sun_path[0] = '\0';  // The abstract namespace.
  // Kept open, so that the watchdog is fed even while descriptors have run out.
  static const Descriptor sender(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  sendto(sender.get(), state.data(), state.size(), MSG_DONTWAIT | MSG_NOSIGNAL,
         reinterpret_cast<const sockaddr*>(&address),
         static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size()));
}

std::optional<Ttl> watchdog_interval() {
  constexpr Ttl longest = 1h;
  const char* variable = std::getenv("WATCHDOG_USEC");
  const auto microseconds = variable != nullptr ? parse_unsigned(variable) : std::nullopt;
  if (!microseconds) return std::nullopt;
  return std::clamp(Ttl(static_cast<Ttl::rep>(*microseconds / 2'000'000)), Ttl(1), longest);
}

}  // namespace anamed
