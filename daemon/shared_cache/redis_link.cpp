#include "daemon/shared_cache/redis_link.h"

#include <fmt/core.h>

#include <algorithm>

#include "cache/pool/pool_record.h"

namespace anamed {
namespace {

constexpr Duration first_probe_delay = 10ms;
constexpr Duration longest_probe_delay = 1s;
// Trouble that returns sooner than this is taken as the same, so that the delay goes on growing.
constexpr Duration lasting_recovery = 1s;

// A member of a set of ranges is the position, a space and the sealed record. A space sorts before
// every digit, and this sorts right after it.
constexpr char after_position = '!';

Bytes record_of_member(std::string_view member) {
  const ByteView record = as_bytes(member.substr(member.find(' ') + 1));
  return {record.begin(), record.end()};
}

}  // namespace

RedisLink::RedisLink(EventLoop& loop, SharedCache& shared)
    : loop_(loop),
      shared_(shared),
      connection_(loop, shared.settings(),
                  {.on_failure =
                       [this](const std::string& cause) {
                         is_probing_ = false;
                         stop_lookups(cause);
                       },
                   .after_sending = [this] { start_deadlines(); }}),
      deadline_(loop, [this] { check_deadline(); }),
      next_probe_(loop, [this] { probe(); }) {
  ensure_connected();
}

RedisLink::~RedisLink() = default;

bool RedisLink::ensure_connected() {
  if (!shared_.is_in_step()) return false;
  if (!connection_.is_open() && !are_lookups_stopped_) connection_.open(shared_.server());
  return connection_.is_open();
}

bool RedisLink::takes_requests() { return !are_lookups_stopped_ && ensure_connected(); }

bool RedisLink::takes_records() {
  return !are_writes_stopped_ && ensure_connected() && !connection_.is_backed_up();
}

void RedisLink::ask(const Request& request, std::shared_ptr<Slot<Reply>> slot) {
  const std::shared_ptr<Lookup> lookup = begin_lookup(std::move(slot));
  if (!request.lease_key.empty()) {
    connection_.send(
        {"SET", request.lease_key, "1", "NX", "EX", std::to_string(lease_time.count())},
        [lookup](const RedisReply& set) { lookup->reply.is_lease_taken = set.is_nil; });
  }
  const auto ask_range = [&](std::string_view before) {
    connection_.send({"ZREVRANGEBYLEX", request.ranges_key, before, "-", "LIMIT", "0", "1"},
                     [lookup](const RedisReply& found) {
                       if (!found.items.empty())
                         lookup->reply.ranges.push_back(record_of_member(found.items.front()));
                     });
  };
  for (const std::string& position : request.positions) ask_range("(" + position + after_position);
  if (!request.positions.empty()) ask_range("+");

  RedisConnection::Command command{"MGET"};
  command.insert(command.end(), request.keys.begin(), request.keys.end());
  connection_.send(command, [this, lookup](const RedisReply& found) {
    if (found.error) return stop_lookups("it says: " + *found.error);
    for (const std::string_view value : found.items)
      lookup->reply.values.emplace_back(value.begin(), value.end());
    finish(lookup);
  });
}

std::shared_ptr<RedisLink::Lookup> RedisLink::begin_lookup(std::shared_ptr<Slot<Reply>> slot) {
  return lookups_.emplace_back(std::make_shared<Lookup>(Lookup{std::move(slot)}));
}

// The time runs from when a look-up has left, as this thread may have had other work until then.
void RedisLink::start_deadlines() {
  if (lookups_.empty() || lookups_.back()->sent) return;
  loop_.refresh_time();
  for (auto each = lookups_.rbegin(); each != lookups_.rend() && !(*each)->sent; ++each)
    (*each)->sent = loop_.now();
  if (!deadline_.is_running()) deadline_.start(shared_.settings().timeout);
}

void RedisLink::check_deadline() {
  const Instant looked = loop_.now();
  connection_.read_now();
  if (lookups_.empty() || !lookups_.front()->sent) return;
  const Instant due = *lookups_.front()->sent + shared_.settings().timeout;
  if (due <= looked) return stop_lookups(lateness());
  deadline_.start(std::max(due - loop_.now(), Duration{}));
}

bool RedisLink::finish(const std::shared_ptr<Lookup>& lookup) {
  if (lookups_.empty() || lookups_.front() != lookup) return false;
  lookups_.pop_front();
  if (lookups_.empty()) deadline_.stop();
  lookup->reply.waited = loop_.now() - lookup->sent.value_or(loop_.now());
  lookup->slot->fill(std::move(lookup->reply));
  return true;
}

void RedisLink::put(const std::string& key, ByteView value, Ttl ttl) {
  connection_.send({"SET", key, as_text(value), "EX", std::to_string(ttl.count())},
                   [this](const RedisReply& reply) { note_write(reply); });
}

// Members cannot expire one by one, so the set ends with its first.
void RedisLink::put_range(const std::string& key, const std::string& position,
                          const std::string& next, ByteView value, Ttl ttl) {
  const std::string end = next > position ? next : position + after_position;
  connection_.send({"ZREMRANGEBYLEX", key, "[" + position, "(" + end});
  connection_.send({"ZADD", key, "0", position + " " + std::string(as_text(value))},
                   [this, key](const RedisReply& reply) {
                     if (!reply.error || !reply.error->starts_with("WRONGTYPE"))
                       return note_write(reply);
                     ++shared_.pool().bad;  // No node has written it.
                     connection_.send({"DEL", key});
                   });
  connection_.send({"EXPIRE", key, std::to_string(ttl.count()), "NX"},
                   [this, key](const RedisReply& reply) {
                     if (reply.error) connection_.send({"DEL", key});  // Before Redis 7.
                   });
}

void RedisLink::note_write(const RedisReply& reply) {
  ++(reply.error ? shared_.pool().dropped : shared_.pool().written);
  if (reply.error && !are_writes_stopped_) stop_writes(*reply.error);
}

void RedisLink::stop_lookups(const std::string& cause) {
  are_lookups_stopped_ = true;
  deadline_.stop();
  shared_.report(this, {cause});
  schedule_probe();
  for (const std::shared_ptr<Lookup>& lookup : std::exchange(lookups_, {}))
    lookup->slot->fill({.waited = shared_.settings().timeout});
}

void RedisLink::stop_writes(const std::string& cause) {
  are_writes_stopped_ = true;
  if (!are_lookups_stopped_) shared_.report(this, {"it stores nothing: " + cause, false});
  schedule_probe();
}

void RedisLink::schedule_probe() {
  if (is_probing_ || next_probe_.is_running()) return;
  if (recovered_ && loop_.now() >= *recovered_ + lasting_recovery) probe_delay_ = {};
  recovered_.reset();
  probe_delay_ = std::clamp(2 * probe_delay_, first_probe_delay, longest_probe_delay);
  next_probe_.start(probe_delay_);
}

// A write, as it also shows whether the server has room. It has a look-up's deadline, so that the
// server is not taken for slow when it is this thread that is busy.
void RedisLink::probe() {
  if (!shared_.is_in_step()) return next_probe_.start(longest_probe_delay / 4);
  if (!connection_.is_open()) connection_.open(shared_.server());
  is_probing_ = true;
  const std::shared_ptr<Lookup> lookup = begin_lookup(std::make_shared<Slot<Reply>>());
  connection_.send({"SET", pool_key("probe"), "1", "EX", "1"},
                   [this, lookup](const RedisReply& reply) {
                     is_probing_ = false;
                     if (!finish(lookup)) return schedule_probe();
                     are_lookups_stopped_ = false;
                     if (reply.error) return stop_writes(*reply.error);
                     are_writes_stopped_ = false;
                     recovered_ = loop_.now();
                     shared_.report(this, {});
                   });
}

std::string RedisLink::lateness() const {
  return fmt::format("it takes longer than shared-cache.timeout, {} ms",
                     shared_.settings().timeout / 1ms);
}

}  // namespace anamed
