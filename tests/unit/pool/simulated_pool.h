#pragma once

#include <map>

#include "cache/pool/pool.h"
#include "resolver/pool_server.h"
#include "tests/unit/resolver/scenery.h"

namespace anamed::test {

// It keeps everything for ever, as a server that replays would.
class SimulatedPoolServer final : public PoolServer {
 public:
  explicit SimulatedPoolServer(Clock& clock) : clock_(clock) {}

  bool takes_requests() override { return true; }
  bool takes_records() override { return true; }

  void ask(const Request& request, std::shared_ptr<Slot<Reply>> slot) override {
    Reply reply{.waited = delay};
    for (const std::string& key : request.keys)
      reply.values.push_back(values.contains(key) ? values[key] : Bytes());
    const auto& chain = ranges[request.ranges_key];
    for (const std::string& position : request.positions) {
      const auto after = chain.upper_bound(position);
      if (after != chain.begin()) reply.ranges.push_back(std::prev(after)->second);
      if (!chain.empty()) reply.ranges.push_back(chain.rbegin()->second);
    }
    if (!request.lease_key.empty()) {
      reply.is_lease_taken = leases_[request.lease_key] > clock_.now();
      if (!reply.is_lease_taken) leases_[request.lease_key] = clock_.now() + lease_time;
    }
    replies_.push_back(clock_.after(delay, [slot, reply] { slot->fill(reply); }));
  }

  void put(const std::string& key, ByteView value, Ttl /*ttl*/) override {
    values[key].assign(value.begin(), value.end());
  }

  void put_range(const std::string& key, const std::string& position, const std::string& /*next*/,
                 ByteView value, Ttl /*ttl*/) override {
    ranges[key][position].assign(value.begin(), value.end());
  }

  Duration delay = 100us;
  std::map<std::string, Bytes> values;
  std::map<std::string, std::map<std::string, Bytes>> ranges;

 private:
  Clock& clock_;
  std::map<std::string, Instant> leases_;
  std::vector<PendingPointer> replies_;
};

// A resolver with a cache and a wall clock of its own, on the world's network.
class PoolNode final : public Clock {
 public:
  PoolNode(World& world, PoolServer& server, std::string secret = std::string(32, 's'))
      : pool(std::move(secret), 5ms),
        setup{world.settings(), world.anchors(), std::make_shared<const Policy>()},
        world_(world) {
    resolver_.share_cache(pool, server);
  }

  Instant now() const override { return world_.clock.now(); }
  UnixTime wall() const override { return world_.clock.wall() + lead_; }
  PendingPointer after(Duration delay, std::function<void()> callback) override {
    return world_.clock.after(delay, std::move(callback));
  }

  void set_clock_ahead(Ttl lead) { pool.clock_lead = lead_ = lead; }
  void reload() { resolver_.reconfigure(std::make_shared<const ResolverSetup>(setup)); }

  Response ask(std::string_view question, const AskOptions& options = {}) {
    const Instant began = now();
    Answer answer = world_.run(resolver_.resolve({.question = question_of(question),
                                                  .dnssec_ok = options.dnssec_ok,
                                                  .checking_disabled = options.checking_disabled,
                                                  .refresh = options.refresh}));
    return {std::move(answer), now() - began, {}};
  }

  void apply(const Flush& flush) {
    if (!pool.flushes.add(flush, wall(), now())) return;
    flush.is_of_zone ? cache_.flush_zone(flush.name) : cache_.flush_name(flush.name);
  }

  Pool pool;
  ResolverSetup setup;

 private:
  World& world_;
  Ttl lead_{};
  Cache cache_{{}};
  CacheSession session_{cache_};
  Resolver resolver_{world_.network, *this, session_, std::make_shared<const ResolverSetup>(setup)};
};

}  // namespace anamed::test
