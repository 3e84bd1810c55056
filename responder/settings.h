#pragma once

#include <memory>
#include <vector>

#include "base/address.h"
#include "base/time.h"
#include "policy/policy.h"
#include "resolver/nat64.h"

namespace anamed {

class MessageTap;
class Forecast;
class QueryQueue;
class RateLimiter;
class ReplySignal;

// What a responder remembers of single queries. Counters are always kept.
struct ActivitySettings {
  bool recent_queries = false;
  bool top_lists = false;
  QueryQueue* queue = nullptr;  // To the query log on disk. It outlives the responder.

  bool operator==(const ActivitySettings&) const = default;
};

// docs/pool.md describes each of these.
struct RateLimitSettings {
  enum class Action : std::uint8_t { refuse, drop };

  std::uint32_t queries_per_second = 0;  // 0 for no limit.
  std::uint32_t burst = 0;
  std::uint8_t ipv4_prefix = 32;
  std::uint8_t ipv6_prefix = 64;
  Action action = Action::refuse;
  std::vector<Prefix> exempt;

  bool operator==(const RateLimitSettings&) const = default;
};

// docs/configuration.md describes each of these.
struct ResponderSettings {
  std::vector<Prefix> allow;            // With the on-link prefixes filled in.
  std::vector<Prefix> trusted_routers;  // Their ECS and MAC options name the real client.
  std::shared_ptr<const Policy> policy;
  std::size_t packet_cache_size = std::size_t{64}
                                  << 20;  // For this thread, at most; 0 keeps nothing.
  std::vector<Dns64Settings> dns64;       // The resolver's.
  std::shared_ptr<Forecast> forecast;  // All threads share it. Null when nothing is fetched ahead.
  bool cookies = true;
  bool log_queries = false;
  Duration idle_time = 10s;  // The listeners', for edns-tcp-keepalive.
  Duration encrypted_idle_time = 30s;

  std::vector<Name> failing_names;  // Those of health checks, while the node drains.
  // All threads share these. Each is null while it is off.
  std::shared_ptr<RateLimiter> rate_limiter;
  std::shared_ptr<MessageTap> tap;
  ReplySignal* reply_signal = nullptr;  // It outlives the responder.
};

// Whose queries no list applies to for now.
struct BlockingPause {
  bool for_all = false;
  std::vector<Prefix> clients;
};

}  // namespace anamed
