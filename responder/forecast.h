#pragma once

#include <list>
#include <mutex>
#include <set>
#include <unordered_map>

#include "policy/mac_address.h"
#include "resolver/answer.h"
#include "responder/use_history.h"

namespace anamed {

// docs/limits.md lists these.
inline constexpr std::size_t max_forecast_names = 2048;  // Used once; and as many that came again.
inline constexpr std::size_t max_forecast_clients = 256;
inline constexpr std::size_t max_followers = 24;
inline constexpr double max_forecast_credit = 2000;
inline constexpr Duration forecast_credit_half_life = 1h;

// Whose question it is, or is expected to be. Their lists and routes apply to it.
struct Asker {
  IpAddress sender;
  IpAddress client;
  std::optional<MacAddress> mac;
};

struct ExpectedQuestion {
  Question question;
  Asker asker;
  bool is_renewal = false;  // Otherwise a client is about to ask, and may come to wait for it.
};

// Learns from the clients' questions which ones will come next: docs/cache.md, "Fetching ahead".
// All threads share it, as one client's queries reach any of them. It does no I/O.
class Forecast {
 public:
  static bool covers(RrType type);  // A, AAAA and HTTPS.

  struct Plan {
    std::vector<ExpectedQuestion> now;
    // When the caller is to call take_due. This replaces its earlier alarm.
    std::optional<Instant> alarm;
  };

  // `waits` tells that the cache could not answer it.
  Plan note_question(NameView name, RrType type, const Asker& asker, bool waits, Instant now);
  Plan note_answer(const Question& question, const Answer& answer, Instant now);
  Plan take_due(Instant now);
  void forget();  // Every name and client.
  void forget_name(NameView name, bool with_all_below);

 private:
  static constexpr std::array types{RrType::a, RrType::aaaa, RrType::https};
  using Key = std::size_t;      // A name's hash.
  using Recent = std::uint8_t;  // A bit for each of the last eight times, the latest lowest.
  using Types = UseHistory::Types;

  struct Freshness {
    Instant until{};  // When a fetch would first renew the answer.
    Ttl lifetime = 60s;
    std::optional<Instant> due;
  };

  struct Follower {
    Key key;
    Recent seen;
  };

  struct UsedName {
    Name name;
    Asker asker;  // The latest.
    Instant last_use{};
    Types types_of_use = 0;
    UseHistory history;
    std::array<Freshness, types.size()> answers;
    std::unique_ptr<Name> alias_target;  // Where its aliases last ended.
    std::vector<Follower> followers;
    int bursts_led = 0;
  };
  using UsedNames = std::list<UsedName>;  // The latest used first.

  struct Client {
    Instant last_question{};
    Key leader = 0;  // The first name of its latest burst.
    Instant burst_began{};
    Types types_of_burst = 0;
    Types types_before = 0;  // Those of the burst before.
    Key awaited = 0;         // The latest name that it had to wait for.
    Instant wait_began{};
    std::array<Recent, types.size()> asked_afterwards{};
  };

  static std::size_t index_of(RrType type);
  UsedName* find(Key key);
  UsedName& note_use(NameView name, Key key, Instant now);
  void drop(UsedNames& names, UsedNames::iterator used);
  Client& client_at(const IpAddress& address, Instant now);

  void follow_burst(Client& client, Key key, UsedName& used, Instant now, Plan& plan);
  void expect_followers(const Client& client, UsedName& leader, Instant now, Plan& plan);
  static void expect_other_types(Client& client, Key key, const UsedName& used, RrType type,
                                 bool waits, Instant now, Plan& plan);
  void schedule(Key key, UsedName& used, std::size_t type, Instant now);
  void cancel(Key key, UsedName& used, std::size_t type);
  void set_alarm(Plan& plan);
  void change_credit(double amount, Instant now);
  bool spend_credit(Instant now);

  std::mutex mutex_;
  // Apart, so that a flood of random names cannot push out those in regular use.
  UsedNames used_once_;
  UsedNames used_again_;
  std::unordered_map<Key, UsedNames::iterator> names_;
  std::unordered_map<IpAddress, Client, AddressHash> clients_;
  std::set<std::tuple<Instant, Key, std::size_t>> schedule_;  // With the type's index.
  Instant alarm_ = Instant::max();                            // The earliest that a thread has set.
  double credit_ = 0;                                         // In questions.
  Instant credit_counted_{};
};

}  // namespace anamed
