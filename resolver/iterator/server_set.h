#pragma once

#include <list>

#include "resolver/core/context.h"
#include "resolver/iterator/scrub.h"

namespace anamed {

struct ServerAddresses;

// One address of a zone, and how it has fared in one resolution.
struct Candidate {
  std::string to_string() const;  // Its address, with the port if that is unusual.
  void start_question();

  Name name;
  Destination destination;
  EdnsLevel edns = EdnsLevel::full;
  Quirk quirk = Quirk::none;  // Why it is not asked in the usual way.
  bool desires_recursion = false;
  bool is_ruled_out = false;
  bool tcp_has_failed = false;
  bool cookie_was_refused = false;
  bool edns_was_restored = false;
  bool was_asked_earlier = false;  // One of the questions before the current one.

  // These are about the current question.
  int tries = 0;                // Over the current transport.
  int unanswered_over_udp = 0;  // Since anything last came from it that way, even a bad reply.
  bool has_replied = false;     // In a way that asking again would not improve.
  bool was_silent = false;
  std::optional<Rcode> suspicious_rcode;  // Of a denial that it is being asked to confirm.
  std::string failure;                    // What was wrong with its unusable reply.
};

// The servers that may be asked about one zone. Addresses that did not come as glue are looked up
// only when they are needed (NXNS, CVE-2020-12662).
class ServerSet {
 public:
  ServerSet(Context context, const Route& route);
  ServerSet(Context context, NameView zone, std::span<const NameServer> servers);
  // Servers that the user named, whose addresses are never screened or looked up.
  void add_hints(std::span<const NameServer> hints);

  const Bailiwick& bailiwick() const { return bailiwick_; }
  std::list<Candidate>& candidates() { return candidates_; }

  // The best that has had fewer tries than the limit; now and then another, to learn its speed.
  Candidate* pick(RrType type, int try_limit, int try_limit_if_down);
  Candidate* pick_silent(RrType type);  // The best that has been silent over UDP and may have TCP.
  bool is_backing_off(const Candidate& server, RrType type) const;
  bool are_all_down(RrType type);
  void use_tcp();  // From now on, for each server that may have it.

  bool can_find_more() const { return !lookups_.empty() || !unglued_.empty(); }
  Task<bool> find_more();  // Works on the next address look-up.
  // Starts on the address of one more server, which may be nearer, for later questions to use.
  bool look_up_spare_server();
  bool has_untried_server() const;  // One that has replied before.

  Failure why_empty() const;  // For a set that found no candidate at all.
  // What kept some addresses from being found, if it was a limit of this resolution.
  const std::optional<Reason>& obstacle() const { return obstacle_; }

  Instant first_asked = Instant::max();  // Since the last usable reply.
  std::optional<Reason> socket_error;
  const Candidate* only_server = nullptr;     // While one server's reply is being cleared up.
  std::optional<Name> failed_minimised_name;  // Until the full name has been asked.

 private:
  struct AddressLookup {
    Question question;
    bool has_started = false;
  };

  void plan_lookups(std::span<const NameServer> servers);
  void add_cached_addresses();
  void add_glue_of_other_zones();
  bool add_addresses(NameView name, const RdataList& rdatas);
  bool add_delegated(NameView name, const IpAddress& address);
  bool add(NameView name, Destination destination);
  bool may_start_lookup();
  bool take_result(const Question& question, const ServerAddresses& found);
  std::optional<int> tries_while_backing_off(const Candidate& server, RrType type) const;
  Duration cost_of(const Candidate& candidate, Instant now) const;

  Context context_;
  Bailiwick bailiwick_;
  std::list<Candidate> candidates_;  // A list keeps pointers valid as it grows.
  std::vector<AddressLookup> lookups_;
  std::vector<Name> unglued_;
  bool has_searched_cache_ = false;
  std::optional<Reason> obstacle_;
  std::optional<Reason> last_miss_;
};

}  // namespace anamed
