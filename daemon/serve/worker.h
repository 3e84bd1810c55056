#pragma once

#include "daemon/serve/burst_watch.h"
#include "daemon/serve/health_watch.h"
#include "daemon/serve/loop_thread.h"
#include "daemon/setup/resolver_stack.h"
#include "net/listeners.h"
#include "responder/responder.h"

namespace anamed {

class SharedCache;

// All that can change under a running worker.
struct WorkerSetup {
  std::shared_ptr<const ResolverSetup> resolver;
  ResponderSettings responder;
  std::shared_ptr<const TlsIdentity> identity;
  std::shared_ptr<const TlsTrust> trust;
  Proxies proxies;
};

// The same for every worker.
struct WorkerCommons {
  Cache& cache;
  DescriptorShares shares;
  std::atomic<Duration> clock_shift{};  // The sum of the wall clock's steps that have been noticed.
  // What a worker starts with, so that its first query is logged and grouped like any other.
  ActivitySettings activity;
  DeviceSettings devices;
  bool delays_batches = true;
  bool offloads_segmentation = true;
  // Called on a worker's thread. They must not wait.
  std::function<void()> on_trouble;      // While a resolver's health is bad, and once afterwards.
  std::function<void()> on_time_passed;  // The clock has stepped, or the worker has rested long.

  SharedCache* shared_cache = nullptr;
};

// A thread that answers queries on sockets of its own.
class Worker {
 public:
  // Made, used and destroyed on the worker's thread.
  struct Parts {
    Parts(EventLoop& loop, WorkerCommons& commons, const WorkerSetup& setup, ListenSockets sockets);

    std::shared_ptr<PoolServer> pool_server;  // With a shared cache.
    ResolverStack stack;
    Responder responder;
    Listeners listeners;
    TaskGroup own_questions;
    HealthWatch health_watch;
    BurstWatch burst_watch;
  };

  Worker(std::unique_ptr<EventLoop> loop, WorkerCommons& commons, const WorkerSetup& setup,
         ListenSockets sockets);
  ~Worker();

  bool is_waiting() const { return thread_.loop().is_waiting(); }  // For any thread.

  // These are for any other thread. All but the last wait for the worker.
  void reconfigure(const WorkerSetup& setup);
  template <typename Function>
  auto visit(Function function) const {
    return thread_.wait_for([&] { return function(*parts_); });
  }
  Answer resolve(const Request& request);
  void resolve(Request request, std::function<void(Answer)> then);  // Called on its thread.

 private:
  void set_transports(const WorkerSetup& setup);
  void on_clock_step(Duration step);

  LoopThread thread_;
  WorkerCommons& commons_;
  Duration clock_shift_{};
  std::unique_ptr<Parts> parts_;
};

}  // namespace anamed
