#include "ede/wording.h"

namespace anamed {
namespace {

constexpr std::string_view mend_signatures =
    "Tell the zone's owner; until it is mended, `anamed ctl skip-validation ZONE` lets it resolve "
    "unvalidated.";
constexpr std::string_view not_validated =
    "The answer is usable but not validated. Only the zone's owner can change that.";
constexpr std::string_view check_clock =
    "Check this host's clock. If it is right, tell the zone's owner.";
constexpr std::string_view check_reach =
    "If other names resolve, the zone's servers are down: try later. If none does, run `anamed "
    "doctor`.";
constexpr std::string_view tell_owner = "Tell the zone's owner.";
constexpr std::string_view stale_advice =
    "The answer may be out of date. It is replaced as soon as a server replies.";
constexpr std::string_view allow_name = "To let it through, run `anamed ctl allow NAME`.";

}  // namespace

// A Why without a case must stop every build, and not only one with -Werror.
#pragma GCC diagnostic push
#pragma GCC diagnostic error "-Wswitch-enum"

// NOLINTNEXTLINE(readability-function-size): it is a table, written as a switch for that check.
std::optional<Wording> find_wording(Why why) {
  switch (why) {
    case Why::unsigned_delegation:
      return Wording("unsigned_delegation", Effect::insecure, std::nullopt, Fault::nobody,
                     "%n is not signed: its parent has no DS for it", "");
    case Why::opt_out:
      return Wording("opt_out", Effect::insecure, std::nullopt, Fault::nobody,
                     "%n lies in an NSEC3 opt-out range", "");
    case Why::no_trust_anchor:
      return Wording("no_trust_anchor", Effect::insecure, std::nullopt, Fault::nobody,
                     "no trust anchor covers %n", "");
    case Why::negative_trust_anchor:
      return Wording("negative_trust_anchor", Effect::insecure, std::nullopt, Fault::configuration,
                     "a negative trust anchor turns validation off at %n",
                     "Remove it once the zone is mended.");
    case Why::private_route:
      return Wording("private_route", Effect::insecure, std::nullopt, Fault::nobody,
                     "%n is a private zone, which no parent vouches for", "");
    case Why::unsupported_algorithm:
      return Wording("unsupported_algorithm", Effect::insecure, Ede::unsupported_algorithm,
                     Fault::zone_owner, "%n is signed with unsupported %d", not_validated);
    case Why::unsupported_digest:
      return Wording("unsupported_digest", Effect::insecure, Ede::unsupported_digest,
                     Fault::zone_owner, "the DS of %n has unsupported %d", not_validated);
    case Why::too_many_iterations:
      return Wording(
          "too_many_iterations", Effect::insecure, Ede::unsupported_iterations, Fault::zone_owner,
          "NSEC3 for %n uses %d; the limit is 50",
          "The answer is usable but not validated. The zone's owner should use 0 iterations (RFC "
          "9276).");
    case Why::lone_aname:
      return Wording("lone_aname", Effect::insecure, std::nullopt, Fault::zone_owner,
                     "%n has an ANAME but no proof that it lacks %t records", "");
    case Why::stale_proof:
      return Wording(
          "stale_proof", Effect::insecure, Ede::stale_answer, Fault::nobody,
          "the proof that %n is unsigned has expired and could not be refreshed in time",
          "The answer is not validated. It is checked again when the parent zone's servers reply.");
    case Why::route_unchecked:
      return Wording("route_unchecked", Effect::insecure, Ede::other, Fault::nobody,
                     "%n is routed to the LAN, and whether it is signed is not known yet",
                     "The answer is not validated. If the zone is private, set validate = false in "
                     "its [[forward]] or [[stub]].");
    case Why::route_not_validated:
      return Wording("route_not_validated", Effect::insecure, std::nullopt, Fault::configuration,
                     "the route for %n has validate = false", "");
    case Why::route_is_signed:
      return Wording("route_is_signed", Effect::bogus, Ede::other, Fault::configuration,
                     "%n is signed in the public DNS; if its [[%d]] leads to a private zone, set "
                     "validate = false there",
                     "Set validate = false in that route, or give the private zone a trust anchor "
                     "of its own.");
    case Why::bad_signature:
      return Wording("bad_signature", Effect::bogus, Ede::dnssec_bogus, Fault::zone_owner,
                     "the signature of %n %t does not verify (%d)", mend_signatures);
    case Why::signature_expired:
      return Wording("signature_expired", Effect::bogus, Ede::signature_expired, Fault::zone_owner,
                     "the signature of %n %t has expired (%d)", check_clock);
    case Why::signature_not_yet_valid:
      return Wording("signature_not_yet_valid", Effect::bogus, Ede::signature_not_yet_valid,
                     Fault::zone_owner, "the signature of %n %t is not yet valid (%d)",
                     check_clock);
    case Why::expired_before_valid:
      return Wording("expired_before_valid", Effect::bogus, Ede::expired_before_valid,
                     Fault::zone_owner, "the signature of %n %t expires before it begins (%d)",
                     mend_signatures);
    case Why::signatures_missing:
      return Wording("signatures_missing", Effect::bogus, Ede::rrsigs_missing, Fault::zone_owner,
                     "%n %t has no signature, though its zone is signed",
                     "If every signed zone fails, a forwarder or your network strips DNSSEC: run "
                     "`anamed doctor`. "
                     "Otherwise tell the zone's owner.");
    case Why::signing_key_missing:
      return Wording("signing_key_missing", Effect::bogus, Ede::dnskey_missing, Fault::zone_owner,
                     "%n %t is signed with a key that its zone does not publish (%d)",
                     mend_signatures);
    case Why::no_key_matches_ds:
      return Wording("no_key_matches_ds", Effect::bogus, Ede::dnskey_missing, Fault::zone_owner,
                     "no DNSKEY of %n matches its DS or trust anchor (%d)", mend_signatures);
    case Why::no_zone_key_bit:
      return Wording("no_zone_key_bit", Effect::bogus, Ede::no_zone_key_bit, Fault::zone_owner,
                     "the key for %n %t lacks the zone bit (%d)", mend_signatures);
    case Why::foreign_signer:
      return Wording("foreign_signer", Effect::bogus, Ede::dnssec_bogus, Fault::zone_owner,
                     "%n %t is signed by %d, which is not its zone", mend_signatures);
    case Why::bad_label_count:
      return Wording("bad_label_count", Effect::bogus, Ede::dnssec_bogus, Fault::zone_owner,
                     "the signature of %n %t has an impossible label count", mend_signatures);
    case Why::proof_missing:
      return Wording("proof_missing", Effect::bogus, Ede::nsec_missing, Fault::zone_owner,
                     "no NSEC or NSEC3 proves that %n %t is absent", mend_signatures);
    case Why::proof_contradicts:
      return Wording("proof_contradicts", Effect::bogus, Ede::dnssec_bogus, Fault::zone_owner,
                     "%n %t is denied, but the proof disagrees (%d)", mend_signatures);
    case Why::wildcard_unproven:
      return Wording("wildcard_unproven", Effect::bogus, Ede::nsec_missing, Fault::zone_owner,
                     "%n %t comes from a wildcard with no NSEC or NSEC3 to allow it",
                     mend_signatures);
    case Why::too_many_keys:
      return Wording("too_many_keys", Effect::bogus, Ede::dnssec_bogus, Fault::zone_owner,
                     "too many keys for %n %t share a tag (%d)", mend_signatures);
    case Why::validation_budget_spent:
      return Wording("validation_budget_spent", Effect::bogus, Ede::dnssec_bogus, Fault::zone_owner,
                     "validating %n %t takes too many %d", mend_signatures);
    case Why::chain_of_trust_unavailable:
      return Wording("chain_of_trust_unavailable", Effect::no_answer, Ede::dnssec_indeterminate,
                     Fault::zone_owner,
                     "%n %t could not be fetched, so the answer cannot be validated", check_reach);
    case Why::servers_silent:
      return Wording("servers_silent", Effect::no_answer, Ede::no_reachable_authority,
                     Fault::zone_owner, "no server for %n replied (%d)", check_reach);
    case Why::servers_lame:
      return Wording("servers_lame", Effect::no_answer, Ede::no_reachable_authority,
                     Fault::zone_owner, "no server for %n gave a usable reply (%d)",
                     "Tell the zone's owner. If you forward this zone, check that its servers "
                     "allow this host to "
                     "ask.");
    case Why::socket_error:
      return Wording("socket_error", Effect::no_answer, Ede::network_error, Fault::network,
                     "a query for %n failed: %d",
                     "Check that the server is running and reachable from this host and, for TLS, "
                     "its name and "
                     "certificate.");
    case Why::no_server_address:
      return Wording(
          "no_server_address", Effect::no_answer, Ede::no_reachable_authority, Fault::zone_owner,
          "no server for %n has a usable address (%d)",
          "Tell the zone's owner. For servers on loopback, set resolver.query-loopback.");
    case Why::delegation_cycle:
      return Wording("delegation_cycle", Effect::no_answer, Ede::no_reachable_authority,
                     Fault::zone_owner, "finding the servers for %n needs those same servers",
                     "Tell the zone's owner: the delegation needs glue.");
    case Why::query_budget_spent:
      return Wording("query_budget_spent", Effect::no_answer, Ede::other, Fault::zone_owner,
                     "resolving %n takes too many %d", tell_owner);
    case Why::time_limit:
      return Wording("time_limit", Effect::no_answer, Ede::no_reachable_authority,
                     Fault::zone_owner, "resolving %n took longer than 10 s", check_reach);
    case Why::alias_loop:
      return Wording("alias_loop", Effect::no_answer, Ede::other, Fault::zone_owner,
                     "the aliases loop at %n", tell_owner);
    case Why::alias_chain_too_long:
      return Wording("alias_chain_too_long", Effect::no_answer, Ede::other, Fault::zone_owner,
                     "more than 13 aliases lead on from %n", tell_owner);
    case Why::forwarding_loop:
      return Wording("forwarding_loop", Effect::no_answer, Ede::no_reachable_authority,
                     Fault::configuration,
                     "forwarding loop: %d, the forwarder for %n, sends the question back to us",
                     "Make that server answer the zone itself (dnsmasq: local=/ZONE/), or remove "
                     "the forward.");
    case Why::port_intercepted:
      return Wording("port_intercepted", Effect::no_answer, Ede::no_reachable_authority,
                     Fault::network, "your network seems to intercept port 53 (%d)",
                     "Ask your ISP to stop, or forward the root zone to a tls:// server.");
    case Why::uplink_down:
      return Wording("uplink_down", Effect::no_answer, Ede::no_reachable_authority, Fault::network,
                     "no server for %n replied, nor does any other: the uplink seems to be down",
                     "Check this host's connection. Answers resume by themselves when it returns.");
    case Why::forwarder_not_ready:
      return Wording("forwarder_not_ready", Effect::no_answer, Ede::not_ready, Fault::network,
                     "the address of %d, the forwarder for %n, is not known yet",
                     "Wait a moment. If it lasts, check the host name and the bootstrap servers.");
    case Why::overloaded:
      return Wording("overloaded", Effect::no_answer, Ede::other, Fault::client, "too many %d",
                     "Try again. If it lasts, look for a client that floods the resolver.");
    case Why::cached_failure:
      return Wording("cached_failure", Effect::no_answer, Ede::cached_error, Fault::nobody,
                     "%n %t failed a moment ago", "");
    case Why::from_forwarder:
      return Wording("from_forwarder", Effect::no_answer, Ede::other, Fault::nobody, "forwarder %d",
                     "");
    case Why::dname_overflow:
      return Wording("dname_overflow", Effect::no_answer, Ede::other, Fault::client,
                     "the DNAME at %n makes the name longer than 255 bytes",
                     "Ask for a shorter name.");
    case Why::stale_answer:
      return Wording("stale_answer", Effect::remark, Ede::stale_answer, Fault::nobody,
                     "%n %t has expired and could not be refreshed in time", stale_advice);
    case Why::stale_name_error:
      return Wording("stale_name_error", Effect::remark, Ede::stale_name_error, Fault::nobody,
                     "the denial of %n has expired and could not be refreshed in time",
                     stale_advice);
    case Why::synthesized:
      return Wording("synthesized", Effect::remark, Ede::synthesized, Fault::nobody,
                     "made from cached %t records of %n", "");
    case Why::aname_target_failed:
      return Wording("aname_target_failed", Effect::remark, Ede::other, Fault::zone_owner,
                     "ANAME target %n failed, so its siblings are served",
                     "The addresses may be out of date. Explain the target to see why it fails.");
    case Why::aname_target_slow:
      return Wording("aname_target_slow", Effect::remark, Ede::other, Fault::zone_owner,
                     "ANAME target %n is slow, so its siblings are served",
                     "Ask again in a moment.");
    case Why::aname_kept_secure:
      return Wording("aname_kept_secure", Effect::remark, std::nullopt, Fault::nobody,
                     "ANAME target %n is not signed, so the secure siblings are kept", "");
    case Why::aname_ignored:
      return Wording("aname_ignored", Effect::remark, std::nullopt, Fault::zone_owner,
                     "the ANAME at %n is ignored: %d", tell_owner);
    case Why::dns64_synthesized:
      return Wording("dns64_synthesized", Effect::remark, std::nullopt, Fault::nobody,
                     "DNS64 made these addresses from the A records of %n", "");
    case Why::dns64_excluded:
      return Wording("dns64_excluded", Effect::remark, std::nullopt, Fault::nobody,
                     "DNS64 left out excluded addresses of %n", "");
    case Why::clock_behind:
      return Wording(
          "clock_behind", Effect::remark, Ede::other, Fault::clock,
          "this host's clock is behind by at least %d, so signatures' start times are not checked",
          "Set the clock or start a time service; strict checks return by themselves.");
    case Why::sentinel:
      return Wording("sentinel", Effect::remark, Ede::other, Fault::nobody,
                     "RFC 8509 sentinel for root key %d", "");
    case Why::blocked:
      return Wording("blocked", Effect::policy, Ede::blocked, Fault::list,
                     "%n is blocked by list %d", allow_name);
    case Why::censored:
      return Wording("censored", Effect::policy, Ede::censored, Fault::list,
                     "%n is censored by list %d", allow_name);
    case Why::filtered:
      return Wording("filtered", Effect::policy, Ede::filtered, Fault::list,
                     "%n is filtered by list %d", allow_name);
    case Why::forged:
      return Wording("forged", Effect::policy, Ede::forged_answer, Fault::list,
                     "the answer for %n is set by list %d", allow_name);
    case Why::rebinding:
      return Wording("rebinding", Effect::policy, Ede::blocked, Fault::configuration,
                     "rebinding protection: %n points to private address %d",
                     "If that is intended, exempt the name from rebinding protection.");
    case Why::client_not_allowed:
      return Wording("client_not_allowed", Effect::policy, Ede::prohibited, Fault::configuration,
                     "client %d is not allowed", "Add its prefix to server.allow.");
    case Why::draining:
      return Wording("draining", Effect::policy, Ede::not_ready, Fault::configuration,
                     "this node is draining, so its health check fails",
                     "Run `anamed ctl undrain`.");
    case Why::rate_limited:
      return Wording("rate_limited", Effect::policy, Ede::prohibited, Fault::client,
                     "client %d is over the rate limit",
                     "Find out why it asks so much, or change [rate-limit].");
    case Why::recursion_not_desired:
      return Wording("recursion_not_desired", Effect::policy, Ede::not_authoritative, Fault::client,
                     "%n is not local data, and the query has RD=0", "Ask with recursion desired.");
    case Why::not_supported:
      return Wording("not_supported", Effect::policy, Ede::not_supported, Fault::client,
                     "not supported: %d", "");
  }
  return std::nullopt;
}

#pragma GCC diagnostic pop

}  // namespace anamed
