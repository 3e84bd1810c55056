#pragma once

#include "daemon/shared_cache/redis_connection.h"
#include "daemon/shared_cache/shared_cache.h"
#include "resolver/pool_server.h"

namespace anamed {

// One worker's connection for the shared records. After a look-up that was late or failed, no
// question waits for the server until a probe has come back in time.
class RedisLink final : public PoolServer {
 public:
  RedisLink(EventLoop& loop, SharedCache& shared);
  ~RedisLink() override;

  bool takes_requests() override;
  bool takes_records() override;
  void ask(const Request& request, std::shared_ptr<Slot<Reply>> slot) override;
  void put(const std::string& key, ByteView value, Ttl ttl) override;
  void put_range(const std::string& key, const std::string& position, const std::string& next,
                 ByteView value, Ttl ttl) override;

 private:
  struct Lookup {
    std::shared_ptr<Slot<Reply>> slot;
    Reply reply;
    std::optional<Instant> sent;
  };

  bool ensure_connected();
  std::shared_ptr<Lookup> begin_lookup(std::shared_ptr<Slot<Reply>> slot);
  void start_deadlines();
  void check_deadline();
  bool finish(const std::shared_ptr<Lookup>& lookup);  // False if it has been given up.
  void note_write(const RedisReply& reply);
  void stop_lookups(const std::string& cause);
  void stop_writes(const std::string& cause);
  void schedule_probe();
  void probe();
  std::string lateness() const;

  EventLoop& loop_;
  SharedCache& shared_;
  RedisConnection connection_;
  std::deque<std::shared_ptr<Lookup>> lookups_;
  bool are_lookups_stopped_ = false;
  bool are_writes_stopped_ = false;
  bool is_probing_ = false;
  Duration probe_delay_{};
  std::optional<Instant> recovered_;  // Nothing while there is trouble.
  Timer deadline_;
  Timer next_probe_;
};

}  // namespace anamed
