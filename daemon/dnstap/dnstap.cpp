#include "daemon/dnstap/dnstap.h"

#include <pthread.h>

#include "base/log.h"
#include "daemon/dnstap/frame_stream.h"

namespace anamed {
namespace {

constexpr Duration dnstap_batch_delay = 100ms;  // So that one wake-up serves many frames.
constexpr Duration dnstap_retry_interval = 1s;

}  // namespace

void Dnstap::configure(const DnstapSettings& settings) {
  if (settings == settings_) return;
  stop();
  settings_ = settings;
  if (!settings_.is_on()) return;
  queue_ = std::make_shared<FrameQueue>(settings_, counters_);
  writer_ = std::thread([this] { run(); });
}

void Dnstap::stop() {
  if (!queue_) return;
  queue_->alarm().stop();
  writer_.join();
  queue_.reset();
  problem_.clear();
}

std::string Dnstap::problem() const {
  const std::lock_guard held(problem_lock_);
  if (!problem_.empty() || !queue_ || !queue_->has_overflowed_lately()) return problem_;
  return "dnstap loses frames, as its reader or its disk is too slow; choose fewer dnstap.messages";
}

void Dnstap::set_problem(const Status& status) {
  const std::string problem = status ? "" : "dnstap loses frames: " + status.error().message;
  const std::lock_guard held(problem_lock_);
  if (std::exchange(problem_, problem) == problem) return;
  if (status) return log_line(LogLevel::info, "dnstap is written again");
  log_line(LogLevel::warning, "{}", problem);
}

void Dnstap::run() {
  pthread_setname_np(pthread_self(), "anamed-dnstap");
  Alarm& alarm = queue_->alarm();
  const std::unique_ptr<FrameOutput> output =
      settings_.file.empty() ? make_socket_output(settings_, alarm) : make_file_output(settings_);
  Bytes frames;
  for (bool is_first = true;; is_first = false) {
    const bool is_last = alarm.is_stopped();
    queue_->take(frames);
    if (frames.empty() && !is_first) {
      if (is_last) return;
      alarm.sleep(24h);
    } else {
      ByteView rest = frames;
      const Status status = output->write(rest);
      const std::size_t lost = count_whole_frames(rest);
      counters_.dropped += lost;
      counters_.written += count_whole_frames(frames) - lost;
      set_problem(status);
      if (is_last) return;
      const Instant retry = steady_clock_now() + (status ? 0s : dnstap_retry_interval);
      while (steady_clock_now() < retry && alarm.sleep(retry - steady_clock_now())) {
      }
    }
    if (!queue_->is_filling_up()) alarm.sleep(dnstap_batch_delay);
  }
}

}  // namespace anamed
