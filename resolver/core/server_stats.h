#pragma once

#include <array>
#include <optional>
#include <vector>

#include "base/address.h"
#include "base/time.h"
#include "dns/name.h"
#include "dns/types.h"
#include "resolver/core/bounded_map.h"
#include "resolver/core/quirk.h"

namespace anamed {

// How much of EDNS a server copes with, least first.
enum class EdnsLevel : std::uint8_t { none, without_options, full };

// What a server may do wrong for one of its zones and not for another.
enum class ZoneFault : std::uint8_t { lame, fails_minimised_names };

// What one thread has learned about one address.
class ServerState {
 public:
  // What a reply is expected to take, with timeouts counted in. Lower is better.
  Duration cost(Instant now) const;
  Duration timeout() const;     // Before it is asked again.
  Duration late_after() const;  // Before another server is asked as well.
  void replied(Duration took, RrType type, Instant now);
  void timed_out(Instant now);
  bool is_suspect(Instant now) const;

  // Starts a backoff for this type and zone alone. Some servers drop only certain types, and others
  // drop questions about zones that they do not serve: RFC 9520 §3.2.
  void gave_up(NameView zone, RrType type, Instant first_asked, Instant now);
  // During a backoff, how many tries a question gets: one, or none if the server seems dead.
  // Nothing if there is no backoff.
  std::optional<int> tries_while_backing_off(NameView zone, RrType type, Instant now) const;
  bool is_down() const;  // It has left a question unanswered, and has answered none since.
  bool is_down_for(RrType type) const;  // The same, where that question was of this type or for A.

  EdnsLevel edns(Instant now) const;
  void limit_edns(EdnsLevel level, Instant now);
  bool has_server_cookie() const;

  bool prefers_tcp(Instant now) const { return now < tcp_until_; }
  void prefer_tcp(Instant now);
  void forget_tcp_preference() { tcp_until_ = {}; }

  bool has(ZoneFault fault, NameView zone, Instant now) const;
  void mark(ZoneFault fault, NameView zone, Instant now);
  void unmark(ZoneFault fault, NameView zone);

  Instant last_reply{};
  Bytes cookie;                      // Ours, then the server's if it has given one: RFC 7873 §4.
  bool edns_works_over_udp = false;  // It has answered a query with EDNS over UDP.
  Quirk quirk = Quirk::none;         // Why its EDNS is limited, or TCP preferred.

 private:
  struct Silence {
    std::size_t zone_hash = 0;
    RrType type = RrType::none;
    int questions = 0;  // Given up in a row, with no reply of any type in between.
    Instant since{};    // When the latest of those was first asked.
    Duration backoff{};
    Instant until{};
  };
  struct Mark {
    std::size_t zone_hash = 0;
    ZoneFault fault = ZoneFault::lame;
    Instant until{};
  };

  Duration srtt_{};
  Duration rttvar_{};
  int timeouts_ = 0;
  Instant last_timeout_{};
  std::vector<Silence> silences_;
  std::vector<Mark> marks_;
  Instant tcp_until_{};
  EdnsLevel edns_ = EdnsLevel::full;
  Instant edns_until_{};
};

class ServerStats {
 public:
  const ServerState& at(const Endpoint& server) const;
  ServerState& use(const Endpoint& server) { return states_.use(server); }
  void for_each(auto visit) const { states_.for_each(visit); }

  // If IPv6 is configured but dead, only the first question should have to wait for it.
  void family_replied(const IpAddress& address, Instant now);
  void family_failed(const IpAddress& address, Instant now);
  bool is_family_suspect(bool ipv6) const { return families_[ipv6 ? 1 : 0].is_suspect; }

 private:
  static constexpr std::size_t max_servers = 8192;

  struct Family {
    Instant trusted_until{};
    bool is_suspect = false;
  };

  BoundedMap<Endpoint, ServerState, AddressHash, max_servers> states_;
  std::array<Family, 2> families_{};
};

}  // namespace anamed
