#pragma once

#include <variant>
#include <vector>

#include "base/address.h"
#include "base/time.h"
#include "dns/message.h"
#include "ede/verdict.h"

namespace anamed {

// The steps of one resolution, for `explain` and the status page.
namespace trace_event {

struct Policy {  // Local data, a built-in zone or a list answered, or a route was taken.
  Question question;
  std::string what;  // "local data", "forward zone lan."
};

struct Cached {
  Question question;
  Verdict verdict;
  Ttl remaining;
};

struct Asked {
  Question question;  // As sent, so minimised where it was.
  Name zone;
  Name server_name;  // The root where only an address is known.
  Endpoint server;
  std::string_view transport;  // "UDP", "TCP" or "TLS"
  Duration took;
  std::string outcome;  // "referral to example.", "answer", "NXDOMAIN", "no reply"
  bool usable;
};

struct Quirk {  // Something that a server did wrong, and that was worked around.
  bool operator==(const Quirk&) const = default;

  Name zone;
  Name server_name;
  Endpoint server;
  std::string what;  // Completes "The server ...".
};

struct Key {
  std::uint16_t tag;
  std::uint8_t algorithm;
  bool is_entry_point;
};

struct Trust {  // One link of the chain of trust.
  Name zone;
  bool from_anchor;
  std::vector<std::uint16_t> ds_tags;  // The anchor's, or the parent's.
  std::vector<Key> keys;
  Verdict verdict;
};

struct Validated {
  Question question;
  Name signer;
  std::optional<std::uint16_t> key_tag;
  Verdict verdict;
};

struct Alias {
  RrType type;  // CNAME, DNAME or the ANAME's code.
  Name from;
  Name to;
};

struct Probed {  // The name's ANAME was asked for.
  Name name;
  std::string_view cause;  // "its zone has shown one"
};

struct Substituted {
  Name target;
  RrSet before;
  RrSet after;
};

struct Synthesized {
  Question question;
  Name zone;
  std::string_view what;  // "NXDOMAIN", "NODATA", "wildcard answer"
  Ttl ttl;
  std::string_view bound;  // Which limit of RFC 9077 set the TTL.
};

struct Noted {
  Reason reason;
};

}  // namespace trace_event

struct TraceStep {
  // 0 for the names of the alias chain; one more for each look-up that another needed.
  std::size_t depth;
  std::variant<trace_event::Policy, trace_event::Cached, trace_event::Asked, trace_event::Trust,
               trace_event::Validated, trace_event::Alias, trace_event::Substituted,
               trace_event::Synthesized, trace_event::Noted, trace_event::Quirk,
               trace_event::Probed>
      what;
};

using Trace = std::vector<TraceStep>;

}  // namespace anamed
