#pragma once

#include <memory>
#include <vector>

#include "base/address.h"
#include "cache/replacements.h"
#include "dns/message.h"
#include "ede/trace.h"
#include "policy/policy.h"

namespace anamed {

struct Request {
  Hop hop_of(NameView name) const { return name == question.name ? Hop::first : Hop::later; }

  Question question;
  bool recursion_desired = true;
  bool dnssec_ok = false;
  bool checking_disabled = false;
  ClientView view = ClientView::standard;
  std::uint8_t dns64 = 0;           // From dns64_number_for.
  std::optional<IpAddress> sender;  // Never forwarded to, as that would be a loop.
  bool may_wait = true;  // If not, what policy and the cache cannot answer fails as overloaded.
  bool refresh = false;  // Prefetch: renew what is within its refresh_window.
  // Records every step. The resolution then joins no other and ignores remembered failures.
  std::shared_ptr<Trace> trace;
};

// Prefetch renews a record that is asked for in the last tenth of its TTL. That adds at most a
// ninth to the upstream queries, and never applies to a TTL under 10 s.
constexpr Ttl refresh_window(Ttl lifetime) { return lifetime / 10; }

// The costliest way in which any part of an answer was found, cheapest first.
enum class Source : std::uint8_t { local, cache, synthesized, resolved, stale, blocked };

enum class AnameOutcome : std::uint8_t {
  none,
  substituted,
  unchanged,    // The target has the siblings' addresses.
  emptied,      // A loop, NXDOMAIN or NODATA.
  kept_signed,  // The client can validate the siblings, or substitution is off.
  kept_secure,
  target_failed,
  target_slow,
};

// An RRset as one client is to see it. Signatures go only to DO clients.
struct AnswerRrSet {
  std::shared_ptr<const RrSet> rrset;
  Ttl ttl;
  // Dropped before truncating: the ANAME beside addresses, and all of Additional.
  bool is_extra = false;
};

// What to tell a client. NSEC and NSEC3 proofs are here only if it set DO.
struct Answer {
  Rcode rcode = Rcode::no_error;
  std::vector<AnswerRrSet> answer;
  std::vector<AnswerRrSet> authority;
  std::vector<AnswerRrSet> additional;     // Given whole or not at all.
  Security security = Security::insecure;  // Secure: AD for clients that set DO or AD.
  bool authoritative = false;
  // Most important first. Each one that has a code becomes an EDE option.
  std::vector<Reason> reasons;
  Source source = Source::local;
  AnameOutcome aname = AnameOutcome::none;

  // How long the same request would get this answer, with TTLs counting down. 0: do not keep it.
  Ttl keep_for{};
  // After how many seconds a hit should start a Request with `refresh`.
  std::optional<Ttl> refresh_after;
  Dependencies dependencies;  // It ends early if one of these entries is replaced.
};

// Where an ANAME leads: steps 1 to 3 of draft-ietf-dnsop-aname-04 §3.
struct AnameTarget {
  enum class Kind : std::uint8_t { addresses, denied, loop, failed };

  Kind kind = Kind::failed;
  RdataList addresses;
  std::vector<Name> names;  // Every name on the way, the first target first.
  Ttl remaining{};          // Until the first step expires.
  Ttl original_ttl{};       // The lowest that an authority sent on the way.
  Security security = Security::secure;
  std::vector<Reason> reasons;
};

std::string_view to_string(Source source);
std::string_view to_string(AnameOutcome outcome);

}  // namespace anamed
