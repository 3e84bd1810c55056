#pragma once

#include <memory>

#include "cache/cache.h"
#include "resolver/answer.h"
#include "resolver/async/task.h"
#include "resolver/network.h"
#include "resolver/settings.h"

namespace anamed {

// Totals since the start.
struct ResolverCounters {
  std::uint64_t queries_udp = 0;
  std::uint64_t queries_tcp = 0;
  std::uint64_t queries_tls = 0;
  std::uint64_t queries_https = 0;
  std::uint64_t timeouts = 0;
  std::uint64_t network_errors = 0;
  std::uint64_t unusable_replies = 0;
  std::uint64_t mismatched_replies = 0;  // Junk or forgeries.
  std::uint64_t merged_questions = 0;
  std::uint64_t refreshes = 0;
  std::uint64_t signature_checks = 0;
  std::uint64_t digests = 0;
  std::uint64_t hash_rounds = 0;
};

struct ResolverHealth {
  std::vector<Reason> warnings;  // uplink_down, port_intercepted and clock_behind, while they last.
  bool roots_unreachable = false;  // No hint has answered the latest priming.
  bool ipv6_unreachable = false;
  std::size_t servers_known = 0;
  std::size_t servers_down = 0;
};

struct Pool;
class PoolServer;
struct Services;

// One thread's resolver. Tasks that it has returned must end, or be destroyed, before it is.
class Resolver {
 public:
  Resolver(Network& network, Clock& clock, CacheSession& cache,
           std::shared_ptr<const ResolverSetup> setup);
  ~Resolver();

  // For questions from now on.
  void reconfigure(std::shared_ptr<const ResolverSetup> setup);

  // From now on a miss asks the pool's other nodes first. Both must outlive the resolver.
  void share_cache(Pool& pool, PoolServer& server);

  // Done on return if policy and the cache suffice. Otherwise it ends within 10 s.
  Task<Answer> resolve(Request request);

  // For a zone's primary, which needs the target's addresses without any siblings.
  Task<AnameTarget> follow_aname(Question target);

  // Asks the hints for the root's servers (RFC 8109) unless the cache has them. Resolution does not
  // wait for this, and starts it again when they expire.
  void prime();

  // Finds out whether what health() complains of has ended. Call it every few seconds.
  void run_maintenance();

  std::size_t fetches_under_way() const;
  // Frees what is kept only to make the next questions of a burst cheaper.
  void release_spare_memory();

  const ResolverCounters& counters() const;
  ResolverHealth health() const;

 private:
  std::unique_ptr<Services> services_;
};

}  // namespace anamed
