#include "daemon/dnstap/frame_queue.h"

namespace anamed {
namespace {

constexpr std::size_t dnstap_queue_high_water = max_dnstap_queue_size / 8;
constexpr Duration overflow_memory = 1min;

}  // namespace

FrameQueue::FrameQueue(const DnstapSettings& settings, DnstapCounters& counters)
    : encoder_(settings.identity), kinds_(settings.kinds), counters_(counters) {}

void FrameQueue::on_client_query(const ClientExchange& exchange, ByteView message) {
  if (!wants(TappedKind::client_query)) return;
  push(encoder_.encode(exchange, {message}));
}

void FrameQueue::on_client_response(const ClientExchange& exchange, ByteView message,
                                    Duration waited) {
  if (!wants(TappedKind::client_response)) return;
  push(encoder_.encode(exchange, {message, waited}));
}

void FrameQueue::on_upstream_query(const Destination& server, bool is_forwarder, ByteView message) {
  if (!wants(TappedKind::resolver_query)) return;
  push(encoder_.encode(server, is_forwarder, {message}));
}

void FrameQueue::on_upstream_response(const Destination& server, bool is_forwarder,
                                      ByteView message, Duration waited) {
  if (!wants(TappedKind::resolver_response)) return;
  push(encoder_.encode(server, is_forwarder, {message, waited}));
}

void FrameQueue::push(ByteView payload) {
  std::size_t before = 0;
  const std::size_t size = sizeof(std::uint32_t) + payload.size();
  {
    const std::lock_guard held(lock_);
    before = waiting_.size();
    if (before + size > max_dnstap_queue_size) {
      ++counters_.dropped;
      latest_overflow_ = steady_clock_now();
      return;
    }
    waiting_.reserve(max_dnstap_queue_size);  // Its pages cost nothing until they are used.
    append_u32(waiting_, static_cast<std::uint32_t>(payload.size()));
    append_bytes(waiting_, payload);
  }
  if (before == 0 || (before < dnstap_queue_high_water && before + size >= dnstap_queue_high_water))
    alarm_.wake();
}

void FrameQueue::take(Bytes& frames) {
  frames.clear();
  const std::lock_guard held(lock_);
  waiting_.swap(frames);
}

bool FrameQueue::is_filling_up() const {
  const std::lock_guard held(lock_);
  return waiting_.size() >= dnstap_queue_high_water;
}

bool FrameQueue::has_overflowed_lately() const {
  const std::lock_guard held(lock_);
  return latest_overflow_ && steady_clock_now() - *latest_overflow_ < overflow_memory;
}

}  // namespace anamed
