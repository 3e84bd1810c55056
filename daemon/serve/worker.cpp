#include "daemon/serve/worker.h"

#include "base/log.h"
#include "daemon/shared_cache/redis_link.h"

namespace anamed {
namespace {

// A smaller step lengthens no TTL by enough to be worth the cache.
constexpr Duration least_step_that_flushes = 5s;

}  // namespace

Worker::Parts::Parts(EventLoop& loop, WorkerCommons& commons, const WorkerSetup& setup,
                     ListenSockets sockets)
    : stack(loop, commons.cache, setup.resolver, commons.shares.upstream_sockets),
      responder(stack.resolver, loop, commons.cache, setup.responder),
      listeners(loop, responder, std::move(sockets),
                {.connections = commons.shares.client_connections,
                 .delays_batches = commons.delays_batches,
                 .offloads_segmentation = commons.offloads_segmentation}),
      health_watch(loop, stack.resolver, commons.on_trouble),
      burst_watch(
          loop, [this] { return stack.resolver.fetches_under_way(); },
          [this] { stack.resolver.release_spare_memory(); }) {
  stack.observed_network.before_sending([this] {
    health_watch.note_traffic();
    burst_watch.note_query();
  });
  responder.set_activity(commons.activity);
  responder.set_devices(commons.devices);
  if (commons.shared_cache != nullptr) {
    pool_server = std::make_shared<RedisLink>(loop, *commons.shared_cache);
    stack.resolver.share_cache(commons.shared_cache->pool(), *pool_server);
  }
}

Worker::Worker(std::unique_ptr<EventLoop> loop, WorkerCommons& commons, const WorkerSetup& setup,
               ListenSockets sockets)
    : thread_(std::move(loop)), commons_(commons) {
  thread_.loop().on_clock_step([this](Duration step) { on_clock_step(step); });
  thread_.loop().after_long_rest(commons.on_time_passed);
  thread_.start("anamed-worker");
  thread_.wait_for([&] {
    parts_ = std::make_unique<Parts>(thread_.loop(), commons, setup, std::move(sockets));
    set_transports(setup);
    parts_->stack.resolver.prime();
  });
}

Worker::~Worker() {
  thread_.wait_for([&] {
    parts_->stack.observed_network.before_sending({});
    parts_.reset();
  });
  thread_.stop();
}

void Worker::reconfigure(const WorkerSetup& setup) {
  visit([&](Parts& parts) {
    set_transports(setup);
    parts.stack.resolver.reconfigure(setup.resolver);
    parts.responder.reconfigure(setup.responder);
  });
}

void Worker::set_transports(const WorkerSetup& setup) {
  parts_->stack.network.set_trust(setup.trust);
  parts_->listeners.set_identity(setup.identity);
  parts_->listeners.set_proxies(setup.proxies);
  parts_->stack.observed_network.set_tap(setup.responder.tap);
}

Answer Worker::resolve(const Request& request) {
  Answer result;
  thread_.wait_until_done([&](const std::function<void()>& done) {
    resolve(request, [&result, done](Answer answer) {
      result = std::move(answer);
      done();
    });
  });
  return result;
}

void Worker::resolve(Request request, std::function<void(Answer)> then) {
  thread_.loop().post([this, asked = std::move(request), call = std::move(then)] {
    parts_->own_questions.add(parts_->stack.resolver.resolve(asked), call);
  });
}

// Each worker notices a step when it next wakes, and the first to do so acts for all.
void Worker::on_clock_step(Duration step) {
  commons_.on_time_passed();
  clock_shift_ += step;
  const Duration unnoticed = clock_shift_ - commons_.clock_shift.exchange(clock_shift_);
  if (unnoticed > -least_step_that_flushes) return;
  commons_.cache.flush_zone(NameView());
  log_line(LogLevel::warning, "the clock has stepped back by {} s, so the cache has been flushed",
           std::chrono::round<Ttl>(-unnoticed).count());
}

}  // namespace anamed
