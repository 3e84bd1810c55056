#include "daemon/shared_cache/flush_channel.h"

#include <algorithm>
#include <mutex>
#include <set>

#include "base/log.h"
#include "base/text.h"
#include "daemon/shared_cache/flush_file.h"

namespace anamed {
namespace {

constexpr Duration redis_check_interval = 5s;
constexpr Duration first_redis_retry = 100ms;
constexpr std::size_t redis_retry_doublings = 4;
constexpr Duration longest_clock_comparison = 1s;

std::string seconds_text(UnixTime time) { return std::to_string(time.time_since_epoch().count()); }

}  // namespace

FlushChannel::FlushChannel(EventLoop& loop, Parts parts)
    : loop_(loop),
      parts_(std::move(parts)),
      seal_(parts_.pool),
      // Channels, unlike keys, are common to all databases.
      channel_(pool_key("flushes:" + std::to_string(parts_.settings.url.database))),
      subscription_(loop, parts_.settings,
                    {.on_failure = [this](const std::string& cause) { fail(cause); },
                     .on_message = [this](const RedisReply& push) { on_message(push.items[2]); }}),
      commands_(loop, parts_.settings,
                {.on_failure = [this](const std::string& cause) { fail(cause); }}),
      save_soon_(loop, [this] { save(); }) {
  if (Result<SavedFlushes> saved = SavedFlushes::load(parts_.state_folder)) {
    const std::lock_guard lock(parts_.pool.flush_mutex);
    for (const Flush& flush : saved->known) parts_.pool.flushes.add(flush, loop_.wall(), {});
    unsent_ = std::move(saved->unsent);
  } else {
    log_line(LogLevel::warning, "{}", saved.error().message);
  }
  find_server();
}

void FlushChannel::find_server() {
  const std::string& host = parts_.settings.url.host;
  if (host.empty()) return connect({});
  if (const Result<IpAddress> address = IpAddress::parse(host)) return connect(*address);
  next_step_ = look_up_host(loop_, parts_.bootstrap, host, [this](const auto& addresses) {
    addresses ? connect((*addresses)[attempts_ % addresses->size()])
              : fail(addresses.error().message);
  });
}

// The set is read after the subscription has begun, so that no flush falls between them.
void FlushChannel::connect(const IpAddress& address) {
  server_ = address;
  subscription_.open(address);
  commands_.open(address);
  require(subscription_, {"SUBSCRIBE", channel_}, [this](const RedisReply&) {
    compare_clocks();
    read_flushes();
  });
}

void FlushChannel::fail(const std::string& cause) {
  is_in_step_ = false;
  parts_.hooks.on_failure(cause);
  subscription_.close();
  commands_.close();
  const Duration delay = first_redis_retry * (1 << std::min(attempts_++, redis_retry_doublings));
  next_step_ = loop_.after(delay, [this] { find_server(); });
}

void FlushChannel::require(RedisConnection& connection, const RedisConnection::Command& command,
                           RedisConnection::OnReply then) {
  connection.send(command, [this, next = std::move(then)](const RedisReply& reply) {
    if (reply.error) return fail("it says: " + *reply.error);
    if (next) next(reply);
  });
}

void FlushChannel::compare_clocks() {
  using std::chrono::milliseconds;
  require(commands_, {"TIME"}, [this, sent = steady_clock_now()](const RedisReply& reply) {
    const Duration took = steady_clock_now() - sent;
    if (reply.items.size() != 2 || (is_in_step_ && took > longest_clock_comparison)) return;
    const std::optional<std::uint64_t> seconds = parse_unsigned(reply.items[0]);
    const std::optional<std::uint64_t> microseconds = parse_unsigned(reply.items[1]);
    if (!seconds || !microseconds || (*seconds | *microseconds) >> 40 != 0) return;
    const Duration own =
        std::chrono::floor<Duration>(std::chrono::system_clock::now()).time_since_epoch();
    parts_.pool.clock_lead =
        std::chrono::floor<milliseconds>(own - took / 2 - Ttl(*seconds) - Duration(*microseconds));
  });
}

void FlushChannel::read_flushes() {
  require(commands_, {"ZREVRANGE", set_key_, "0", std::to_string(max_redis_reply_items - 1)},
          [this](const RedisReply& set) { catch_up(set); });
}

void FlushChannel::catch_up(const RedisReply& set) {
  for (const std::string_view sealed : set.items) on_message(sealed);
  // Their numbers were chosen without knowing of the others'.
  const std::vector<Flush> unsent = std::exchange(unsent_, {});
  for (const Flush& flush : unsent) make_flush(flush.name, flush.is_of_zone);
  if (!unsent.empty()) save_soon_.schedule();
  const std::set<std::string_view> present(set.items.begin(), set.items.end());
  for (const Flush& flush : parts_.pool.flushes.all()) {
    if (!present.contains(as_text(seal_.close(flush)))) announce(flush);
  }
  attempts_ = 0;
  next_step_ = loop_.after(redis_check_interval, [this] { check_connection(); });
  if (!std::exchange(is_in_step_, true)) parts_.hooks.on_in_step(server_);
}

void FlushChannel::on_message(std::string_view sealed) {
  const std::optional<Flush> flush = seal_.open_flush(as_bytes(sealed));
  if (!flush || !apply(*flush)) return;
  save_soon_.schedule();
  parts_.hooks.on_foreign_flush();
  log_line(LogLevel::info, "another node has flushed {}{}", flush->name.to_string(),
           flush->is_of_zone ? " and all below it" : "");
}

void FlushChannel::check_connection() {
  {
    const std::lock_guard lock(parts_.pool.flush_mutex);
    parts_.pool.flushes.forget_old(loop_.wall());
  }
  subscription_.send({"PING"});  // Any reply will do: a server that cannot save refuses it.
  compare_clocks();
  require(commands_, {"ZCARD", set_key_}, [this](const RedisReply& count) {
    // A server that is full may have refused or evicted some.
    if (std::cmp_less(count.number.value_or(0), parts_.pool.flushes.size())) return read_flushes();
    next_step_ = loop_.after(redis_check_interval, [this] { check_connection(); });
  });
}

// Only this thread changes the list, so it reads without the lock.
bool FlushChannel::apply(const Flush& flush) {
  const std::lock_guard lock(parts_.pool.flush_mutex);
  loop_.refresh_time();
  if (!parts_.pool.flushes.add(flush, loop_.wall(), loop_.now())) return false;
  flush.is_of_zone ? parts_.cache.flush_zone(flush.name) : parts_.cache.flush_name(flush.name);
  return true;
}

void FlushChannel::make_flush(NameView name, bool is_of_zone) {
  const Flush flush = parts_.pool.flushes.next(name, is_of_zone, loop_.wall());
  for (const Flush& earlier : parts_.pool.flushes.included_in(flush)) {
    std::erase(unsent_, earlier);
    commands_.send({"ZREM", set_key_, as_text(seal_.close(earlier))});
  }
  apply(flush);
  unsent_.push_back(flush);
}

bool FlushChannel::flush(NameView name, bool is_of_zone) {
  make_flush(name, is_of_zone);
  if (is_in_step_) {
    announce(unsent_.back());
    commands_.read_now();  // Sends it before the wait for the disk.
  }
  save();
  return is_in_step_;
}

// A server that is full refuses the first command, but still publishes.
void FlushChannel::announce(const Flush& flush) {
  const Bytes sealed = seal_.close(flush);
  commands_.send({"ZADD", set_key_, seconds_text(flush.made), as_text(sealed)});
  commands_.send({"ZREMRANGEBYSCORE", set_key_, "-inf", seconds_text(loop_.wall() - flush_memory)});
  commands_.send({"EXPIRE", set_key_, std::to_string(flush_memory.count())});
  require(commands_, {"PUBLISH", channel_, as_text(sealed)}, [this, flush](const RedisReply&) {
    if (std::erase(unsent_, flush) > 0) save_soon_.schedule();
  });
}

// The cache first, or a power cut could bring back what the file says is gone.
void FlushChannel::save() {
  parts_.cache.write_now();
  const SavedFlushes saved{parts_.pool.flushes.all(), unsent_};
  if (const Status status = saved.save(parts_.state_folder); !status)
    log_line(LogLevel::warning, "{}", status.error().message);
}

}  // namespace anamed
