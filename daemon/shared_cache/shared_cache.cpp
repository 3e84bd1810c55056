#include "daemon/shared_cache/shared_cache.h"

#include <algorithm>

#include "base/log.h"
#include "daemon/shared_cache/flush_channel.h"

namespace anamed {
namespace {

constexpr Duration redis_patience_at_start = 250ms;

}  // namespace

SharedCache::SharedCache(SharedCacheSettings settings, std::unique_ptr<EventLoop> loop)
    : settings_(std::move(settings)),
      pool_(settings_.secret, settings_.timeout),
      thread_(std::move(loop)) {}

Result<std::unique_ptr<SharedCache>> SharedCache::start(const SharedCacheSettings& settings,
                                                        Cache& cache,
                                                        const std::string& state_folder,
                                                        const BootstrapSettings& bootstrap) {
  Result<std::unique_ptr<EventLoop>> loop = EventLoop::create();
  if (!loop) return loop.error();
  std::unique_ptr<SharedCache> shared(new SharedCache(settings, std::move(*loop)));
  SharedCache& self = *shared;
  const auto on_in_step = [&self](const IpAddress& server) {
    {
      const std::lock_guard lock(self.mutex_);
      self.server_ = server;
    }
    self.is_in_step_ = true;
    self.report(&self, {});
    self.has_tried_ = true;
  };
  const auto on_failure = [&self](const std::string& cause) {
    self.is_in_step_ = false;
    self.report(&self, {cause});
    self.has_tried_ = true;
  };
  const FlushChannel::Hooks hooks{on_in_step, on_failure, [&self] { ++self.foreign_flushes_; }};
  self.thread_.start("anamed-pool");
  self.thread_.wait_for([&] {
    self.channel_ = std::make_unique<FlushChannel>(
        self.thread_.loop(),
        FlushChannel::Parts{self.settings_, self.pool_, cache, state_folder, bootstrap, hooks});
  });
  constexpr Duration step = 1ms;
  for (Duration waited{}; !self.has_tried_ && waited < redis_patience_at_start; waited += step)
    std::this_thread::sleep_for(step);
  return shared;
}

SharedCache::~SharedCache() {
  thread_.wait_for([this] { channel_.reset(); });
  thread_.stop();
}

bool SharedCache::flush(NameView name, bool is_of_zone) {
  return thread_.wait_for([&] { return channel_->flush(name, is_of_zone); });
}

IpAddress SharedCache::server() const {
  const std::lock_guard lock(mutex_);
  return server_;
}

void SharedCache::report(const void* link, Trouble trouble) {
  const std::lock_guard lock(mutex_);
  const bool was_well = troubles_.empty();
  if (trouble.cause.empty()) {
    if (troubles_.erase(link) > 0 && troubles_.empty())
      log_line(LogLevel::info, "the shared cache at {} is back", settings_.url.to_string());
    return;
  }
  if (was_well) {
    log_line(LogLevel::warning, "the shared cache at {} fails: {}", settings_.url.to_string(),
             trouble.cause);
  }
  troubles_[link] = std::move(trouble);
}

SharedCacheUsage SharedCache::usage() const {
  const std::lock_guard lock(mutex_);
  const auto stops_lookups = [](const auto& each) { return each.second.stops_lookups; };
  SharedCacheUsage usage{.is_on = true,
                         .server = settings_.url.to_string(),
                         .is_up = is_in_step_ && std::ranges::none_of(troubles_, stops_lookups),
                         .hits = pool_.hits,
                         .misses = pool_.misses,
                         .failures = pool_.failures,
                         .taken = pool_.taken,
                         .written = pool_.written,
                         .dropped = pool_.dropped,
                         .bad = pool_.bad,
                         .foreign = pool_.foreign,
                         .outdated = pool_.outdated,
                         .flushes = foreign_flushes_};
  if (const auto own = troubles_.find(this); own != troubles_.end()) {
    usage.problem = own->second.cause;
  } else if (!troubles_.empty()) {
    usage.problem = troubles_.begin()->second.cause;
  } else if (!is_in_step_) {
    usage.problem = "it has not replied yet";
  }
  return usage;
}

}  // namespace anamed
