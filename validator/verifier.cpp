#include "validator/verifier.h"

#include <openssl/err.h>

#include <algorithm>

#include "base/hash.h"
#include "validator/digest.h"
#include "validator/signatures.h"

namespace anamed {

void VerifierDeleter::operator()(Verifier* verifier) const { delete verifier; }

VerifierPointer make_verifier() { return VerifierPointer(new Verifier); }

void forget_keys(Verifier& verifier) { verifier.forget_keys(); }

Verifier::Verification Verifier::verify(ByteView dnskey, ByteView data, ByteView signature,
                                        Allowance& checks) {
  std::array<std::uint8_t, 4> sizes{};  // So that no byte can move from one part to the next.
  store_u16(sizes.data(), static_cast<std::uint16_t>(dnskey.size()));
  store_u16(sizes.data() + 2, static_cast<std::uint16_t>(signature.size()));
  const Digest digest = digest_of(DigestKind::sha256, {sizes, dnskey, signature, data});

  Fingerprint& remembered = verified_[load_u32(digest.bytes.data()) % remembered_signatures];
  if (same_bytes(remembered, digest.view())) return Verification::verified;

  if (!checks.spend()) return Verification::over_budget;
  PublicKey* key = imported(dnskey);
  if (key != nullptr && !checks.spend(key->cost() - 1)) return Verification::over_budget;
  if (key == nullptr || !key->verifies(data, signature)) {
    ERR_clear_error();  // TLS on this thread would take what is left for its own.
    return key == nullptr ? Verification::unusable_key : Verification::failed;
  }
  std::ranges::copy(digest.view(), remembered.begin());
  return Verification::verified;
}

PublicKey* Verifier::imported(ByteView dnskey) {
  keys_.resize(remembered_keys);
  KeySlot& slot = keys_[hash_bytes(dnskey) % remembered_keys];
  if (same_bytes(slot.dnskey, dnskey)) return slot.key.get();
  std::unique_ptr<PublicKey> key = PublicKey::import(*Dnskey::parse(dnskey));
  if (!key) return nullptr;
  slot = {Bytes(dnskey.begin(), dnskey.end()), std::move(key)};
  return slot.key.get();
}

}  // namespace anamed
