#pragma once

#include <deque>

#include "base/address.h"
#include "daemon/shared_cache/settings.h"
#include "net/stream.h"

struct redisReader;  // NOLINT(readability-identifier-naming): hiredis names it.

namespace anamed {

struct HiredisLibrary;

inline constexpr std::size_t max_redis_reply_items = 8192;

// Valid during the callback that gets it.
struct RedisReply {
  std::optional<std::string> error;
  std::optional<std::int64_t> number;
  bool is_nil = false;
  std::vector<std::string_view> items;  // Of a list; empty where one is no string.
};

// One connection to Redis or Valkey, on which commands are pipelined. It calls back only from the
// loop, and a callback may send, open or close.
class RedisConnection {
 public:
  using OnReply = std::function<void(const RedisReply&)>;
  using Command = std::vector<std::string_view>;

  struct Hooks {
    std::function<void(const std::string& cause)> on_failure;  // It has been closed.
    std::function<void()> after_sending;
    OnReply on_message;  // Of a channel that it has subscribed to.
  };

  RedisConnection(EventLoop& loop, const SharedCacheSettings& settings, Hooks hooks);
  ~RedisConnection();

  // Commands may be sent at once. The address is not used with a Unix socket.
  void open(const IpAddress& address);
  void close();  // No waiting callback is called.
  bool is_open() const { return stream_ || !failure_.empty(); }

  void send(const Command& command, OnReply on_reply = {});
  bool is_backed_up() const;
  void read_now();  // Takes in the replies that have come, though the loop has not seen them yet.

 private:
  Status connect(const IpAddress& address);
  void log_in();
  void work();
  bool take_input();
  void deliver(const RedisReply& reply);
  void on_silence();
  void fail(const std::string& cause);

  const SharedCacheSettings& settings_;
  const HiredisLibrary& hiredis_;
  EventLoop& loop_;
  Hooks hooks_;
  std::unique_ptr<Stream> stream_;
  std::shared_ptr<redisReader> reader_;
  std::deque<OnReply> waiting_;
  std::size_t bytes_since_reply_ = 0;
  std::string failure_;  // To be reported from the loop.
  DeferredCall work_soon_;
  Timer silence_;
};

}  // namespace anamed
