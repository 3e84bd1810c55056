#include "daemon/sources/alarm.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <array>

namespace anamed {

Alarm::Alarm() : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {}

bool Alarm::sleep(Duration most) { return sleep(most, -1, 0); }

bool Alarm::sleep(Duration most, int descriptor, short events) {
  std::array<pollfd, 2> wanted{{{event_.get(), POLLIN, 0}, {descriptor, events, 0}}};
  const auto milliseconds =
      std::chrono::ceil<std::chrono::milliseconds>(std::max(most, Duration())).count();
  eventfd_t wakes = 0;
  if (!is_stopped_ && poll(wanted.data(), wanted.size(), static_cast<int>(milliseconds)) > 0)
    eventfd_read(event_.get(), &wakes);
  return !is_stopped_;
}

void Alarm::wake() const { eventfd_write(event_.get(), 1); }

void Alarm::stop() {
  is_stopped_ = true;
  wake();
}

}  // namespace anamed
