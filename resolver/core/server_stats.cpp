#include "resolver/core/server_stats.h"

#include <algorithm>

#include "dns/message.h"

namespace anamed {
namespace {

constexpr Duration first_timeout = 400ms;
constexpr Duration earliest_late_reply = 50ms;
constexpr Duration shortest_timeout = 100ms;
constexpr Duration longest_timeout = 3s;
constexpr Duration cost_of_unknown_server = 120ms;
constexpr Duration first_backoff = 1s;
constexpr Duration longest_backoff = 30s;
constexpr Duration penalty_lifetime = 15min;
constexpr Duration lone_loss_penalty_lifetime = 10s;
constexpr Duration family_trust_lifetime = 10s;
constexpr int silent_questions_until_dead = 3;
constexpr std::size_t max_notes_per_server = 8;  // Backoffs, and zone faults, each.

// Adds an element, or at the limit reuses the one that expires first.
template <typename Note>
Note& make_room(std::vector<Note>& notes) {
  if (notes.size() < max_notes_per_server) return notes.emplace_back();
  return *std::ranges::min_element(notes, {}, &Note::until) = {};
}

}  // namespace

Duration ServerState::cost(Instant now) const {
  const Duration usual = last_reply == Instant{} ? cost_of_unknown_server : srtt_;
  return is_suspect(now) ? usual + timeouts_ * first_timeout : usual;
}

Duration ServerState::timeout() const { return std::max(late_after(), shortest_timeout); }

Duration ServerState::late_after() const {
  if (last_reply == Instant{}) return first_timeout;
  return std::clamp(srtt_ + std::max(4 * rttvar_, srtt_ / 2), earliest_late_reply, longest_timeout);
}

void ServerState::replied(Duration took, RrType type, Instant now) {
  if (last_reply == Instant{}) {  // RFC 6298 §2
    srtt_ = took;
    rttvar_ = took / 2;
  } else {
    rttvar_ = (3 * rttvar_ + std::chrono::abs(srtt_ - took)) / 4;
    srtt_ = (7 * srtt_ + took) / 8;
  }
  last_reply = std::max(now, Instant{1us});
  timeouts_ = 0;
  std::erase_if(silences_, [&](const Silence& silence) { return silence.type == type; });
}

void ServerState::timed_out(Instant now) {
  timeouts_ = std::min(timeouts_ + 1, 8);
  last_timeout_ = now;
}

bool ServerState::is_suspect(Instant now) const {
  // One lost packet must not keep a zone's nearest server out of use for long.
  const bool is_lone_loss = timeouts_ == 1 && last_reply != Instant{};
  return timeouts_ > 0 &&
         now < last_timeout_ + (is_lone_loss ? lone_loss_penalty_lifetime : penalty_lifetime);
}

void ServerState::gave_up(NameView zone, RrType type, Instant first_asked, Instant now) {
  const std::size_t zone_hash = NameHash()(zone);
  const auto known = std::ranges::find_if(silences_, [&](const Silence& silence) {
    return silence.type == type && silence.zone_hash == zone_hash;
  });
  Silence& silence = known != silences_.end() ? *known : make_room(silences_);
  silence.zone_hash = zone_hash;
  silence.type = type;
  silence.questions = last_reply <= silence.since ? silence.questions + 1 : 1;
  silence.questions = std::min(silence.questions, silent_questions_until_dead);
  silence.since = std::max(silence.since, first_asked);
  if (now < silence.until) return;  // Simultaneous failures lengthen the backoff only once.
  const bool persists = now < silence.until + penalty_lifetime;
  silence.backoff =
      std::clamp(persists ? 2 * silence.backoff : Duration{}, first_backoff, longest_backoff);
  silence.until = now + silence.backoff;
}

std::optional<int> ServerState::tries_while_backing_off(NameView zone, RrType type,
                                                        Instant now) const {
  for (const Silence& silence : silences_) {
    if (silence.type != type || now >= silence.until || silence.zone_hash != NameHash()(zone))
      continue;
    // A server may ignore only some names, so one or two of them must not fail all the others.
    return last_reply <= silence.since && silence.questions >= silent_questions_until_dead ? 0 : 1;
  }
  return std::nullopt;
}

bool ServerState::is_down() const {
  return std::ranges::any_of(
      silences_, [this](const Silence& silence) { return last_reply <= silence.since; });
}

bool ServerState::is_down_for(RrType type) const {
  return std::ranges::any_of(silences_, [&](const Silence& silence) {
    return last_reply <= silence.since && (silence.type == type || silence.type == RrType::a);
  });
}

EdnsLevel ServerState::edns(Instant now) const {
  return now < edns_until_ ? edns_ : EdnsLevel::full;
}

void ServerState::limit_edns(EdnsLevel level, Instant now) {
  if (level >= edns(now)) return;
  edns_ = level;
  edns_until_ = now + penalty_lifetime;
}

bool ServerState::has_server_cookie() const { return anamed::has_server_cookie(cookie.size()); }

void ServerState::prefer_tcp(Instant now) { tcp_until_ = now + penalty_lifetime; }

bool ServerState::has(ZoneFault fault, NameView zone, Instant now) const {
  return std::ranges::any_of(marks_, [&](const Mark& one) {
    return one.fault == fault && now < one.until && one.zone_hash == NameHash()(zone);
  });
}

void ServerState::mark(ZoneFault fault, NameView zone, Instant now) {
  if (!has(fault, zone, now)) make_room(marks_) = {NameHash()(zone), fault, now + penalty_lifetime};
}

void ServerState::unmark(ZoneFault fault, NameView zone) {
  std::erase_if(marks_, [&](const Mark& one) {
    return one.fault == fault && one.zone_hash == NameHash()(zone);
  });
}

const ServerState& ServerStats::at(const Endpoint& server) const {
  static const ServerState unknown;
  const ServerState* state = states_.find(server);
  return state != nullptr ? *state : unknown;
}

void ServerStats::family_replied(const IpAddress& address, Instant now) {
  families_[address.is_ipv6() ? 1 : 0] = {.trusted_until = now + family_trust_lifetime};
}

void ServerStats::family_failed(const IpAddress& address, Instant now) {
  Family& family = families_[address.is_ipv6() ? 1 : 0];
  if (now >= family.trusted_until) family.is_suspect = true;
}

}  // namespace anamed
