#pragma once

#include <map>

#include "net/event_loop.h"
#include "responder/settings.h"

namespace anamed {

inline constexpr std::size_t max_pauses = 1000;
inline constexpr Duration longest_pause = std::chrono::days{30};

// For whom blocking is paused, and until when.
class Pauses {
 public:
  using Who = std::optional<Prefix>;  // Nothing stands for everyone.

  Pauses(EventLoop& loop, std::function<void(const BlockingPause&)> on_change);

  Status pause(const Who& who, Duration duration);
  void resume(const Who& who);  // For everyone, that ends each client's own pause too.
  void end(const Who& who);     // That one pause alone.
  std::map<Who, Duration> remaining() const;

 private:
  void update();

  EventLoop& loop_;
  std::function<void(const BlockingPause&)> on_change_;
  std::map<Who, Instant> ends_;
  Timer timer_;
};

}  // namespace anamed
