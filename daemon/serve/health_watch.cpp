#include "daemon/serve/health_watch.h"

#include <utility>

namespace anamed {
namespace {

constexpr Duration health_round_interval = 5s;

}  // namespace

HealthWatch::HealthWatch(EventLoop& loop, Resolver& resolver, std::function<void()> on_trouble)
    : resolver_(resolver),
      on_trouble_(std::move(on_trouble)),
      timer_(loop, [this] { run_round(); }) {}

void HealthWatch::note_traffic() {
  had_traffic_ = true;
  if (!timer_.is_running()) timer_.start(health_round_interval);
}

// The round after the last traffic sees how that has ended.
void HealthWatch::run_round() {
  const bool had_traffic = std::exchange(had_traffic_, false);
  resolver_.run_maintenance();
  const ResolverHealth health = resolver_.health();
  const bool has_trouble = health.roots_unreachable || !health.warnings.empty();
  if (std::exchange(had_trouble_, has_trouble) || has_trouble) on_trouble_();
  if (had_traffic || has_trouble) timer_.start(health_round_interval);
}

}  // namespace anamed
