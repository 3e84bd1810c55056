#pragma once

#include <variant>

#include "resolver/core/fetch_result.h"
#include "resolver/core/quirk.h"

namespace anamed {

struct Candidate;

struct Referral {
  Delegation delegation;  // Its lifetime holds the TTL as sent.
  // Or the proof, if any, that there is none. A pointer, as every coroutine that passes a reply on
  // has room for several, and each waiting question holds those frames.
  EntryPointer ds;
  bool may_be_denial = false;  // It has the AA flag, and its NS records are at the name asked.
  std::vector<Quirk> quirks;
};

// How well a usable reply keeps to the protocol, best first. One that is not sound is used only if
// no other server does better.
enum class Grade : std::uint8_t {
  sound,
  data_with_flaw,    // No AA flag, or malformed records beside it.
  denial_with_flaw,  // No AA flag, or no SOA.
  bare,              // A denial with neither, which a lame server would also send.
};

// An answer or a denial. No entry has been validated or has a lifetime.
struct ScrubbedAnswer {
  std::vector<Entry> entries;  // The name's own, then those that its aliases lead to in the zone.
  bool aname_in_answer = false;
  Grade grade = Grade::sound;
  std::vector<Quirk> quirks;
  std::optional<Delegation> root_servers;    // For a priming query.
  std::shared_ptr<const Name> agent_domain;  // Who wants error reports, if we send any.
};

struct Lame {
  std::string what;  // "REFUSED", "a referral that leads nowhere"
  bool looks_intercepted = false;
  bool is_malformed = false;
};

using ReplyKind = std::variant<Referral, ScrubbedAnswer, Lame>;

// What one of a zone's servers said, scrubbed.
struct ServerReply {
  ReplyKind kind;                 // Never Lame once ZoneQuery returns it.
  Candidate* server;              // Null if another question asked it.
  bool could_be_forged;           // It came over UDP with no cookie.
  std::vector<Reason> remarks;    // A forwarder's extended errors.
  bool offers_recursion = false;  // The RA bit.
  bool came_over_udp = false;
  Duration took{};
  Rcode rcode = Rcode::no_error;
};

}  // namespace anamed
