#include "daemon/serve/pauses.h"

#include <fmt/core.h>

namespace anamed {

Pauses::Pauses(EventLoop& loop, std::function<void(const BlockingPause&)> on_change)
    : loop_(loop), on_change_(std::move(on_change)), timer_(loop, [this] { update(); }) {}

Status Pauses::pause(const Who& who, Duration duration) {
  if (ends_.size() >= max_pauses && !ends_.contains(who)) {
    return Error{fmt::format("{} clients are paused already; pause a whole prefix", max_pauses)};
  }
  ends_[who] = loop_.now() + duration;
  update();
  return {};
}

void Pauses::resume(const Who& who) {
  std::erase_if(ends_, [&](const auto& pause) { return !who || pause.first == who; });
  update();
}

void Pauses::end(const Who& who) {
  ends_.erase(who);
  update();
}

std::map<Pauses::Who, Duration> Pauses::remaining() const {
  std::map<Who, Duration> remaining;
  for (const auto& [who, end] : ends_) {
    if (end > loop_.now()) remaining[who] = end - loop_.now();
  }
  return remaining;
}

void Pauses::update() {
  std::erase_if(ends_, [&](const auto& pause) { return pause.second <= loop_.now(); });
  BlockingPause pause{.for_all = ends_.contains(std::nullopt)};
  Duration first_end = longest_pause;
  for (const auto& [who, end] : ends_) {
    if (who) pause.clients.push_back(*who);
    first_end = std::min(first_end, end - loop_.now());
  }
  timer_.stop();
  if (!ends_.empty()) timer_.start(first_end);
  on_change_(pause);
}

}  // namespace anamed
