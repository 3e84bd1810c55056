#pragma once

#include <array>
#include <vector>

#include "base/memory.h"
#include "validator/budget.h"
#include "validator/public_key.h"

namespace anamed {

// Both tables are direct-mapped: a newcomer takes its slot, so they never grow.
class Verifier {
 public:
  enum class Verification : std::uint8_t { verified, failed, unusable_key, over_budget };

  // `dnskey` is well-formed RDATA. A signature that has verified before costs nothing.
  Verification verify(ByteView dnskey, ByteView data, ByteView signature, Allowance& checks);
  void forget_keys() { keys_.clear(); }

 private:
  static constexpr std::size_t remembered_keys = 256;
  static constexpr std::size_t remembered_signatures = 4096;

  using Fingerprint = std::array<std::uint8_t, 32>;

  struct KeySlot {
    Bytes dnskey;
    std::unique_ptr<PublicKey> key;
  };

  PublicKey* imported(ByteView dnskey);

  std::vector<KeySlot> keys_;
  ZeroedArray<Fingerprint> verified_ = make_zeroed_array<Fingerprint>(remembered_signatures);
};

}  // namespace anamed
