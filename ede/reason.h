#pragma once

#include <memory>
#include <optional>
#include <string>

#include "dns/name.h"
#include "dns/types.h"

namespace anamed {

// INFO-CODEs of RFC 8914 §5.2 and the IANA registry.
enum class Ede : std::uint16_t {
  other = 0,
  unsupported_algorithm = 1,
  unsupported_digest = 2,
  stale_answer = 3,
  forged_answer = 4,
  dnssec_indeterminate = 5,
  dnssec_bogus = 6,
  signature_expired = 7,
  signature_not_yet_valid = 8,
  dnskey_missing = 9,
  rrsigs_missing = 10,
  no_zone_key_bit = 11,
  nsec_missing = 12,
  cached_error = 13,
  not_ready = 14,
  blocked = 15,
  censored = 16,
  filtered = 17,
  prohibited = 18,
  stale_name_error = 19,
  not_authoritative = 20,
  not_supported = 21,
  no_reachable_authority = 22,
  network_error = 23,
  invalid_data = 24,
  expired_before_valid = 25,
  unsupported_iterations = 27,
  synthesized = 29,
};

// The cache stores these numbers, so they never change. A comment gives the Reason's detail.
enum class Why : std::uint8_t {
  // Insecure. The name is the zone.
  unsigned_delegation = 1,
  opt_out = 2,
  no_trust_anchor = 3,
  negative_trust_anchor = 4,
  private_route = 5,
  unsupported_algorithm = 6,  // "algorithm 253"
  unsupported_digest = 7,     // "digest type 3"
  too_many_iterations = 8,    // "150 iterations"
  lone_aname = 9,
  stale_proof = 10,
  route_unchecked = 11,
  route_not_validated = 12,

  // Bogus. The name and type are the RRset's, or the question's for a proof.
  bad_signature = 20,            // "key 12345"
  signature_expired = 21,        // "key 12345, expired 2026-01-02 03:04 UTC"
  signature_not_yet_valid = 22,  // "key 12345, valid from 2026-01-02 03:04 UTC"
  expired_before_valid = 23,     // "key 12345"
  signatures_missing = 24,
  signing_key_missing = 25,  // "key 12345": no DNSKEY has the signature's tag and algorithm.
  no_key_matches_ds = 26,    // "DS 12345"
  no_zone_key_bit = 27,      // "key 12345"
  foreign_signer = 28,       // The signer.
  bad_label_count = 29,
  proof_missing = 30,
  proof_contradicts = 31,  // What the records show instead.
  wildcard_unproven = 32,
  too_many_keys = 33,            // "key 12345": past the limit on keys that share a tag.
  validation_budget_spent = 34,  // "signature checks"
  chain_of_trust_unavailable = 35,
  route_is_signed = 36,  // "forward" or "stub". The name is the route's zone.

  // No answer. The name is the zone.
  servers_silent = 50,  // The servers.
  servers_lame = 51,    // What the last one did.
  socket_error = 52,    // The server and the error.
  no_server_address = 53,
  delegation_cycle = 54,
  query_budget_spent = 55,  // Which limit.
  time_limit = 56,
  alias_loop = 57,
  alias_chain_too_long = 58,
  forwarding_loop = 59,   // The server.
  port_intercepted = 60,  // The sign.
  uplink_down = 61,
  forwarder_not_ready = 62,  // Its host name.
  overloaded = 63,           // Which limit.
  cached_failure = 64,
  from_forwarder = 65,  // The server and its text. The code is in `forwarded`.
  dname_overflow = 66,

  // Answered, but not simply from the authority. The name and type are the question's.
  stale_answer = 80,
  stale_name_error = 81,
  synthesized = 82,          // The name is the zone, and the type NSEC or NSEC3.
  aname_target_failed = 83,  // The name is the target.
  aname_target_slow = 84,
  aname_kept_secure = 85,
  aname_ignored = 86,  // Why.
  clock_behind = 87,   // By how much at least.
  sentinel = 88,       // The key tag.
  dns64_synthesized = 140,
  dns64_excluded = 141,

  // Policy.
  blocked = 100,  // The list's name, in these four.
  censored = 101,
  filtered = 102,
  forged = 103,
  rebinding = 104,           // The address.
  client_not_allowed = 105,  // The client's address.
  recursion_not_desired = 106,
  not_supported = 107,  // What: "zone transfers", "class CH", "opcode 5".
  draining = 180,
  rate_limited = 181,  // The client's address.
};

struct DecidingRule;

// Why an answer is what it is. Made where it happened, and cached with the data.
struct Reason {
  Why why;
  Name name;
  RrType type = RrType::none;
  std::string detail;
  Ede forwarded = Ede::other;
  std::shared_ptr<const DecidingRule> rule;  // Where a list decided; such a reason is never stored.

  bool operator==(const Reason& other) const;
};

enum class Fault : std::uint8_t { nobody, zone_owner, network, clock, list, configuration, client };

bool is_known(Why why);  // For numbers read from storage.
bool makes_bogus(Why why);
std::optional<Ede> ede_of(const Reason& reason);    // Nothing for what is ordinary.
std::string describe(const Reason& reason);         // Short and printable: the EXTRA-TEXT.
std::string_view advice_for(const Reason& reason);  // What a person can do; may be empty.
Fault fault_of(const Reason& reason);
std::string_view to_string(Why why);      // "signature_expired"
std::string_view to_string(Ede code);     // "Signature Expired"
std::string_view to_string(Fault fault);  // "the zone's owner"

}  // namespace anamed
