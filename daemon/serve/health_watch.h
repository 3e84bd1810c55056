#pragma once

#include "net/event_loop.h"
#include "resolver/resolver.h"

namespace anamed {

// Runs a resolver's maintenance every few seconds, but only while it asks other servers or is in
// trouble. Nothing else can change its health, so an idle worker never wakes.
class HealthWatch {
 public:
  // `on_trouble` is called at each round with trouble, and at the first without.
  HealthWatch(EventLoop& loop, Resolver& resolver, std::function<void()> on_trouble);

  void note_traffic();

 private:
  void run_round();

  Resolver& resolver_;
  std::function<void()> on_trouble_;
  Timer timer_;
  bool had_traffic_ = false;
  bool had_trouble_ = false;
};

}  // namespace anamed
