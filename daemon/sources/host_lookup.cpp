#include "daemon/sources/host_lookup.h"

#include <future>

#include "daemon/sources/https_download.h"

namespace anamed {

Result<std::vector<IpAddress>> wait_for_addresses(const ResolveHost& resolve, const Name& host,
                                                  Alarm& alarm) {
  using Addresses = Result<std::vector<IpAddress>>;
  const auto promise = std::make_shared<std::promise<Addresses>>();
  std::future<Addresses> future = promise->get_future();
  resolve(host, [promise](Addresses found) { promise->set_value(std::move(found)); });
  const Instant deadline = steady_clock_now() + download_stall_time;
  while (alarm.sleep(10ms) && steady_clock_now() < deadline) {
    if (future.wait_for(0s) == std::future_status::ready) return future.get();
  }
  return Error{"there was no answer in time"};
}

}  // namespace anamed
