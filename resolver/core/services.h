#pragma once

#include "resolver/core/clock_recovery.h"
#include "resolver/core/failure_cache.h"
#include "resolver/core/in_flight.h"
#include "resolver/core/report_allowance.h"
#include "resolver/core/server_stats.h"
#include "resolver/core/shared_queries.h"
#include "resolver/core/uplink_state.h"
#include "resolver/resolver.h"

namespace anamed {

struct PoolAccess;

// What all of one thread's resolutions share.
struct Services {
  Network& network;
  Clock& clock;
  CacheSession& cache;
  std::shared_ptr<const ResolverSetup> setup;
  std::uint64_t cache_generation = cache.cache().generation();
  VerifierPointer verifier = make_verifier();
  ResolverCounters counters;
  ServerStats servers;
  FailureCache failures;
  Uplink uplink;
  ClockRecovery clock_recovery{cache.cache()};
  ClockCheck clock_check;
  // For each route to the LAN whose DS is unknown: until when its answers wait for that.
  std::unordered_map<Name, Instant, NameHash> lan_proof_deadlines;
  ReportAllowance error_reports;
  InFlightTable in_flight_table;
  SharedQueries shared_queries;
  std::shared_ptr<PoolAccess> pool;  // Null without a shared cache.
  // Last, so that their tasks are cancelled while the rest is still there.
  TaskGroup background;
  TaskGroup background_validations;
};

}  // namespace anamed
