#pragma once

#include "cache/cache.h"
#include "cache/pool/seal.h"
#include "daemon/shared_cache/redis_connection.h"
#include "net/bootstrap.h"

namespace anamed {

// Keeps this node's list of flushes in step with the pool's, and its clock compared with the
// server's. A flush is published, and also kept in a sorted set for the nodes that missed it.
// Every node puts back what that set lacks.
class FlushChannel {
 public:
  struct Hooks {
    std::function<void(const IpAddress& server)> on_in_step;
    std::function<void(const std::string& cause)> on_failure;
    std::function<void()> on_foreign_flush;
  };
  struct Parts {
    const SharedCacheSettings& settings;
    Pool& pool;
    Cache& cache;
    std::string state_folder;
    BootstrapSettings bootstrap;
    Hooks hooks;
  };

  FlushChannel(EventLoop& loop, Parts parts);

  // Here at once, and durably. False if the other nodes cannot be told until the server is back.
  bool flush(NameView name, bool is_of_zone);

 private:
  void find_server();
  void connect(const IpAddress& address);
  void fail(const std::string& cause);
  // Sends a command that has to succeed.
  void require(RedisConnection& connection, const RedisConnection::Command& command,
               RedisConnection::OnReply then = {});
  void compare_clocks();
  void read_flushes();
  void catch_up(const RedisReply& set);
  void on_message(std::string_view sealed);
  void check_connection();

  bool apply(const Flush& flush);
  void make_flush(NameView name, bool is_of_zone);
  void announce(const Flush& flush);
  void save();

  EventLoop& loop_;
  Parts parts_;
  Seal seal_;
  const std::string set_key_ = pool_key("flushes");
  const std::string channel_;
  std::vector<Flush> unsent_;
  IpAddress server_;
  bool is_in_step_ = false;
  std::size_t attempts_ = 0;  // Since it was last in step.
  RedisConnection subscription_;
  RedisConnection commands_;
  PendingPointer next_step_;
  DeferredCall save_soon_;
};

}  // namespace anamed
