#include "validator/signatures.h"

#include <fmt/core.h>

#include <algorithm>

#include "validator/public_key.h"
#include "validator/signature_search.h"

namespace anamed {
namespace {

constexpr std::uint8_t sha1_digest_type = 1;

// RFC 6840 §5.2. SHA-1 counts only where there is nothing stronger: RFC 4509 §3.
std::vector<Ds> usable_ds_of(const EntryPoints& entry_points) {
  std::vector<Ds> usable;
  for (const ByteView rdata : entry_points.ds) {
    const std::optional<Ds> ds = Ds::parse(rdata);
    if (ds && is_supported_algorithm(ds->algorithm) && is_supported_digest(ds->digest_type)) {
      usable.push_back(*ds);
    }
  }
  const auto is_sha1 = [](const Ds& ds) { return ds.digest_type == sha1_digest_type; };
  if (!std::ranges::all_of(usable, is_sha1)) std::erase_if(usable, is_sha1);
  return usable;
}

// Finds the keys that entry points vouch for, within the limits on digests.
class KeyMatcher {
 public:
  KeyMatcher(const EntryPoints& entry_points, Allowance& digests)
      : entry_points_(entry_points), usable_ds_(usable_ds_of(entry_points)), digests_(digests) {}

  bool matches(const ZoneKey& key) {
    if (key.is_revoked()) return false;
    if (entry_points_.dnskeys.contains(key.rdata)) return true;
    if (limit_reached_) return false;
    return std::ranges::any_of(usable_ds_, [&](const Ds& ds) {
      if (!names_key(ds, key)) return false;
      if (!own_digests_.spend()) return stop(Why::too_many_keys, fmt::format("DS {}", key.tag));
      if (!digests_.spend()) return stop(Why::validation_budget_spent, "DS digests");
      return is_digest_of(ds, entry_points_.zone, key);
    });
  }

  Reason why_none_matches() const {
    if (limit_reached_) return *limit_reached_;
    std::string detail;
    if (!usable_ds_.empty()) {
      detail = fmt::format("DS {}", usable_ds_.front().key_tag);
    } else if (!entry_points_.dnskeys.empty()) {
      detail = fmt::format("key {}", key_tag(entry_points_.dnskeys.front()));
    }
    return {Why::no_key_matches_ds, entry_points_.zone, RrType::dnskey, std::move(detail)};
  }

 private:
  bool stop(Why why, std::string detail) {
    if (!limit_reached_)
      limit_reached_ = {why, entry_points_.zone, RrType::dnskey, std::move(detail)};
    return false;
  }

  const EntryPoints& entry_points_;
  std::vector<Ds> usable_ds_;
  Allowance& digests_;
  Allowance own_digests_{max_digests_per_key_set};
  std::optional<Reason> limit_reached_;
};

std::vector<std::uint16_t> signing_tags_of(const RrSet& rrset) {
  std::vector<std::uint16_t> tags;
  for (const ByteView rdata : rrset.signatures) {
    if (const std::optional<Rrsig> signature = Rrsig::parse(rdata)) {
      tags.push_back(signature->key_tag);
    }
  }
  std::ranges::sort(tags);
  return tags;
}

}  // namespace

SignatureCheck verify_rrset(const RrSet& rrset, const RrSet& keys, ValidationContext& context) {
  return find_valid_signature(rrset, keys.owner, zone_keys_of(keys), KeyUse::zone_data, context);
}

SignatureCheck verify_answer(const RrSet& rrset, const RrSet& keys, ValidationContext& context) {
  return find_valid_signature(rrset, keys.owner, zone_keys_of(keys), KeyUse::answer, context);
}

std::optional<Reason> why_unusable(const EntryPoints& entry_points) {
  Reason reason{Why::no_trust_anchor, entry_points.zone, RrType::ds};
  const auto note_algorithm = [&](std::uint8_t algorithm) {
    if (reason.why != Why::no_trust_anchor) return;
    reason.why = Why::unsupported_algorithm;
    reason.detail = fmt::format("algorithm {}", algorithm);
  };
  for (const ByteView rdata : entry_points.ds) {
    const std::optional<Ds> ds = Ds::parse(rdata);
    if (!ds) continue;
    if (!is_supported_algorithm(ds->algorithm)) {
      note_algorithm(ds->algorithm);
      continue;
    }
    if (is_supported_digest(ds->digest_type)) return std::nullopt;
    reason.why = Why::unsupported_digest;
    reason.detail = fmt::format("digest type {}", ds->digest_type);
  }
  for (const ByteView rdata : entry_points.dnskeys) {
    const std::optional<Dnskey> key = Dnskey::parse(rdata);
    if (!key) continue;
    if (is_supported_algorithm(key->algorithm)) return std::nullopt;
    note_algorithm(key->algorithm);
  }
  return reason;
}

SignatureCheck verify_keys(const RrSet& keys, const EntryPoints& entry_points,
                           ValidationContext& context) {
  const std::vector<ZoneKey> published = zone_keys_of(keys);
  const std::vector<std::uint16_t> signing_tags = signing_tags_of(keys);
  const auto signs = [&](const ZoneKey& key) {
    return std::ranges::binary_search(signing_tags, key.tag);
  };
  KeyMatcher matcher(entry_points, context.budget.digests);
  std::vector<ZoneKey> vouched;
  for (const ZoneKey& key : published) {
    if (signs(key) && matcher.matches(key)) vouched.push_back(key);
  }
  // The keys that do not sign are digested only to tell a missing signature from a missing key.
  const auto is_idle_match = [&](const ZoneKey& key) {
    return !signs(key) && matcher.matches(key);
  };
  if (keys.owner != entry_points.zone ||
      (vouched.empty() && std::ranges::none_of(published, is_idle_match))) {
    return {.verdict = Verdict::bogus(matcher.why_none_matches())};
  }
  return find_valid_signature(keys, entry_points.zone, vouched, KeyUse::entry_point, context);
}

}  // namespace anamed
