#pragma once

#include "resolver/core/context.h"

namespace anamed {

// Does the work of the context's InFlightFetch: iterates, validates, asks another server if the
// reply is bogus, and stores the result.
Task<Fetched> fetch_and_validate(Context context, Purpose purpose, EntryPointer from_referral);

}  // namespace anamed
