#include "responder/responder.h"

#include <algorithm>

#include "base/log.h"
#include "responder/activity.h"
#include "responder/packet_cache_policy.h"
#include "responder/prefetcher.h"
#include "responder/query_log.h"
#include "responder/query_screen.h"
#include "responder/rate_limiter.h"
#include "responder/reply_signal.h"
#include "responder/tapped_client_query.h"

namespace anamed {
namespace {

constexpr std::size_t max_waiting_with_refreshes = max_waiting_requests / 2;
constexpr std::size_t client_share_count = 256;

PacketKey packet_key(const ClientRequest& request) {
  const Header& header = request.envelope.header;
  const std::uint32_t flags = (header.recursion_desired ? 1 : 0) |
                              (header.checking_disabled ? 2 : 0) |
                              (request.envelope.dnssec_ok ? 4 : 0);
  return {
      request.question->name, request.name_hash, request.question->type,
      std::uint32_t{request.dns64} << 24 | static_cast<std::uint32_t>(request.view) << 3 | flags};
}

Request request_of(const ClientRequest& request) {
  return {.question = {request.question->name, request.question->type},
          .recursion_desired = request.envelope.header.recursion_desired,
          .dnssec_ok = request.envelope.dnssec_ok,
          .checking_disabled = request.envelope.header.checking_disabled,
          .view = request.view,
          .dns64 = request.dns64,
          .sender = request.sender.endpoint.address};
}

// A ClientRequest with its own copy of the names, for a reply that is sent after the query's buffer
// has gone.
class DeferredRequest {
 public:
  explicit DeferredRequest(const ClientRequest& request)
      : request_(request),
        name_(request.question->name),
        name_as_sent_(as_text(request.envelope.name_as_sent)) {}

  const ClientRequest& get() {
    request_.question->name = name_;
    request_.envelope.name_as_sent = as_bytes(name_as_sent_);
    return request_;
  }

 private:
  ClientRequest request_;
  Name name_;
  std::string name_as_sent_;
};

// Its pages cost nothing until a message is that long.
struct MessageBuffer {
  ByteBuffer get() const { return {bytes.get(), max_message_size}; }

  std::unique_ptr<std::uint8_t[]> bytes =
      std::make_unique_for_overwrite<std::uint8_t[]>(max_message_size);
};

}  // namespace

class Responder::Implementation {
 public:
  Implementation(Resolver& resolver, Clock& clock, const Cache& cache, ResponderSettings settings)
      : packet_cache_(cache, settings.packet_cache_size),
        screen_(std::move(settings)),
        resolver_(resolver),
        clock_(clock),
        prefetcher_(resolver, clock, screen_) {}

  std::size_t handle(IncomingQuery& query);

 private:
  friend Responder;
  using Epoch = PacketCachePolicy::Epoch;

  std::size_t handle_with_tap(IncomingQuery& query);
  std::size_t turn_away(const ClientRequest& request, ByteBuffer reply);
  std::size_t reply_from_packet_cache(const ClientRequest& request, const PacketCache::Hit& hit,
                                      ByteBuffer reply);
  std::size_t resolve(const ClientRequest& request, std::optional<Epoch> keep,
                      IncomingQuery& query);
  void refresh(const ClientRequest& request);
  std::size_t reply_with(const ClientRequest& request, const Answer& answer,
                         std::optional<Epoch> keep, ByteBuffer reply);
  CachedPacket prepare(const ClientRequest& request, const Answer& answer,
                       std::optional<Epoch> keep);
  void account(const ClientRequest& request, ReplyMetadata metadata, bool from_packet_cache,
               Duration took);
  bool records_queries() const { return activity_.is_on() || screen_.settings().log_queries; }

  PacketCachePolicy packet_cache_;
  QueryScreen screen_;
  Resolver& resolver_;
  const Clock& clock_;
  Prefetcher prefetcher_;
  ResponderStatistics statistics_;
  Activity activity_;
  MessageBuffer template_buffer_;
  MessageBuffer late_reply_;
  ReplyMetadataWriter metadata_;
  std::array<std::uint16_t, client_share_count> waiting_by_client_{};  // By a hash of the address.
  TaskGroup waiting_;
};

std::size_t Responder::Implementation::handle(IncomingQuery& query) {
  ClientRequest request{.sender = query.client, .wall = clock_.wall(), .arrival = clock_.now()};
  switch (screen_.read(query.message, request)) {
    case QueryScreen::Decision::ignore:
      ++statistics_.ignored;
      return 0;
    case QueryScreen::Decision::reply_at_once:
      return reply_with(request, screen_.answer(), std::nullopt, query.reply);
    case QueryScreen::Decision::over_rate_limit:
      return turn_away(request, query.reply);
    case QueryScreen::Decision::resolve:
      break;
  }
  const auto hit = packet_cache_.find(packet_key(request), request.wall);
  if (!hit) return resolve(request, packet_cache_.epoch(), query);
  std::size_t size = reply_from_packet_cache(request, *hit, query.reply);
  // The packet is too large for this client, and only an Answer tells which records may be dropped.
  if (size == 0) size = resolve(request, std::nullopt, query);
  if (hit->starts_refresh) refresh(request);
  return size;
}

std::size_t Responder::Implementation::handle_with_tap(IncomingQuery& query) {
  TappedClientQuery tapped(query, screen_.settings().tap, clock_);
  const std::size_t size = handle(tapped);
  tapped.note_reply(size);
  return size;
}

// A stream's client would wait for a dropped query, and its address cannot be forged.
std::size_t Responder::Implementation::turn_away(const ClientRequest& request, ByteBuffer reply) {
  ++statistics_.rate_limited;
  const bool drops =
      screen_.settings().rate_limiter->settings().action == RateLimitSettings::Action::drop;
  if (drops && request.sender.transport == ClientTransport::udp) return 0;
  return reply_with(request, screen_.answer(), std::nullopt, reply);
}

std::size_t Responder::Implementation::reply_from_packet_cache(const ClientRequest& request,
                                                               const PacketCache::Hit& hit,
                                                               ByteBuffer reply) {
  const ReplyMetadata metadata(hit.reply.metadata);
  const QueryResult outcome = metadata.outcome(true);
  const Ttl age = outcome.source == Source::local ? 0s : hit.age;  // Our own data never ages.
  const std::size_t size = finish_reply(request.envelope, hit.reply.message, outcome.rcode,
                                        metadata.errors(), age, reply);
  if (size == 0) return 0;
  account(request, metadata, true, {});
  if (prefetcher_.is_learning(request)) prefetcher_.note_question(request, outcome.source);
  return size;
}

std::size_t Responder::Implementation::resolve(const ClientRequest& request,
                                               std::optional<Epoch> keep, IncomingQuery& query) {
  std::uint16_t& share = waiting_by_client_[AddressHash{}(request.client) % client_share_count];
  Request resolver_request = request_of(request);
  const bool may_wait = waiting_.size() < max_waiting_requests && share < max_waiting_per_client;
  resolver_request.may_wait = may_wait;
  Task<Answer> task = resolver_.resolve(std::move(resolver_request));
  const bool is_learning = may_wait && prefetcher_.is_learning(request);
  if (task.is_done()) {
    const Answer answer = task.take();
    if (is_learning && prefetcher_.note_question(request, answer.source))
      prefetcher_.note_answer({request.question->name, request.question->type}, answer);
    return reply_with(request, answer, may_wait ? keep : std::nullopt, query.reply);
  }
  const bool is_noted = is_learning && prefetcher_.note_question(request, std::nullopt);
  ++share;
  waiting_.add(std::move(task), [this, &share, keep, is_noted, kept = DeferredRequest(request),
                                 late = query.defer()](const Answer& answer) mutable {
    --share;
    const std::size_t size = reply_with(kept.get(), answer, keep, late_reply_.get());
    late->send(late_reply_.get().first(size));
    if (is_noted) prefetcher_.note_answer({kept.get().name(), kept.get().question->type}, answer);
  });
  return 0;
}

void Responder::Implementation::refresh(const ClientRequest& request) {
  if (waiting_.size() >= max_waiting_with_refreshes) return;
  Request resolver_request = request_of(request);
  resolver_request.refresh = true;
  const Epoch epoch = packet_cache_.epoch();
  waiting_.add(resolver_.resolve(std::move(resolver_request)),
               [this, epoch, kept = DeferredRequest(request)](const Answer& answer) mutable {
                 // A failed refresh leaves the cached packet in place until it expires.
                 if (answer.rcode != Rcode::server_failure) prepare(kept.get(), answer, epoch);
               });
}

std::size_t Responder::Implementation::reply_with(const ClientRequest& request,
                                                  const Answer& answer, std::optional<Epoch> keep,
                                                  ByteBuffer reply) {
  const CachedPacket prepared = prepare(request, answer, keep);
  const ReplyMetadata metadata(prepared.metadata);
  std::size_t size = prepared.message.empty()
                         ? 0
                         : finish_reply(request.envelope, prepared.message, answer.rcode,
                                        metadata.errors(), 0s, reply);
  if (size == 0) {
    size = finish_reply_to_fit(request.envelope, request.question, answer, metadata.errors(),
                               template_buffer_.get(), reply);
    if (is_truncated(reply)) ++statistics_.truncated;
  }
  if (answer.rcode == Rcode::server_failure &&
      std::ranges::count(answer.reasons, Why::draining, &Reason::why) == 0) {
    statistics_.overloaded += std::ranges::count(answer.reasons, Why::overloaded, &Reason::why);
    log_failure(request.client, request.name(), request.question->type, answer);
  }
  account(request, metadata, false, clock_.now() - request.arrival);
  return size;
}

// The message is empty if the whole answer exceeds the largest DNS message.
CachedPacket Responder::Implementation::prepare(const ClientRequest& request, const Answer& answer,
                                                std::optional<Epoch> keep) {
  const std::optional<ByteView> reply_template = write_reply_template(
      request.question, answer, request.envelope.dnssec_ok, Extras::all, template_buffer_.get());
  using Reasons = ReplyMetadataWriter::Reasons;
  // Only the logs, and the counts of each list's hits, read the reasons.
  const Reasons reasons =
      records_queries() || answer.source == Source::blocked ? Reasons::kept : Reasons::left_out;
  const CachedPacket prepared{reply_template.value_or(ByteView{}),
                              metadata_.write(answer, request.name(), reasons).bytes()};
  if (reply_template && keep)
    packet_cache_.offer(packet_key(request), answer, prepared, *keep, clock_.wall());
  return prepared;
}

void Responder::Implementation::account(const ClientRequest& request, ReplyMetadata metadata,
                                        bool from_packet_cache, Duration took) {
  const QueryResult outcome = metadata.outcome(from_packet_cache);
  statistics_.count(request.sender.transport, outcome, took);
  for_each_error_code(metadata.errors(), [this](Ede code) { statistics_.count(code); });
  if (outcome.source == Source::blocked) statistics_.count_hit(deciding_list(metadata.reasons()));
  if (ReplySignal* const signal = screen_.settings().reply_signal) signal->raise();
  if (!records_queries() || !request.question) return;
  const AnsweredQuery answered{.time = request.wall,
                               .instant = request.arrival + took,
                               .client = request.client,
                               .transport = request.sender.transport,
                               .type = request.question->type,
                               .name = request.question->name,
                               .name_hash = request.name_hash,
                               .outcome = outcome,
                               .took = took,
                               .packed_reasons = metadata.reasons(),
                               .mac = request.mac};
  activity_.record(answered);
  if (screen_.settings().log_queries) log_unlimited(LogLevel::info, to_log_line(unpack(answered)));
}

Responder::Responder(Resolver& resolver, Clock& clock, const Cache& cache,
                     ResponderSettings settings)
    : implementation_(
          std::make_unique<Implementation>(resolver, clock, cache, std::move(settings))) {}

Responder::~Responder() = default;

void Responder::reconfigure(ResponderSettings settings) {
  implementation_->packet_cache_.start_afresh(settings.packet_cache_size);
  implementation_->screen_.reconfigure(std::move(settings));
}

void Responder::set_pause(BlockingPause pause) {
  implementation_->screen_.set_pause(std::move(pause));
}

void Responder::set_activity(ActivitySettings activity) {
  Implementation& parts = *implementation_;
  const bool kept_reasons = parts.records_queries();
  parts.activity_.configure(activity);
  if (!kept_reasons && parts.records_queries())
    parts.packet_cache_.start_afresh(parts.screen_.settings().packet_cache_size);
}

void Responder::set_devices(DeviceSettings devices) {
  implementation_->screen_.set_devices(std::move(devices));
}

void Responder::set_failing_names(std::vector<Name> names) {
  implementation_->screen_.set_failing_names(std::move(names));
}

std::size_t Responder::handle(IncomingQuery& query) {
  return implementation_->screen_.settings().tap ? implementation_->handle_with_tap(query)
                                                 : implementation_->handle(query);
}

bool Responder::is_allowed(const IpAddress& client) const {
  return implementation_->screen_.is_allowed(client);
}

ResponderStatistics Responder::statistics() const {
  ResponderStatistics statistics = implementation_->statistics_;
  statistics.prefetches = implementation_->prefetcher_.prefetches();
  statistics.waiting = implementation_->waiting_.size();
  statistics.packet_cache_entries = implementation_->packet_cache_.table().size();
  statistics.packet_cache_bytes = implementation_->packet_cache_.table().bytes();
  return statistics;
}

std::vector<RecentQuery> Responder::recent_queries(std::uint64_t after, std::size_t limit) const {
  return implementation_->activity_.recent(after, limit);
}

TopLists Responder::top_lists() const {
  return implementation_->activity_.top_lists(implementation_->clock_.now());
}

}  // namespace anamed
