#include "resolver/iterator/zone_query.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "dns/rdata.h"
#include "resolver/iterator/uplink.h"

namespace anamed {
namespace {

constexpr int tries_per_server = 3;  // RFC 9520 §3.1
constexpr int tries_on_lossy_uplink = 16;
constexpr int setbacks_per_optional_query = 2;
constexpr int silent_servers_asked_over_tcp = 2;
constexpr int imperfect_replies_compared = 3;
constexpr int timeouts_before_hurrying = 3;
constexpr Duration zone_patience = 4s;         // Less than the 5 s that most clients wait.
constexpr Duration lookup_patience = 800ms;    // For more addresses, while a retry is due.
constexpr Duration udp_patience = 2400ms;      // Then TCP is tried as well.
constexpr Duration forwarder_timeout = 800ms;  // It may have to iterate first.
constexpr Duration shortest_backoff = 1s;      // So that one burst of loss does not take every try.
constexpr Duration shortest_hurried_wait = 80ms;
constexpr Duration single_try_timeout = 800ms;
constexpr Duration stream_timeout = 1500ms;

std::string_view name_of(Transport transport) {
  switch (transport) {
    case Transport::udp:
      return "UDP";
    case Transport::tcp:
      return "TCP";
    case Transport::tls:
      return "TLS";
    case Transport::https:
      return "HTTPS";
  }
  return {};
}

std::string outcome_of(const ReplyKind& kind) {
  if (const auto* lame = std::get_if<Lame>(&kind)) return lame->what;
  if (const auto* referral = std::get_if<Referral>(&kind)) {
    return "referral to " + referral->delegation.zone.to_string();
  }
  const Entry& first = std::get<ScrubbedAnswer>(kind).entries.front();
  if (first.kind == Entry::Kind::data) return "answer";
  return first.kind == Entry::Kind::no_data ? "NODATA" : "NXDOMAIN";
}

// RFC 9567 §5, §6.1
std::shared_ptr<const Name> agent_domain_in(const Message& reply) {
  const EdnsOption* option = reply.edns ? reply.edns->find(OptionCode::report_channel) : nullptr;
  const std::optional<Name> agent = option != nullptr ? parse_target(option->data) : std::nullopt;
  return agent && !agent->is_root() ? std::make_shared<const Name>(*agent) : nullptr;
}

// The denials that servers give in place of an error, when a query has something that they do not
// understand. A well-formed NODATA for another type than A is far too common to be asked twice.
bool is_suspicious_denial(const ReplyKind& kind, bool is_minimised) {
  const auto* scrubbed = std::get_if<ScrubbedAnswer>(&kind);
  if (scrubbed == nullptr) return false;
  const Entry& first = scrubbed->entries.front();
  const bool has_proof = std::ranges::any_of(
      first.authority, [](const RrSet& rrset) { return rrset.type != RrType::soa; });
  if (first.kind == Entry::Kind::data || has_proof || first.aname) return false;
  return first.kind == Entry::Kind::name_error ||
         (!is_minimised && (first.authority.empty() || first.rrset.type == RrType::a));
}

}  // namespace

Grade grade_of(const ServerReply& reply) {
  const auto* scrubbed = std::get_if<ScrubbedAnswer>(&reply.kind);
  return scrubbed != nullptr ? scrubbed->grade : Grade::sound;
}

void trace_quirk(const Context& context, NameView zone, const Candidate& server,
                 std::string_view what) {
  if (!context.is_traced() || what.empty()) return;
  trace_event::Quirk quirk{zone, server.name, server.destination.endpoint, std::string(what)};
  const bool is_known = std::ranges::any_of(*context.resolution->request.trace, [&](auto& step) {
    const auto* other = std::get_if<trace_event::Quirk>(&step.what);
    return other != nullptr && *other == quirk;
  });
  if (!is_known) context.trace(std::move(quirk));
}

ZoneQuery::ZoneQuery(const Context& context, ServerSet& servers, Question question, Role role,
                     Allowance& queries_for_name, std::function<bool()> zone_is_signed)
    : context_(context),
      services_(context.services()),
      servers_(servers),
      question_(std::move(question)),
      role_(role),
      queries_for_name_(queries_for_name),
      fallback_(context, servers, std::move(zone_is_signed)),
      outstanding_(context, question_, servers.bailiwick().is_forwarder),
      diagnosis_(context, servers),
      started_(context.clock().now()) {
  for (Candidate& server : servers_.candidates()) server.start_question();
}

Task<Result<ServerReply, Failure>> ZoneQuery::run() {
  Duration retries_delayed{};
  while (should_go_on()) {
    Instant until = context_.clock().now();
    if (!outstanding_.has_news()) {
      Candidate* server = choose();
      // Another server's address is better than a retry, unless it is slow to look up.
      const bool may_wait =
          server == nullptr || (server->tries > 0 && retries_delayed < lookup_patience);
      if (may_wait && servers_.can_find_more()) {
        co_await servers_.find_more();
        if (server != nullptr) retries_delayed += context_.clock().now() - until;
        continue;
      }
      Candidate* const over_tcp = choose_for_tcp(server);
      if (over_tcp != nullptr || server != nullptr) {
        if (std::optional<Reason> limit = spend_query()) {
          if (best_imperfect_ && grade_of(*best_imperfect_) != Grade::bare) break;
          co_return Failure{std::move(*limit)};
        }
        if (over_tcp != nullptr) {
          fallback_.prepare(*over_tcp);
          asked_over_tcp_ = over_tcp;
          ++tcp_queries_;
          tcp_expiry_ = send(*over_tcp, Transport::tcp);
          continue;
        }
        fallback_.prepare(*server);
        const bool is_first_try = server->tries == 0;
        until = send(*server, server->destination.transport);
        if (is_first_try) first_try_expiry_ = until;
      } else if (!is_lingering_ && is_reply_worth_waiting_for()) {
        is_lingering_ = true;
        until = std::max(servers_.first_asked + zone_patience, tcp_expiry_.value_or(until));
      } else {
        break;
      }
    }
    until = std::min(until, context_.resolution->deadline);
    if (best_imperfect_) until = std::min(until, end_of_comparing());
    co_await outstanding_.wait_for_news(until);
    if (std::optional<ServerReply> reply = handle_news()) {
      trace_quirks(*reply);
      co_return std::move(*reply);
    }
  }
  if (!best_imperfect_) co_return give_up();
  if (grade_of(*best_imperfect_) == Grade::bare) back_off_from_silent_servers();
  trace_quirks(*best_imperfect_);
  co_return std::move(*best_imperfect_);
}

bool ZoneQuery::should_go_on() const {
  const Instant now = context_.clock().now();
  if (now >= context_.resolution->deadline) return false;
  if (role_ != Role::full && timeouts_ + unusable_replies_ >= setbacks_per_optional_query)
    return false;
  if (role_ == Role::substitute && timeouts_ > 0) return false;
  if (!best_imperfect_) return true;
  if (grade_of(*best_imperfect_) != Grade::bare)
    return now < end_of_comparing() && imperfect_replies_ < imperfect_replies_compared;
  const auto is_untried = [](const Candidate& server) {
    return server.tries == 0 && !server.is_ruled_out && !server.has_replied;
  };
  return now < end_of_comparing() ||
         (suggests_lame_server() &&
          (servers_.can_find_more() || std::ranges::any_of(servers_.candidates(), is_untried)));
}

// Load balancers give a bare reply for other types. For A it is more likely a lame server's, so
// each of the other servers gets its first try, however late.
bool ZoneQuery::suggests_lame_server() const {
  return grade_of(*best_imperfect_) == Grade::bare && question_.type == RrType::a;
}

Instant ZoneQuery::end_of_comparing() const {
  const Instant end = servers_.first_asked + zone_patience;
  return suggests_lame_server() ? std::max(end, first_try_expiry_) : end;
}

Candidate* ZoneQuery::choose() {
  const Instant now = context_.clock().now();
  // A very slow server's timeouts are so long that zone_patience would end before its third try.
  const bool may_retry = sent_ <= tries_per_server || now < servers_.first_asked + zone_patience;
  int try_limit = may_retry ? tries_per_server : 1;
  if (services_.uplink.loss.is_lossy(now)) try_limit = tries_on_lossy_uplink;
  if (!best_imperfect_) return servers_.pick(question_.type, try_limit, try_limit);
  // A bare reply may come from a lame server, so one lost packet must not make it the answer.
  const bool retries =
      grade_of(*best_imperfect_) == Grade::bare && now < servers_.first_asked + zone_patience;
  return servers_.pick(question_.type, retries ? try_limit : 1, 1);
}

// TCP gets through where large or all datagrams are dropped, and repeats lost packets by itself.
// `next` is the server that is due for a query over UDP, if any.
Candidate* ZoneQuery::choose_for_tcp(const Candidate* next) {
  if (tcp_expiry_ || timeouts_ == 0 || role_ != Role::full || services_.uplink.is_down)
    return nullptr;
  if (best_imperfect_ && grade_of(*best_imperfect_) != Grade::bare) return nullptr;
  if (next != nullptr &&
      (next->tries == 0 || context_.clock().now() < servers_.first_asked + udp_patience)) {
    return nullptr;
  }
  return servers_.pick_silent(question_.type);
}

bool ZoneQuery::is_reply_worth_waiting_for() {
  if (!outstanding_.is_open() || role_ != Role::full) return false;
  if (best_imperfect_ && grade_of(*best_imperfect_) != Grade::bare) return false;
  return std::ranges::any_of(servers_.candidates(), [this](const Candidate& server) {
    if (server.tries == 0 || servers_.is_backing_off(server, question_.type)) return false;
    return !best_imperfect_ ||
           !(server.has_replied || services_.servers.at(server.destination.endpoint).is_down());
  });
}

std::optional<Reason> ZoneQuery::spend_query() {
  if (queries_for_name_.spend() && context_.budget().queries.spend()) return std::nullopt;
  return Reason{Why::query_budget_spent, context_.resolution->request.question.name, RrType::none,
                "queries"};
}

// Gives the time at which to try again.
Instant ZoneQuery::send(Candidate& server, Transport transport) {
  const Instant now = context_.clock().now();
  if (servers_.first_asked == Instant::max()) servers_.first_asked = now;
  if (context_.in_flight) context_.in_flight->last_sent = now;
  outstanding_.send(server, transport);
  ++sent_;
  is_lingering_ = false;
  is_wait_cut_short_ = false;
  Duration timeout = services_.servers.at(server.destination.endpoint).timeout();
  if (servers_.bailiwick().is_forwarder) timeout = std::max(timeout, forwarder_timeout);
  if (role_ == Role::substitute) timeout = std::max(timeout, single_try_timeout);
  if (transport != server.destination.transport) return now + std::max(2 * timeout, stream_timeout);
  const bool is_retry = server.tries++ > 0;
  if (transport != Transport::udp) return now + std::max(timeout, stream_timeout);
  ++server.unanswered_over_udp;
  if (!is_retry && timeouts_ >= timeouts_before_hurrying) {
    // Many addresses share the time, so that the last is asked while the client still waits.
    const Duration share = udp_patience / std::ssize(servers_.candidates());
    return now + std::min(timeout, std::max(share, shortest_hurried_wait));
  }
  // The query stays open, so asking a second server early can only bring the answer sooner.
  if (sent_ == 1 && role_ == Role::full && !servers_.bailiwick().is_forwarder) {
    const Duration late = services_.servers.at(server.destination.endpoint).late_after();
    is_wait_cut_short_ = late < timeout && servers_.has_untried_server();
    if (is_wait_cut_short_) return now + late;
  }
  // If the uplink is slow as well as lossy, whole timeouts would leave time for too few tries.
  if (services_.uplink.loss.is_lossy(now))
    return now + std::min(timeout, std::max(timeout / 2, shortest_backoff));
  return now + (is_retry ? std::max(timeout, shortest_backoff) : timeout);
}

std::optional<ServerReply> ZoneQuery::handle_news() {
  Event event = outstanding_.take_news();
  switch (event.kind) {
    case Event::Kind::reply:
      return handle_reply(event);
    case Event::Kind::timeout:
      if (!is_lingering_) handle_timeout(event);
      break;
    case Event::Kind::error:
      handle_error(event);
      break;
    case Event::Kind::forgeries:
      trace(event, "many mismatched replies", false);
      event.server->destination.transport = Transport::tcp;
      event.server->tries = 0;
      break;
  }
  return std::nullopt;
}

void ZoneQuery::handle_timeout(const Event& event) {
  const char* silence = is_wait_cut_short_ ? "no reply yet" : "no reply";
  trace(event, event.saw_garbage ? "a malformed reply" : silence, false);
  if (!is_wait_cut_short_) ++services_.counters.timeouts;
  Candidate& server = *event.server;
  // The connection stays open, in case it is only slow.
  if (fallback_.after_stream_failure(event)) return;
  if (event.saw_mismatch || event.saw_garbage) server.unanswered_over_udp = 0;
  if (event.saw_mismatch && fallback_.after_mismatch(event)) return;
  if (event.saw_garbage) {
    diagnosis_.note_unusable(server, {"a malformed reply"});
    if (fallback_.after_malformed_reply(event)) return;
  }
  ++timeouts_;
  server.was_silent = true;
  const Instant now = context_.clock().now();
  services_.servers.use(server.destination.endpoint).timed_out(now);
  // A reply that is only late speaks against its server, but not against IPv4 or IPv6.
  if (!is_wait_cut_short_)
    services_.servers.family_failed(server.destination.endpoint.address, now);
  // A minimised name is a likelier cause of silence than EDNS, so minimisation is given up before
  // EDNS is.
  fallback_.after_silence(event, timeouts_, role_ == Role::full);
}

void ZoneQuery::handle_error(const Event& event) {
  trace(event, event.error.text, false);
  ++services_.counters.network_errors;
  // That a silent server has no TCP either would only distract from its silence.
  if (event.is_beside_udp()) return;
  Candidate& server = *event.server;
  if (event.saw_garbage && fallback_.after_malformed_reply(event)) return;
  const NetworkError::Kind kind = event.error.kind;
  if (kind != NetworkError::Kind::no_route || !servers_.socket_error) {
    servers_.socket_error = {Why::socket_error, servers_.bailiwick().zone, RrType::none,
                             fmt::format("{} over {}: {}", server.to_string(),
                                         name_of(event.transport), event.error.text)};
  }
  if (fallback_.after_stream_failure(event)) return;
  server.is_ruled_out = true;
  if (kind == NetworkError::Kind::resources) return;
  server.was_silent = true;
  const Instant now = context_.clock().now();
  services_.servers.use(server.destination.endpoint).timed_out(now);
  if (kind == NetworkError::Kind::no_route) {
    services_.servers.family_failed(server.destination.endpoint.address, now);
  }
}

std::optional<ServerReply> ZoneQuery::handle_reply(Event& event) {
  learn_from(event);
  if (const char* why = fallback_.after_header(event)) {
    trace(event, why, false);
    return std::nullopt;
  }
  const Bailiwick& bailiwick = servers_.bailiwick();
  ServerReply reply{event.message.header.truncated ? Lame{"a truncated reply, and no TCP"}
                                                   : scrub(event.message, question_, bailiwick),
                    event.server, event.transport == Transport::udp && !event.has_cookie};
  reply.offers_recursion = event.message.header.recursion_available;
  reply.came_over_udp = event.transport == Transport::udp;
  reply.took = event.took;
  reply.rcode = event.message.header.rcode;
  if (bailiwick.is_forwarder) reply.remarks = remarks_of(event.message, *event.server);
  if (context_.settings().error_reports && !bailiwick.is_forwarder) {
    if (auto* scrubbed = std::get_if<ScrubbedAnswer>(&reply.kind))
      scrubbed->agent_domain = agent_domain_in(event.message);
  }
  // A signed zone must prove its denials, and a bare reply does not even show that there is no cut.
  if (grade_of(reply) == Grade::bare && (role_ != Role::full || fallback_.zone_is_signed()))
    reply.kind = Lame{"an empty reply with no authority"};
  const bool is_usable = !std::holds_alternative<Lame>(reply.kind);
  if (context_.is_traced()) trace(event, outcome_of(reply.kind), is_usable);
  if (is_usable) return handle_usable(event, std::move(reply));
  handle_unusable(event, std::move(reply));
  return std::nullopt;
}

void ZoneQuery::handle_unusable(const Event& event, ServerReply reply) {
  Candidate& server = *event.server;
  const Bailiwick& bailiwick = servers_.bailiwick();
  Lame& lame = std::get<Lame>(reply.kind);
  ++services_.counters.unusable_replies;
  // No root server offers recursion, whatever else is wrong with its reply.
  const bool is_root_server = bailiwick.zone.is_root() && !bailiwick.is_configured;
  lame.looks_intercepted |= is_root_server && reply.offers_recursion;
  diagnosis_.note_unusable(server, lame, std::move(reply.remarks));
  server.failure = lame.what;
  // TCP gets through. So this server is asked that way from now on, and another silent one may be.
  if (event.transport == Transport::tcp && &server == asked_over_tcp_) {
    server.destination.transport = Transport::tcp;
    if (tcp_queries_ < silent_servers_asked_over_tcp) tcp_expiry_.reset();
  }
  // A forwarder is not marked as lame for one name that fails.
  if (role_ == Role::full && !bailiwick.is_forwarder) {
    services_.servers.use(server.destination.endpoint)
        .mark(ZoneFault::lame, bailiwick.zone, context_.clock().now());
  }
  if (lame.is_malformed
          ? fallback_.after_malformed_reply(event)
          : !event.message.header.truncated &&
                (fallback_.after_reply_from_cache(event) || fallback_.after_error_reply(event))) {
    return;
  }
  ++unusable_replies_;
  server.has_replied = true;
  server.is_ruled_out = role_ == Role::full;  // Otherwise it may still answer the full question.
}

std::optional<ServerReply> ZoneQuery::handle_usable(const Event& event, ServerReply reply) {
  Candidate& server = *event.server;
  const Grade grade = grade_of(reply);
  const bool is_suspicious = is_suspicious_denial(reply.kind, role_ == Role::minimised);
  if ((grade == Grade::bare && fallback_.after_reply_from_cache(event)) ||
      (event.message.is_thinned && fallback_.after_malformed_reply(event))) {
    std::get<ScrubbedAnswer>(reply.kind).grade = Grade::bare;  // It yields to any later reply.
  } else if (is_suspicious && fallback_.after_unproven_denial(event)) {
    server.suspicious_rcode = reply.rcode;
    return std::nullopt;
  } else {
    // If it says the same when it is asked plainly, its first denial was true.
    if (is_suspicious && server.suspicious_rcode == reply.rcode) server.quirk = Quirk::none;
    fallback_.after_usable_reply(event);
    server.failure.clear();
    server.has_replied = true;
    ServerState& state = services_.servers.use(server.destination.endpoint);
    const Name& zone = servers_.bailiwick().zone;
    if (grade == Grade::sound) state.unmark(ZoneFault::lame, zone);
    if (grade == Grade::bare) state.mark(ZoneFault::lame, zone, context_.clock().now());
    if (grade == Grade::sound || role_ != Role::full) return reply;
    ++imperfect_replies_;
  }
  if (!best_imperfect_ || grade_of(reply) <= grade_of(*best_imperfect_))
    best_imperfect_ = std::move(reply);
  return std::nullopt;
}

void ZoneQuery::learn_from(Event& reply) {
  const Instant now = context_.clock().now();
  const Bailiwick& bailiwick = servers_.bailiwick();
  // A forward or stub for part of the tree is often on the LAN, and says nothing of the uplink.
  const bool is_beyond_lan = !bailiwick.is_configured || bailiwick.zone.is_root();
  if (is_beyond_lan) note_uplink_reply(services_);
  const Endpoint& endpoint = reply.server->destination.endpoint;
  ServerState& state = services_.servers.use(endpoint);
  reply.had_replied_before = state.last_reply != Instant{};
  state.replied(reply.took, question_.type, now);
  reply.server->was_silent = false;

  services_.servers.family_replied(endpoint.address, now);
  if (is_beyond_lan && reply.was_retry && reply.transport == Transport::udp)
    services_.uplink.loss.note_lost_packet(bailiwick.zone, endpoint.address, now);
  fallback_.after_any_reply(reply);
}

void ZoneQuery::trace(const Event& event, std::string_view outcome, bool usable) const {
  if (!context_.is_traced()) return;
  context_.trace(trace_event::Asked{question_, servers_.bailiwick().zone, event.server->name,
                                    event.server->destination.endpoint, name_of(event.transport),
                                    event.took, std::string(outcome), usable});
}

// Names in the trace what had to be worked around to get the reply.
void ZoneQuery::trace_quirks(const ServerReply& reply) const {
  if (!context_.is_traced()) return;
  const Name& zone = servers_.bailiwick().zone;
  for (const Candidate& server : servers_.candidates()) {
    if (&server == reply.server) continue;
    const bool had_options =
        server.quirk == Quirk::drops_options || server.quirk == Quirk::rejects_options;
    const std::string query = had_options ? " to a query with EDNS options" : "";
    if (!server.failure.empty())
      trace_quirk(context_, zone, server, "gave " + server.failure + query);
    if (server.was_silent) trace_quirk(context_, zone, server, "did not reply" + query);
    if (server.suspicious_rcode && server.suspicious_rcode != reply.rcode)
      trace_quirk(context_, zone, server, describe(server.quirk));
  }
  trace_quirk(context_, zone, *reply.server, describe(reply.server->quirk));
  const auto* referral = std::get_if<Referral>(&reply.kind);
  for (const Quirk quirk :
       referral != nullptr ? referral->quirks : std::get<ScrubbedAnswer>(reply.kind).quirks) {
    trace_quirk(context_, zone, *reply.server, describe(quirk));
  }
}

Failure ZoneQuery::give_up() {
  if (role_ == Role::substitute) back_off_from_silent_servers();
  if (role_ != Role::full) return {};
  const Instant now = context_.clock().now();
  if (now >= context_.resolution->deadline && (sent_ == 0 || now < started_ + zone_patience)) {
    return {{Why::time_limit, context_.resolution->request.question.name}};
  }
  if (diagnosis_.servers_seem_down()) back_off_from_silent_servers();
  return diagnosis_.conclude(sent_);
}

void ZoneQuery::back_off_from_silent_servers() {
  for (const Candidate& server : servers_.candidates()) {
    if (!server.was_silent) continue;
    services_.servers.use(server.destination.endpoint)
        .gave_up(servers_.bailiwick().zone, question_.type, started_, context_.clock().now());
  }
}

}  // namespace anamed
