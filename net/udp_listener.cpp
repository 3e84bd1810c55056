#include "net/udp_listener.h"

#include <algorithm>

#include "net/proxy_protocol.h"

namespace anamed {

class UdpListener::Late final : public LateReply {
 public:
  Late(std::weak_ptr<UdpListener> listener, const ReturnPath& path)
      : listener_(std::move(listener)), path_(path) {}

  void send(ByteView message) override {
    if (const auto listener = std::exchange(listener_, {}).lock()) {
      listener->send_late(path_, message);
    }
  }

 private:
  std::weak_ptr<UdpListener> listener_;
  ReturnPath path_;
};

class UdpListener::Query final : public IncomingQuery {
 public:
  Query(UdpListener& listener, const ReturnPath& path) : listener_(listener), path_(path) {}

  std::unique_ptr<LateReply> defer() override {
    return std::make_unique<Late>(listener_.weak_from_this(), path_);
  }

  std::optional<Endpoint> asked_endpoint() const override {
    const Endpoint& bound = listener_.endpoint_;
    return Endpoint{asked_address(path_).value_or(bound.address).unmapped(), bound.port};
  }

 private:
  UdpListener& listener_;
  const ReturnPath& path_;
};

UdpListener::UdpListener(EventLoop& loop, QueryHandler& handler, ListenSocket socket,
                         const ListenerLimits& limits, const Proxies& proxies,
                         ListenerCounters& counters)
    : loop_(loop),
      handler_(handler),
      proxies_(proxies),
      counters_(counters),
      socket_(std::move(socket.descriptor)),
      endpoint_(socket.endpoint),
      is_wildcard_(socket.endpoint.address.is_unspecified()),
      watch_(loop, socket_.get(), [this](Readiness) { on_readable(); }),
      flush_late_replies_(loop, [this] { flush(late_replies_); }),
      batch_delay_(limits.delays_batches),
      replies_(socket_, limits.offloads_segmentation),
      late_replies_(socket_, limits.offloads_segmentation) {
  expect_query(0);
  watch_.want({.readable = true});
}

void UdpListener::expect_query(std::size_t index) {
  QuerySlot& slot = slots_[index];
  slot.path.control_size = is_wildcard_ ? slot.path.control.size() : 0;
  slot.vector = {slot.bytes.data(), slot.bytes.size()};
  headers_[index] = {};
  slot.path.describe(headers_[index].msg_hdr, slot.vector);
}

void UdpListener::on_readable() {
  for (std::size_t batch = 0; batch < batches_per_wake_up; ++batch) {
    const std::size_t room = slots_in_use_;
    const int received =
        recvmmsg(socket_.get(), headers_.data(), static_cast<unsigned>(room), 0, nullptr);
    if (received <= 0) return;
    loop_.refresh_time();
    const auto count = static_cast<std::size_t>(received);
    for (std::size_t index = 0; index < count; ++index) answer(index);
    const BatchDelay::Batch done{count, replies_.size(), count == room};
    flush(replies_);
    batch_delay_.pause_after(done, loop_.now());
    if (count < room) return;  // The socket is empty; asking again would only say so.
    // Slots come into use as the load asks for them.
    while (slots_in_use_ < std::min(2 * room, batch_size)) expect_query(slots_in_use_++);
  }
}

void UdpListener::answer(std::size_t index) {
  QuerySlot& slot = slots_[index];
  const mmsghdr& received = headers_[index];
  forget_interface(received.msg_hdr);
  slot.path.control_size = received.msg_hdr.msg_controllen;

  Query query(*this, slot.path);
  query.message = {slot.bytes.data(), received.msg_len};
  query.client.endpoint = endpoint_of(slot.path.client.any);
  query.reply = replies_.room();
  const bool is_direct = proxies_.load_balancers.empty() && !has_proxy_signature(query.message);
  if (is_direct || take_proxy_header(query)) {
    if (const std::size_t size = handler_.handle(query)) replies_.add(slot.path, size);
  }
  expect_query(index);
}

bool UdpListener::take_proxy_header(IncomingQuery& query) {
  const IpAddress sender = query.client.endpoint.address;
  const bool is_expected = proxies_.is_load_balancer(sender);
  if (!is_expected && !has_proxy_signature(query.message)) return true;
  const auto header = is_expected ? parse_proxy_header(query.message) : ProxyFault::unexpected;
  if (!header) {
    ++counters_.proxy_errors;
    log_proxy_fault(sender, header.error());
    return false;
  }
  query.message = query.message.subspan(header->size);
  if (header->client) query.client.endpoint = *header->client;
  query.client.is_load_balancer = !header->client;
  return true;
}

void UdpListener::send_late(const ReturnPath& path, ByteView message) {
  if (message.size() > edns_udp_size) {
    ++counters_.udp_replies_dropped;
    return;
  }
  std::ranges::copy(message, late_replies_.room().begin());
  late_replies_.add(path, message.size());
  if (late_replies_.size() == batch_size) flush(late_replies_);
  flush_late_replies_.schedule();
}

}  // namespace anamed
