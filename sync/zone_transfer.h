#pragma once

#include <functional>

#include "dns/text_form.h"
#include "sync/primary_connection.h"

namespace anamed {

// Which zone is asked for, and how to word it if the server does not give it.
struct ZoneRequest {
  Name apex;
  std::function<Error(Rcode)> refusal;
  Error no_such_zone;
};

struct TransferLimits {
  std::size_t size;  // Whole MiB.
  Duration time;     // Whole minutes.
};

Result<std::uint32_t> ask_zone_serial(PrimaryConnection& connection, const ZoneRequest& request);

// AXFR (RFC 5936). Gives `take` each record of class IN, the SOA first and only once.
Status transfer_zone(PrimaryConnection& connection, const ZoneRequest& request,
                     TransferLimits limits, const std::function<void(const TextRecord&)>& take);

}  // namespace anamed
