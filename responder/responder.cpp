#include "responder/responder.h"

#include <algorithm>

#include "base/log.h"
#include "responder/activity.h"
#include "responder/intake.h"
#include "responder/query_log.h"
#include "responder/ready_keeper.h"

namespace anamed {
namespace {

constexpr std::size_t max_waiting_with_refreshes = max_waiting_requests / 2;
constexpr std::size_t client_share_count = 256;

ReadyKey ready_key(const ClientInquiry& inquiry) {
  const Header& header = inquiry.envelope.header;
  const std::uint32_t flags = (header.recursion_desired ? 1 : 0) |
                              (header.checking_disabled ? 2 : 0) |
                              (inquiry.envelope.dnssec_ok ? 4 : 0);
  return {inquiry.question->name, inquiry.name_hash, inquiry.question->type,
          static_cast<std::uint32_t>(inquiry.view) << 3 | flags};
}

Request request_of(const ClientInquiry& inquiry) {
  return {.question = {inquiry.question->name, inquiry.question->type},
          .recursion_desired = inquiry.envelope.header.recursion_desired,
          .dnssec_ok = inquiry.envelope.dnssec_ok,
          .checking_disabled = inquiry.envelope.header.checking_disabled,
          .view = inquiry.view,
          .sender = inquiry.sender.endpoint.address};
}

// An inquiry that outlives the query that it borrowed from.
class KeptInquiry {
 public:
  explicit KeptInquiry(const ClientInquiry& inquiry)
      : inquiry_(inquiry),
        name_(inquiry.question->name),
        name_as_sent_(as_text(inquiry.envelope.name_as_sent)) {}

  const ClientInquiry& get() {
    inquiry_.question->name = name_;
    inquiry_.envelope.name_as_sent = as_bytes(name_as_sent_);
    return inquiry_;
  }

 private:
  ClientInquiry inquiry_;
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
  Implementation(Resolver& resolver, const Clock& clock, const Cache& cache,
                 ResponderSettings settings)
      : ready_(cache, settings.ready_size),
        intake_(std::move(settings)),
        resolver_(resolver),
        clock_(clock) {}

  std::size_t handle(IncomingQuery& query);

 private:
  friend Responder;
  using Epoch = ReadyKeeper::Epoch;

  std::size_t reply_ready(const ClientInquiry& inquiry, const ReadyReplies::Hit& hit,
                          ByteBuffer reply);
  std::size_t resolve(const ClientInquiry& inquiry, std::optional<Epoch> keep,
                      IncomingQuery& query);
  void refresh(const ClientInquiry& inquiry);
  std::size_t reply_with(const ClientInquiry& inquiry, const Answer& answer,
                         std::optional<Epoch> keep, ByteBuffer reply);
  ReadyReply prepare(const ClientInquiry& inquiry, const Answer& answer, std::optional<Epoch> keep);
  void account(const ClientInquiry& inquiry, Notes notes, bool was_ready, Duration took);

  ReadyKeeper ready_;
  Intake intake_;
  Resolver& resolver_;
  const Clock& clock_;
  ResponderStatistics statistics_;
  Activity activity_;
  MessageBuffer draft_;
  MessageBuffer late_reply_;
  NotesWriter notes_;
  std::array<std::uint16_t, client_share_count> waiting_by_client_{};  // By a hash of the address.
  TaskGroup waiting_;
};

std::size_t Responder::Implementation::handle(IncomingQuery& query) {
  ClientInquiry inquiry{.sender = query.client, .wall = clock_.wall(), .arrival = clock_.now()};
  switch (intake_.read(query.message, inquiry)) {
    case Intake::Decision::ignore:
      ++statistics_.ignored;
      return 0;
    case Intake::Decision::reply_at_once:
      return reply_with(inquiry, intake_.answer(), std::nullopt, query.reply);
    case Intake::Decision::resolve:
      break;
  }
  const auto hit = ready_.find(ready_key(inquiry), inquiry.wall);
  if (!hit) return resolve(inquiry, ready_.epoch(), query);
  std::size_t size = reply_ready(inquiry, *hit, query.reply);
  // Only the whole answer tells what may be shed.
  if (size == 0) size = resolve(inquiry, std::nullopt, query);
  if (hit->starts_refresh) refresh(inquiry);
  return size;
}

std::size_t Responder::Implementation::reply_ready(const ClientInquiry& inquiry,
                                                   const ReadyReplies::Hit& hit, ByteBuffer reply) {
  const Notes notes(hit.reply.notes);
  const Outcome outcome = notes.outcome(true);
  const Ttl age = outcome.source == Source::local ? 0s : hit.age;  // Our own data never ages.
  const std::size_t size =
      seal(inquiry.envelope, hit.reply.message, outcome.rcode, notes.errors(), age, reply);
  if (size > 0) account(inquiry, notes, true, {});
  return size;
}

std::size_t Responder::Implementation::resolve(const ClientInquiry& inquiry,
                                               std::optional<Epoch> keep, IncomingQuery& query) {
  std::uint16_t& share = waiting_by_client_[AddressHash{}(inquiry.client) % client_share_count];
  Request request = request_of(inquiry);
  const bool may_wait = waiting_.size() < max_waiting_requests && share < max_waiting_per_client;
  request.may_wait = may_wait;
  Task<Answer> task = resolver_.resolve(std::move(request));
  if (task.is_done())
    return reply_with(inquiry, task.take(), may_wait ? keep : std::nullopt, query.reply);
  ++share;
  waiting_.add(std::move(task), [this, &share, keep, kept = KeptInquiry(inquiry),
                                 late = query.defer()](const Answer& answer) mutable {
    --share;
    const std::size_t size = reply_with(kept.get(), answer, keep, late_reply_.get());
    late->send(late_reply_.get().first(size));
  });
  return 0;
}

void Responder::Implementation::refresh(const ClientInquiry& inquiry) {
  if (waiting_.size() >= max_waiting_with_refreshes) return;
  Request request = request_of(inquiry);
  request.refresh = true;
  const Epoch epoch = ready_.epoch();
  waiting_.add(resolver_.resolve(std::move(request)),
               [this, epoch, kept = KeptInquiry(inquiry)](const Answer& answer) mutable {
                 // What we have is good until it expires.
                 if (answer.rcode != Rcode::server_failure) prepare(kept.get(), answer, epoch);
               });
}

std::size_t Responder::Implementation::reply_with(const ClientInquiry& inquiry,
                                                  const Answer& answer, std::optional<Epoch> keep,
                                                  ByteBuffer reply) {
  const ReadyReply prepared = prepare(inquiry, answer, keep);
  const Notes notes(prepared.notes);
  std::size_t size = prepared.message.empty() ? 0
                                              : seal(inquiry.envelope, prepared.message,
                                                     answer.rcode, notes.errors(), 0s, reply);
  if (size == 0) {
    size = seal_shedding(inquiry.envelope, inquiry.question, answer, notes.errors(), draft_.get(),
                         reply);
    if (is_truncated(reply)) ++statistics_.truncated;
  }
  if (answer.rcode == Rcode::server_failure) {
    statistics_.overloaded += std::ranges::count(answer.reasons, Why::overloaded, &Reason::why);
    log_failure(inquiry.client, inquiry.name(), inquiry.question->type, answer);
  }
  account(inquiry, notes, false, clock_.now() - inquiry.arrival);
  return size;
}

// The message is empty where the whole answer fits in none.
ReadyReply Responder::Implementation::prepare(const ClientInquiry& inquiry, const Answer& answer,
                                              std::optional<Epoch> keep) {
  const std::optional<ByteView> draft =
      write_draft(inquiry.question, answer, inquiry.envelope.dnssec_ok, Extras::all, draft_.get());
  const ReadyReply prepared{draft.value_or(ByteView{}),
                            notes_.write(answer, inquiry.name()).bytes()};
  if (draft && keep) ready_.offer(ready_key(inquiry), answer, prepared, *keep, clock_.wall());
  return prepared;
}

void Responder::Implementation::account(const ClientInquiry& inquiry, Notes notes, bool was_ready,
                                        Duration took) {
  const Outcome outcome = notes.outcome(was_ready);
  statistics_.count(inquiry.sender.transport, outcome, took);
  for_each_error_code(notes.errors(), [this](Ede code) { statistics_.count(code); });
  const bool is_logged = intake_.settings().log_queries;
  if (!(activity_.is_on() || is_logged) || !inquiry.question) return;
  const AnsweredQuery answered{.time = inquiry.wall,
                               .instant = inquiry.arrival + took,
                               .client = inquiry.client,
                               .transport = inquiry.sender.transport,
                               .type = inquiry.question->type,
                               .name = inquiry.question->name,
                               .name_hash = inquiry.name_hash,
                               .outcome = outcome,
                               .took = took,
                               .packed_reasons = notes.reasons()};
  activity_.record(answered);
  if (is_logged) log_unlimited(LogLevel::info, to_log_line(unpack(answered)));
}

Responder::Responder(Resolver& resolver, const Clock& clock, const Cache& cache,
                     ResponderSettings settings)
    : implementation_(
          std::make_unique<Implementation>(resolver, clock, cache, std::move(settings))) {}

Responder::~Responder() = default;

void Responder::reconfigure(ResponderSettings settings) {
  implementation_->ready_.start_afresh(settings.ready_size);
  implementation_->intake_.reconfigure(std::move(settings));
}

void Responder::set_pause(BlockingPause pause) {
  implementation_->intake_.set_pause(std::move(pause));
}

void Responder::set_activity(ActivitySettings activity) {
  implementation_->activity_.configure(activity);
}

std::size_t Responder::handle(IncomingQuery& query) { return implementation_->handle(query); }

bool Responder::is_allowed(const IpAddress& client) const {
  return implementation_->intake_.is_allowed(client);
}

ResponderStatistics Responder::statistics() const {
  ResponderStatistics statistics = implementation_->statistics_;
  statistics.waiting = implementation_->waiting_.size();
  statistics.ready_entries = implementation_->ready_.table().size();
  statistics.ready_bytes = implementation_->ready_.table().bytes();
  return statistics;
}

std::vector<RecentQuery> Responder::recent_queries(std::uint64_t after, std::size_t limit) const {
  return implementation_->activity_.recent(after, limit);
}

TopLists Responder::top_lists() const {
  return implementation_->activity_.top_lists(implementation_->clock_.now());
}

}  // namespace anamed
