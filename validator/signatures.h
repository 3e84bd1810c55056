#pragma once

#include <memory>

#include "dns/rrset.h"
#include "ede/verdict.h"
#include "validator/budget.h"

namespace anamed {

inline constexpr int max_checks_per_rrset = 8;
inline constexpr int max_keys_per_tag = 4;
inline constexpr int max_digests_per_key_set = 8;
inline constexpr Ttl inception_slack = 1h;  // For a signer whose clock is ahead of ours.

// Public-key arithmetic for one thread. It remembers a bounded number of parsed keys and of
// signatures that verified, which changes no result and spends no budget.
class Verifier;
struct VerifierDeleter {
  void operator()(Verifier* verifier) const;
};
using VerifierPointer = std::unique_ptr<Verifier, VerifierDeleter>;
VerifierPointer make_verifier();
void forget_keys(Verifier& verifier);  // They are imported again when needed.

struct ValidationContext {
  Verifier& verifier;
  ValidationBudget& budget;
  UnixTime now;
  bool waive_inception = false;  // While the root's signatures prove that our clock is behind.
};

struct SignatureCheck {
  Verdict verdict;
  // The rest holds for a secure verdict.
  Ttl ttl{};  // The least of the RRset's, the original and the time left: RFC 4035 §5.3.3.
  UnixTime inception{};
  UnixTime expiration{};
  std::uint16_t key_tag = 0;
  std::optional<Name> wildcard_encloser;  // It was expanded from `*` below this: RFC 4035 §5.3.4.
};

// RFC 4035 §5.3: secure if one signature by `keys`, a validated DNSKEY RRset, holds; else bogus.
SignatureCheck verify_rrset(const RrSet& rrset, const RrSet& keys, ValidationContext& context);

// The same for the RRset that was asked for, which no proof will rest on.
SignatureCheck verify_answer(const RrSet& rrset, const RrSet& keys, ValidationContext& context);

// What vouches for a zone's keys: the parent's validated DS records, or a trust anchor.
struct EntryPoints {
  Name zone;
  RdataList ds;
  RdataList dnskeys;

  bool operator==(const EntryPoints&) const = default;
};

// Why the zone is insecure, if no entry point has an algorithm and digest that we support
// (RFC 4035 §5.2, RFC 6840 §5.2).
std::optional<Reason> why_unusable(const EntryPoints& entry_points);

// RFC 4035 §5.2: secure if a key that an entry point matches has signed the set; else bogus.
SignatureCheck verify_keys(const RrSet& keys, const EntryPoints& entry_points,
                           ValidationContext& context);

}  // namespace anamed
