#include "net/stream_server.h"

#include <cerrno>
#include <tuple>

#include "base/log.h"
#include "net/https_connection.h"
#include "net/socket_address.h"

namespace anamed {
namespace {

constexpr int accepts_per_wake_up = 32;
constexpr Duration accept_pause = 100ms;
constexpr Duration stream_time_slice = 1ms;  // Then UDP clients and timers get their turn.

}  // namespace

StreamServer::Acceptor::Acceptor(StreamServer& server, ListenSocket given)
    : socket(std::move(given)),
      watch(server.context_.loop, socket.descriptor.get(),
            [&server, this](Readiness) { server.accept_from(*this); }),
      reopen(server.context_.loop, [this] { watch.want({.readable = true}); }) {
  watch.want({.readable = true});
}

StreamServer::ConnectionSlot::ConnectionSlot(StreamServer& server, SlotNumber number)
    : idle_timer(server.context_.loop, [&server, number] { server.close_if_idle(number); }) {}

StreamServer::StreamServer(EventLoop& loop, QueryHandler& handler, const ListenerLimits& limits,
                           const Proxies& proxies, ListenerCounters& counters)
    : context_{loop, handler, limits, proxies, counters, reply_buffer_},
      serve_soon_(loop, [this] { serve_queue(); }),
      serve_after_polling_(loop, [this] { serve_soon_.schedule(); }),
      batch_delay_(limits.delays_batches) {
  loop.on_descriptor_shortage([this] { return shed(Need::slot); });
}

StreamServer::~StreamServer() { context_.loop.on_descriptor_shortage({}); }

void StreamServer::listen_on(ListenSocket socket) {
  acceptors_.emplace_back(*this, std::move(socket));
}

void StreamServer::accept_from(Acceptor& acceptor) {
  for (int count = 0; count < accepts_per_wake_up; ++count) {
    SocketAddress peer{};
    socklen_t size = sizeof peer;
    Descriptor socket(
        accept4(acceptor.socket.descriptor.get(), &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (socket) {
      admit(std::move(socket), {endpoint_of(peer.any), acceptor.socket.transport},
            acceptor.socket.is_plain_http);
      continue;
    }
    // A shortage is reported even if nobody waits, and only the first time round somebody does.
    const int error_number = errno;
    if (count > 0 || error_number == EAGAIN || error_number == ECONNABORTED) return;
    log_line(
        LogLevel::warning, "cannot accept a connection on {}: {}{}",
        acceptor.socket.endpoint.to_string(), describe_errno(error_number),
        is_descriptor_shortage(error_number) ? "; raise the limit (ulimit -n, LimitNOFILE=)" : "");
    if (is_descriptor_shortage(error_number) && shed(Need::slot)) continue;
    acceptor.watch.want({});
    acceptor.reopen.start(accept_pause);
    return;
  }
}

void StreamServer::admit(Descriptor socket, const Client& client, bool is_plain_http) {
  ++context_.counters.connections_accepted;
  const bool is_https = client.transport == ClientTransport::https;
  const IpAddress& sender = client.endpoint.address;
  const bool is_load_balancer = !is_plain_http && context_.proxies.is_load_balancer(sender);
  const bool is_http_proxy = is_https && context_.proxies.is_http_proxy(sender);
  const bool is_stranger = !is_load_balancer && !is_http_proxy &&
                           (is_plain_http || !context_.handler.is_allowed(sender));
  if (slots_.size() >= context_.limits.connections &&
      !shed(is_stranger ? Need::slot_for_stranger : Need::slot)) {
    ++context_.counters.connections_shed;
    return;
  }
  std::unique_ptr<TlsSession> tls;
  if (client.transport != ClientTransport::tcp && !is_plain_http) {
    if (identity_) tls = TlsSession::accept(*identity_, is_https);
    if (!tls) return;
  }

  const SlotNumber number = ++last_slot_;
  NewConnection parts{context_,
                      client,
                      std::move(socket),
                      std::move(tls),
                      [this, number] { enqueue(number); },
                      is_load_balancer};
  ConnectionSlot& slot = slots_.try_emplace(number, *this, number).first->second;
  slot.connection =
      is_https ? make_https_connection(std::move(parts)) : make_dns_connection(std::move(parts));
  assign_to_client(slot, is_stranger);
  ++context_.counters.connections_open;
  close_if_idle(number);
}

void StreamServer::assign_to_client(ConnectionSlot& slot, bool is_stranger) {
  slot.client = slot.connection->client().endpoint.address;
  slot.slots_of_client = &++slots_by_client_[slot.client];
  slot.is_stranger = is_stranger;
}

void StreamServer::release_from_client(const ConnectionSlot& slot) {
  if (--*slot.slots_of_client == 0) slots_by_client_.erase(slot.client);
}

void StreamServer::enqueue(SlotNumber number) {
  if (std::exchange(slots_.at(number).is_queued, true)) return;
  queue_.push_back(number);
  if (!serve_after_polling_.is_running()) serve_soon_.schedule();
}

void StreamServer::serve_queue() {
  serve_after_polling_.start(0s);  // While it runs, newcomers cannot begin a second slice.
  const Instant end = context_.loop.now() + stream_time_slice;
  context_.queries = context_.answered_at_once = 0;
  while (!queue_.empty()) {
    const SlotNumber number = queue_.front();
    queue_.pop_front();
    if (const auto slot = slots_.find(number); slot != slots_.end()) serve(number, slot->second);
    if (!queue_.empty() && context_.loop.now() >= end) return;
  }
  serve_after_polling_.stop();
  if (context_.queries > 0)
    batch_delay_.pause_after({context_.queries, context_.answered_at_once}, context_.loop.now());
}

void StreamServer::serve(SlotNumber number, ConnectionSlot& slot) {
  slot.is_queued = false;
  being_served_ = &slot;
  const bool goes_on = slot.connection->take_turn();
  being_served_ = nullptr;
  if (const IpAddress& client = slot.connection->client().endpoint.address; client != slot.client) {
    release_from_client(slot);
    assign_to_client(slot, !context_.handler.is_allowed(client));
  }
  goes_on ? account_for_memory(slot) : close(number);
}

void StreamServer::account_for_memory(ConnectionSlot& slot) {
  memory_ -= std::exchange(slot.memory, slot.connection->memory());
  memory_ += slot.memory;
  while (memory_ > context_.limits.buffered_bytes) shed(Need::memory);
}

// The timer is not moved at each query; when it fires, it is set for the time that is left.
void StreamServer::close_if_idle(SlotNumber number) {
  ConnectionSlot& slot = slots_.at(number);
  const ClientConnection& connection = *slot.connection;
  const bool is_plain = connection.client().transport == ClientTransport::tcp;
  const Duration left = connection.time_left(is_plain ? context_.limits.idle_time
                                                      : context_.limits.encrypted_idle_time);
  if (left > 0s) return slot.idle_timer.start(left);
  ++context_.counters.connections_timed_out;
  close(number);
}

// Strangers go first, then the client with the most connections, and of those the idlest.
bool StreamServer::shed(Need need) {
  const auto rank = [now = context_.loop.now()](const ConnectionSlot& slot) {
    return std::tuple(slot.is_stranger, *slot.slots_of_client, !slot.connection->awaits_answers(),
                      now - slot.connection->last_active());
  };
  const std::pair<const SlotNumber, ConnectionSlot>* victim = nullptr;
  for (const auto& entry : slots_) {
    const ConnectionSlot& slot = entry.second;
    if (&slot == being_served_ || (need == Need::slot_for_stranger && !slot.is_stranger) ||
        (need == Need::memory && slot.memory == 0)) {
      continue;
    }
    if (victim == nullptr ||
        std::tuple(rank(slot), victim->first) > std::tuple(rank(victim->second), entry.first)) {
      victim = &entry;
    }
  }
  if (victim == nullptr) return false;
  log_line(LogLevel::warning, "closing a connection from {} to make room: it has {} of {} open",
           victim->second.client.to_string(), *victim->second.slots_of_client, slots_.size());
  ++context_.counters.connections_shed;
  close(victim->first);
  return true;
}

void StreamServer::close(SlotNumber number) {
  const ConnectionSlot& slot = slots_.at(number);
  memory_ -= slot.memory;
  release_from_client(slot);
  slots_.erase(number);
  --context_.counters.connections_open;
}

}  // namespace anamed
