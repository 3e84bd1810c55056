#include "net/descriptor.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "base/text.h"

namespace anamed {

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

DescriptorShares share_descriptors(std::size_t threads) {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return {};
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  if (setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;

  constexpr std::size_t least_share = 4;
  const std::size_t kept_back = 32 + 16 * threads;  // Files, loops and listeners.
  const auto allowed = static_cast<std::size_t>(std::min<rlim_t>(limit.rlim_cur, SIZE_MAX));
  const std::size_t spare = allowed > kept_back ? allowed - kept_back : 0;
  const std::size_t each = spare / std::max<std::size_t>(threads, 1);
  return {.client_connections = std::clamp(each / 3, least_share, max_client_connections),
          .upstream_sockets = std::clamp(each - each / 3, least_share, max_upstream_sockets)};
}

bool is_descriptor_shortage(int error_number) {
  return error_number == EMFILE || error_number == ENFILE;
}

std::string describe_errno(int error_number) {
  return to_lower(std::generic_category().message(error_number));
}

}  // namespace anamed
