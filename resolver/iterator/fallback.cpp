#include "resolver/iterator/fallback.h"

#include <algorithm>

namespace anamed {
namespace {

// A zone with many addresses has no time to try each of them in every way.
constexpr int timeouts_before_zone_loses_edns = 5;

void switch_transport(Candidate& server, Transport transport) {
  server.destination.transport = transport;
  server.tries = 0;
}

bool may_use_tcp(const OutstandingQueries::Event& event) {
  return event.transport == Transport::udp && !event.server->tcp_has_failed;
}

// Whether the reply shows no sign that the server understood the query's cookie, or its EDNS.
bool ignores_extension(const OutstandingQueries::Event& reply) {
  return reply.sent_cookie ? !reply.has_server_cookie
                           : reply.edns != EdnsLevel::none && !reply.message.edns;
}

}  // namespace

Fallback::Fallback(const Context& context, ServerSet& servers, std::function<bool()> zone_is_signed)
    : context_(context), servers_(servers), zone_is_signed_(std::move(zone_is_signed)) {}

ServerState& Fallback::state_of(const Candidate& server) const {
  return context_.services().servers.use(server.destination.endpoint);
}

void Fallback::prepare(Candidate& server) const {
  // Another question may have learned something since this one began.
  const ServerState& state = context_.services().servers.at(server.destination.endpoint);
  const Instant now = context_.clock().now();
  if (state.edns(now) < server.edns && !server.edns_was_restored) {
    server.edns = state.edns(now);
    server.quirk = state.quirk;
  }
  if (state.prefers_tcp(now) && server.destination.transport == Transport::udp &&
      !server.tcp_has_failed) {
    server.quirk = state.quirk;
    switch_transport(server, Transport::tcp);
  }
  if (server.edns != EdnsLevel::none || !zone_is_signed()) return;
  server.edns = EdnsLevel::without_options;
  server.quirk = Quirk::none;
}

// A timeout may be only packet loss, so it turns off only those features that the server has never
// been seen to support.
void Fallback::after_silence(const Event& timeout, int timeouts, bool may_drop_edns) {
  if (timeout.transport != Transport::udp) return;
  Candidate& server = *timeout.server;
  const ServerState& state = state_of(server);
  const Uplink& uplink = context_.services().uplink;
  may_drop_edns &= !uplink.is_down && !uplink.loss.is_lossy(context_.clock().now());
  if (timeout.sent_cookie ? !state.has_server_cookie()
                          : may_drop_edns && !state.edns_works_over_udp) {
    const int tries = server.tries;  // They still count towards the limit of RFC 9520 §3.1.
    lower_edns(timeout, Quirk::drops_options, Quirk::drops_edns);
    server.tries = tries;
  }
  if (may_drop_edns && timeouts >= timeouts_before_zone_loses_edns && !zone_is_signed())
    lower_edns_of_others(EdnsLevel::none);
}

void Fallback::after_any_reply(const Event& reply) {
  if (reply.transport == Transport::udp) reply.server->unanswered_over_udp = 0;
  // A server that returns no cookie is sent none for a while: RFC 9018 §3.
  if (!reply.sent_cookie || reply.has_cookie) return;
  state_of(*reply.server).limit_edns(EdnsLevel::without_options, context_.clock().now());
  reply.server->edns = std::min(reply.server->edns, EdnsLevel::without_options);
}

void Fallback::after_usable_reply(const Event& reply) {
  Candidate& server = *reply.server;
  ServerState& state = state_of(server);
  const Instant now = context_.clock().now();
  if (reply.is_beside_udp()) {
    server.quirk = Quirk::drops_udp;
    server.edns = reply.edns;
    switch_transport(server, Transport::tcp);
    // If UDP used to work, a new firewall may be the cause, so the next timeout may turn off
    // cookies or EDNS.
    state.cookie.clear();
    state.edns_works_over_udp = false;
    if (context_.services().uplink.loss.is_lossy(now) || reply.had_replied_before) return;
    state.prefer_tcp(now);
  } else if (reply.edns > server.edns && server.quirk != Quirk::none) {
    server.quirk = Quirk::none;  // The reply to an earlier query was only slow.
    server.edns = reply.has_cookie ? reply.edns : std::min(reply.edns, EdnsLevel::without_options);
  } else if (reply.edns == server.edns || reply.edns == EdnsLevel::none) {
    state.limit_edns(reply.edns, now);
    keep_for_unknown_servers(reply.edns);
  }
  if (reply.transport == Transport::udp && reply.edns != EdnsLevel::none)
    state.edns_works_over_udp = true;
  const bool needs_workaround = state.edns(now) != EdnsLevel::full || state.prefers_tcp(now);
  if (needs_workaround && server.quirk != Quirk::needs_recursion) state.quirk = server.quirk;
}

// A server whose TCP fails may still be good for what fits in a datagram.
bool Fallback::after_stream_failure(const Event& failure) {
  Candidate& server = *failure.server;
  if (failure.transport != Transport::tcp) return false;
  if (failure.is_beside_udp()) return true;
  if (server.tcp_has_failed) return false;
  state_of(server).forget_tcp_preference();
  server.tcp_has_failed = true;
  server.destination.transport = Transport::udp;
  server.tries = std::max(1, server.unanswered_over_udp);  // They still count: RFC 9520 §3.1.
  return true;
}

// The server may have stopped using cookies, and TCP needs none: RFC 7873 §5.3.
bool Fallback::after_mismatch(const Event& timeout) {
  if (!may_use_tcp(timeout)) return false;
  Candidate& server = *timeout.server;
  ServerState& state = state_of(server);
  if (timeout.saw_wrong_cookie) server.quirk = Quirk::mishandles_cookies;
  if (timeout.saw_wrong_cookie && !state.has_server_cookie())
    server.edns = std::min(server.edns, EdnsLevel::without_options);
  state.cookie.clear();
  switch_transport(server, Transport::tcp);
  return true;
}

bool Fallback::after_malformed_reply(const Event& event) {
  if (lower_edns(event, Quirk::garbles_options, Quirk::garbles_edns)) return true;
  if (!may_use_tcp(event)) return false;
  event.server->quirk = Quirk::garbles_udp;
  switch_transport(*event.server, Transport::tcp);
  return true;
}

// Servers and firewalls reject what they do not understand with any rcode, not only FORMERR.
bool Fallback::after_error_reply(const Event& reply) {
  if (!reply.message.authority.empty()) return false;                // It has understood the query.
  if (context_.in_flight && context_.in_flight->loop) return false;  // The error is our own.
  return ignores_extension(reply) && lower_edns(reply, Quirk::rejects_options, Quirk::rejects_edns);
}

bool Fallback::after_unproven_denial(const Event& reply) {
  return ignores_extension(reply) &&
         lower_edns(reply, Quirk::denies_with_options, Quirk::denies_with_edns);
}

// Some zones are delegated to a resolver, which looks beyond its cache only if it is asked to.
bool Fallback::after_reply_from_cache(const Event& reply) {
  const Header& header = reply.message.header;
  const Bailiwick& bailiwick = servers_.bailiwick();
  Candidate& server = *reply.server;
  if (!header.recursion_available || header.authoritative || header.rcode != Rcode::no_error ||
      bailiwick.is_configured || bailiwick.zone.is_root() || reply.desired_recursion) {
    return false;
  }
  if (std::exchange(server.desires_recursion, true)) return true;  // A later query has set RD.
  server.quirk = Quirk::needs_recursion;
  server.tries = 0;
  return true;
}

const char* Fallback::after_header(const Event& reply) {
  Candidate& server = *reply.server;
  const Header& header = reply.message.header;
  if (header.truncated && may_use_tcp(reply)) {
    switch_transport(server, Transport::tcp);
    return "truncated";
  }
  if (header.truncated && restore_edns(reply)) return "truncated";
  // Only the first fragment bears the port and the ID, so the rest is easily forged: RFC 9715.
  if (reply.delivery == Delivery::in_fragments && may_use_tcp(reply)) {
    switch_transport(server, Transport::tcp);
    return "fragmented";
  }
  if (header.rcode == Rcode::bad_cookie && may_use_tcp(reply)) {  // RFC 7873 §5.3
    if (server.cookie_was_refused) server.quirk = Quirk::mishandles_cookies;
    switch_transport(server, server.cookie_was_refused ? Transport::tcp : Transport::udp);
    server.cookie_was_refused = true;
    return "BADCOOKIE";
  }
  const bool rejects_edns = header.rcode == Rcode::format_error ||
                            header.rcode == Rcode::bad_version || header.rcode == Rcode::bad_cookie;
  if (rejects_edns && lower_edns(reply, Quirk::rejects_options, Quirk::rejects_edns))
    return "does not understand EDNS or its options";
  return nullptr;
}

// One step down from the query that the event is about.
bool Fallback::lower_edns(const Event& event, Quirk if_options_go, Quirk if_edns_goes) {
  if (!event.sent_cookie && (event.edns == EdnsLevel::none || zone_is_signed())) return false;
  Candidate& server = *event.server;
  if (!event.sent_cookie && server.edns_was_restored) return false;
  const EdnsLevel level = event.sent_cookie ? EdnsLevel::without_options : EdnsLevel::none;
  if (level > server.edns) return true;  // A later query has already gone further.
  server.edns = level;
  server.quirk = event.sent_cookie ? if_options_go : if_edns_goes;
  server.tries = 0;
  lower_edns_of_others(EdnsLevel::without_options);
  return true;
}

void Fallback::lower_edns_of_others(EdnsLevel level) {
  for (Candidate& other : servers_.candidates()) {
    const ServerState& state = context_.services().servers.at(other.destination.endpoint);
    const bool is_proven =
        level == EdnsLevel::none ? state.edns_works_over_udp : state.has_server_cookie();
    if (is_proven || other.edns <= level) continue;
    other.edns = level;
    other.quirk = Quirk::none;  // It has done nothing wrong itself.
  }
}

// The lower EDNS level has worked, so it is also remembered for the zone's untried servers.
void Fallback::keep_for_unknown_servers(EdnsLevel level) {
  if (level == EdnsLevel::full) return;
  for (const Candidate& other : servers_.candidates()) {
    if (other.edns == EdnsLevel::full) continue;
    ServerState& state = state_of(other);
    if (state.last_reply == Instant{})
      state.limit_edns(std::max(level, other.edns), context_.clock().now());
  }
}

// Without TCP, only EDNS can bring a reply of over 512 bytes, and it may have gone by mistake.
bool Fallback::restore_edns(const Event& truncated) {
  Candidate& server = *truncated.server;
  if (truncated.edns != EdnsLevel::none || truncated.transport != Transport::udp ||
      std::exchange(server.edns_was_restored, true)) {
    return false;
  }
  server.edns = EdnsLevel::without_options;
  server.quirk = Quirk::none;
  server.tries = 0;
  return true;
}

}  // namespace anamed
