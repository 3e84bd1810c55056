#pragma once

#include <memory>
#include <vector>

#include "resolver/resolver.h"
#include "responder/device_directory.h"
#include "responder/query_handler.h"
#include "responder/settings.h"
#include "responder/statistics.h"

namespace anamed {

inline constexpr std::size_t max_waiting_requests = 2048;
inline constexpr std::size_t max_waiting_per_client = 1536;  // A flood leaves room for others.

// All that lies between one thread's sockets and its resolver. Call it from that thread only, and
// destroy it before the resolver.
//
// Cached packets follow the cache's flushes and the wall clock's steps by themselves.
class Responder final : public QueryHandler {
 public:
  Responder(Resolver& resolver, Clock& clock, const Cache& cache, ResponderSettings settings);
  ~Responder() override;

  // Drops the cached packets, so call it with every Resolver::reconfigure.
  void reconfigure(ResponderSettings settings);
  void set_pause(BlockingPause pause);           // Ending it in time is up to the caller.
  void set_activity(ActivitySettings activity);  // What is turned off is forgotten.
  void set_devices(DeviceSettings devices);
  void set_failing_names(std::vector<Name> names);  // That setting alone; cached packets stay.

  std::size_t handle(IncomingQuery& query) override;
  bool is_allowed(const IpAddress& client) const override;

  ResponderStatistics statistics() const;
  // The latest `limit` of those with a sequence above `after`, oldest first.
  std::vector<RecentQuery> recent_queries(std::uint64_t after, std::size_t limit) const;
  TopLists top_lists() const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace anamed
