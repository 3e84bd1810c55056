#pragma once

#include "resolver/core/context.h"

namespace anamed {

// Where the chain of trust stands at one name: RFC 4035 §5. It is worked out from the anchors and
// the cache's trust states alone, never from cached answers.
struct ZoneTrust {
  enum class Kind : std::uint8_t {
    signed_zone,  // The apex of a secure zone.
    not_a_cut,    // Inside a secure zone.
    insecure,
    bogus,
    unavailable,  // A DS or DNSKEY could not be fetched.
  };

  Name name;
  Kind kind;
  std::vector<Reason> reasons;  // For the last three.
  EntryPoints entry_points;     // For a signed zone.
  EntryPointer keys;            // For a signed zone, from trust_at.
  bool is_absent = false;       // For not_a_cut: the name does not exist, nor any below it.
  // Set for a fault, and for a zone that is insecure with no fresh proof. What inherits the verdict
  // must end with it.
  std::optional<UnixTime> expires;
};

using TrustPointer = std::shared_ptr<const ZoneTrust>;

// Why nothing at the name is validated, where the configuration alone says so.
std::optional<Reason> why_exempt(const Context& context, NameView name);

// The route that the name lies under, if no anchor of its own vouches for it.
const Route* unanchored_route(const Context& context, NameView name);
bool leads_to_lan(const Route& route);  // All its servers have private addresses.

// Why a zone that should have keys and has none is bogus.
Reason why_keyless(const EntryPoints& entry_points);

// What the anchor or the parent says of the name. The cuts above it are settled first, and nothing
// is asked below an insecure one: RFC 4035 §4.3.
Task<TrustPointer> entry_points_at(Context context, Name name);

// The same, with the zone's validated keys.
Task<TrustPointer> trust_at(Context context, Name name);

// Looks from `top` down to `bottom` for an insecure cut, or else the first fault. Null if there is
// neither, so that data at `bottom` must be signed.
Task<TrustPointer> find_break_in_trust(Context context, Name top, Name bottom);

// Starts on a zone's DS and keys, so that they arrive with the answer and not after it.
// `ds` is what a referral said.
void fetch_keys_aside(const Context& context, NameView zone, EntryPointer ds);

bool is_known_to_be_signed(const Context& context, NameView zone);

}  // namespace anamed
