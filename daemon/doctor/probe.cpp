#include "daemon/doctor/probe.h"

#include "base/random.h"
#include "resolver/waiting.h"

namespace anamed {
namespace {

constexpr Duration probe_timeout = 1500ms;
constexpr int probe_tries = 2;

struct ProbeListener final : ReplyListener {
  void on_message(ByteView wire, Delivery /*delivery*/) override {
    Result<Message> message = Message::parse(wire);
    if (message && message->header.id == id && message->header.is_response)
      result.fill(std::move(*message));
  }
  void on_error(NetworkError error) override {
    result.fill(ProbeFailure{std::move(error.text), error.kind == NetworkError::Kind::no_route});
  }

  std::uint16_t id = static_cast<std::uint16_t>(random_below(0x10000));
  Slot<ProbeResult> result;
};

Task<ProbeResult> send_probe(PrivateResolver& resolver, Probe probe) {
  ProbeListener listener;
  const Message query{.header = {.id = listener.id,
                                 .recursion_desired = probe.is_recursive,
                                 .checking_disabled = probe.is_recursive},
                      .question = probe.question,
                      .edns = Edns{.dnssec_ok = probe.dnssec_ok}};
  std::vector<PendingPointer> pending;
  pending.reserve(2 * probe_tries + 1);
  for (int attempt = 0; attempt < probe_tries; ++attempt) {
    pending.push_back(resolver.loop().after(attempt * probe_timeout, [&] {
      pending.push_back(resolver.network().send(probe.destination, query.to_wire(), listener));
    }));
  }
  pending.push_back(resolver.loop().after(probe_tries * probe_timeout,
                                          [&] { listener.result.fill(ProbeFailure{"no reply"}); }));
  ProbeResult result = co_await listener.result;
  co_return result;
}

}  // namespace

std::vector<ProbeResult> send_probes(PrivateResolver& resolver, const std::vector<Probe>& probes) {
  std::vector<Task<ProbeResult>> tasks;
  tasks.reserve(probes.size());
  for (const Probe& probe : probes) tasks.push_back(send_probe(resolver, probe));
  std::vector<ProbeResult> results;
  results.reserve(tasks.size());
  for (Task<ProbeResult>& task : tasks) results.push_back(resolver.run(std::move(task)));
  return results;
}

}  // namespace anamed
