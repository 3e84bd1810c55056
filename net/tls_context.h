#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/result.h"
#include "dns/name.h"

struct ssl_ctx_st;

namespace anamed {

// Both kinds are immutable and may be shared by threads. To reload, load another and hand it over.
// libssl stays uninitialised until one is loaded. Errors name the file, the cause and the fix.

// The certificate chain and the key that we show to clients.
struct TlsIdentity {
  // PEM files; one file may hold both. A certificate outside its dates is logged, and still used.
  static Result<std::shared_ptr<const TlsIdentity>> load(const std::string& certificate_file,
                                                         const std::string& key_file);

  std::shared_ptr<ssl_ctx_st> context;
  std::optional<Name> name;  // The certificate's first host name that is no wildcard.
};

// The authorities that may vouch for a forwarder.
struct TlsTrust {
  // A PEM file, or the system's roots if the path is empty. With `clock_recovery`, a certificate
  // that starts in the future is judged, with its chain, at the time that it starts.
  static Result<std::shared_ptr<const TlsTrust>> load(const std::string& ca_file,
                                                      bool clock_recovery = false);

  std::shared_ptr<ssl_ctx_st> context;
};

}  // namespace anamed
