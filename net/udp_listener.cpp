#include "net/udp_listener.h"

#include <algorithm>
#include <thread>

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

template <std::size_t Size>
void UdpListener::Batch<Size>::describe(std::size_t index, std::size_t size) {
  Slot& slot = slots[index];
  slot.vector = {slot.bytes.data(), size};
  headers[index] = {};
  slot.path.describe(headers[index].msg_hdr, slot.vector);
}

UdpListener::UdpListener(EventLoop& loop, QueryHandler& handler, ListenSocket socket,
                         const Proxies& proxies, ListenerCounters& counters)
    : loop_(loop),
      handler_(handler),
      proxies_(proxies),
      counters_(counters),
      socket_(std::move(socket.descriptor)),
      endpoint_(socket.endpoint),
      is_wildcard_(socket.endpoint.address.is_unspecified()),
      watch_(loop, socket_.get(), [this](Readiness) { on_readable(); }),
      flush_late_replies_(loop, [this] { flush(late_replies_); }) {
  expect_query(0);
  queries_.count = 1;
  watch_.want({.readable = true});
}

void UdpListener::expect_query(std::size_t index) {
  ReturnPath& path = queries_.slots[index].path;
  path.control_size = is_wildcard_ ? path.control.size() : 0;
  queries_.describe(index, max_query_size);
}

void UdpListener::on_readable() {
  for (std::size_t batch = 0; batch < batches_per_wake_up; ++batch) {
    const std::size_t room = queries_.count;
    const int received =
        recvmmsg(socket_.get(), queries_.headers.data(), static_cast<unsigned>(room), 0, nullptr);
    if (received <= 0) return;
    loop_.refresh_time();
    const auto count = static_cast<std::size_t>(received);
    for (std::size_t index = 0; index < count; ++index) answer(index);
    const bool should_pause = batch_delay_.note_batch(count, replies_.count, loop_.now());
    flush(replies_);
    if (count < room) {  // The socket is empty; asking again would only say so.
      if (should_pause && delays_batches_) std::this_thread::sleep_for(BatchDelay::pause);
      return;
    }
    // Slots come into use as the load asks for them.
    while (queries_.count < std::min(2 * room, batch_size)) expect_query(queries_.count++);
  }
}

void UdpListener::answer(std::size_t index) {
  auto& slot = queries_.slots[index];
  const mmsghdr& received = queries_.headers[index];
  forget_interface(received.msg_hdr);
  slot.path.control_size = received.msg_hdr.msg_controllen;

  Query query(*this, slot.path);
  query.message = {slot.bytes.data(), received.msg_len};
  query.client.endpoint = endpoint_of(slot.path.client.any);
  query.reply = replies_.slots[replies_.count].bytes;
  const bool is_direct = proxies_.load_balancers.empty() && !has_proxy_signature(query.message);
  if (is_direct || take_proxy_header(query)) {
    if (const std::size_t size = handler_.handle(query)) add(replies_, slot.path, size);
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
  std::copy(message.begin(), message.end(), late_replies_.slots[late_replies_.count].bytes.begin());
  add(late_replies_, path, message.size());
  if (late_replies_.count == batch_size) flush(late_replies_);
  flush_late_replies_.schedule();
}

void UdpListener::add(Replies& replies, const ReturnPath& path, std::size_t size) {
  replies.slots[replies.count].path = path;
  replies.describe(replies.count++, size);
}

void UdpListener::flush(Replies& replies) {
  for (std::size_t next = 0; next < replies.count;) {
    const auto left = static_cast<unsigned>(replies.count - next);
    const int sent = sendmmsg(socket_.get(), &replies.headers[next], left, 0);
    // One unreachable client must not cost the others their replies.
    if (sent <= 0) ++counters_.udp_replies_dropped;
    next += std::max(sent, 1);
  }
  replies.count = 0;
}

}  // namespace anamed
