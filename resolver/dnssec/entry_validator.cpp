#include "resolver/dnssec/entry_validator.h"

#include <algorithm>

#include "dns/rdata.h"

namespace anamed {
namespace {

void limit_by_soa(Entry& proof, const RrSet& soa) {
  const BoundTtl limit = negative_ttl(soa);
  if (limit.ttl >= proof.lifetime.ttl) return;
  proof.lifetime.ttl = limit.ttl;
  proof.bound = limit.bound;
}

}  // namespace

EntryValidator::EntryValidator(const Context& context, const Entry& entry, const ZoneTrust& trust)
    : context_(context),
      entry_(entry),
      trust_(trust),
      signer_(trust.name),
      checks_before_(context.budget().validation.signature_checks.spent()) {}

// Only a key that the parent names may sign the key set, however that was asked for. Else whoever
// held a ZSK could bring in keys of their own: RFC 4035 §5.2.
Validated EntryValidator::run(bool aname_is_answer) {
  const bool is_key_set = entry_.kind == Entry::Kind::data && entry_.rrset.type == RrType::dnskey &&
                          entry_.rrset.owner == signer_;
  return conclude(is_key_set || !trust_.keys ? check_keys()
                                             : check_entry(trust_.keys->rrset, aname_is_answer));
}

int EntryValidator::checks_spent() const {
  return context_.budget().validation.signature_checks.spent() - checks_before_;
}

SignatureCheck EntryValidator::check_signature(
    const RrSet& rrset, const std::function<SignatureCheck(ValidationContext&)>& verify) {
  ValidationBudget& budget = context_.budget().validation;
  if (checks_spent() >= max_signature_checks_per_name) {
    return {Verdict::bogus(
        {Why::validation_budget_spent, rrset.owner, rrset.type, "signature checks"})};
  }
  ClockRecovery& recovery = context_.services().clock_recovery;
  const UnixTime wall = context_.clock().wall();
  const auto attempt = [&](bool is_behind) {
    ValidationContext validation{*context_.services().verifier, budget,
                                 is_behind ? recovery.least_time() : wall, is_behind};
    return verify(validation);
  };
  // A root signature that fits our clock ends recovery. That of the key set does not count: it is
  // valid for weeks, so it may also fit a clock that is behind.
  if (recovery.is_behind(wall) && signer_.is_root() && rrset.type != RrType::dnskey &&
      attempt(false).verdict.is_secure()) {
    recovery.end("the root's signatures fit the clock");
  }
  SignatureCheck check = attempt(recovery.is_behind(wall));
  if (check.verdict.is_secure()) verified_.push_back({&rrset, {check.ttl, check.expiration}});
  if (context_.is_traced()) {
    context_.trace(trace_event::Validated{
        {rrset.owner, rrset.type},
        signer_,
        check.verdict.is_secure() ? std::optional(check.key_tag) : std::nullopt,
        check.verdict});
  }
  return check;
}

SignatureCheck EntryValidator::check_rrset(const RrSet& rrset, const RrSet& keys) {
  return check_signature(
      rrset, [&](ValidationContext& validation) { return verify_rrset(rrset, keys, validation); });
}

Verdict EntryValidator::check_keys() {
  has_checked_keys_ = true;
  const EntryPoints& entry_points = trust_.entry_points;
  const RrSet& keys = entry_.rrset;
  if (entry_.kind != Entry::Kind::data || keys.type != RrType::dnskey) {
    return Verdict::bogus(why_keyless(entry_points));
  }
  return check_signature(keys,
                         [&](ValidationContext& validation) {
                           return verify_keys(keys, entry_points, validation);
                         })
      .verdict;
}

Verdict EntryValidator::check_entry(const RrSet& keys, bool aname_is_answer) {
  const bool is_lone_aname = entry_.kind == Entry::Kind::no_data && entry_.aname &&
                             find_rrset(entry_.authority, signer_, RrType::soa) == nullptr;
  Verdict verdict =
      entry_.kind == Entry::Kind::data ? check_data(entry_.rrset, keys) : check_denial(keys);
  if (!entry_.aname || (verdict.is_bogus() && !is_lone_aname)) return verdict;
  Verdict of_aname = check_data(*entry_.aname, keys);
  if (of_aname.is_bogus()) {
    // If the budget ran out before the ANAME was checked, it may be valid, so the siblings must not
    // be cached as if there were none.
    if (aname_is_answer || verdict.is_bogus() || is_resolution_limit(*of_aname.reason))
      return of_aname;
    ignored_aname_ = {Why::aname_ignored, entry_.aname->owner, entry_.aname->type,
                      describe(*of_aname.reason)};
    return verdict;
  }
  // Nothing denies the siblings, and a forger may have removed them. Only a client that would get
  // the target's addresses in any case may be given this: see alias/aname.cpp.
  if (verdict.is_bogus())
    return Verdict::insecure({Why::lone_aname, entry_.rrset.owner, entry_.rrset.type});
  return of_aname.security < verdict.security ? of_aname : verdict;
}

// RFC 4035 §5.3, RFC 5155 §8.8
Verdict EntryValidator::check_data(const RrSet& rrset, const RrSet& keys) {
  const SignatureCheck check = check_signature(
      rrset, [&](ValidationContext& validation) { return verify_answer(rrset, keys, validation); });
  if (&rrset != &entry_.rrset) aname_encloser_ = check.wildcard_encloser;
  if (!check.verdict.is_secure() || !check.wildcard_encloser) return check.verdict;
  ReplyProofSource source(signer_, entry_.authority);
  const Proof proof = prove_expansion({rrset.owner, rrset.type}, *check.wildcard_encloser, source,
                                      context_.budget().validation.hash_rounds);
  if (proof.kind == Proof::Kind::none) {
    const bool is_over_budget = proof.reason && is_resolution_limit(*proof.reason);
    return Verdict::bogus(is_over_budget ? *proof.reason
                                         : Reason{Why::wildcard_unproven, rrset.owner, rrset.type});
  }
  if (Verdict records = check_proof_records(proof, keys); !records.is_secure()) return records;
  if (proof.kind == Proof::Kind::too_many_iterations) return Verdict::insecure(*proof.reason);
  if (proof.opt_out) return Verdict::insecure({Why::opt_out, rrset.owner});
  if (&rrset == &entry_.rrset) wildcard_encloser_ = check.wildcard_encloser;
  return Verdict::secure();
}

// The proof comes first, so that only the records it needs cost a signature check (ReTrap).
Verdict EntryValidator::check_denial(const RrSet& keys) {
  const Question question{entry_.rrset.owner, entry_.rrset.type};
  ReplyProofSource source(signer_, entry_.authority);
  denial_ = prove_absence(question, source, context_.budget().validation.hash_rounds);
  const Proof& proof = denial_;
  // The rcode is not signed. Some servers say NXDOMAIN for an empty non-terminal, and a compact
  // denial says nothing of the names below (RFC 9824).
  is_no_data_ = proof.kind == Proof::Kind::no_data && (proof.types.empty() || proof.minimal);
  Verdict verdict = judge_denial(question, is_no_data_ ? Rcode::no_error : entry_.rcode(), proof);
  if (verdict.is_bogus()) return verdict;
  if (Verdict records = check_proof_records(proof, keys); !records.is_secure()) return records;
  denial_verdict_ = verdict;
  const RrSet* soa = find_rrset(entry_.authority, signer_, RrType::soa);
  if (soa == nullptr) return verdict;
  Verdict of_soa = check_rrset(*soa, keys).verdict;
  if (of_soa.is_secure()) return verdict;
  if (question.type == RrType::ds) bogus_soa_ = soa;
  return of_soa;
}

Verdict EntryValidator::check_proof_records(const Proof& proof, const RrSet& keys) {
  proof_is_reusable_ &= !proof.minimal;
  for (const RrSet* record : proof.records) {
    if (std::ranges::count(verified_, record, &Verified::rrset) > 0) continue;
    if (SignatureCheck check = check_rrset(*record, keys); !check.verdict.is_secure())
      return check.verdict;
  }
  return Verdict::secure();
}

// Decides what the cache may do with the entry. Take `www.example. A`, answered NXDOMAIN with a SOA
// and two NSEC records. If all verify, the denial holds for every type, the NSEC records may deny
// other names, and the SOA goes with those denials. If one does not, the entry stands for that one
// question, and another server is worth asking.
Validated EntryValidator::conclude(Verdict verdict) const {
  // An honest mistake does not take this many checks, and each further server would only repeat
  // the cost (KeyTrap, CVE-2023-50387).
  const bool was_expensive = checks_spent() >= max_checks_per_rrset ||
                             (verdict.reason && verdict.reason->why == Why::too_many_keys);
  Validated validated{.is_servers_fault = verdict.is_bogus() && !was_expensive};
  Entry result = verified_part(std::move(verdict));
  validated.trust = trust_state(result);
  const bool is_secure_answer = result.verdict.is_secure() && result.rank == Rank::answer;
  if (is_secure_answer && !context_.services().clock_recovery.is_behind(context_.clock().wall())) {
    add_by_products(result, validated);
  }
  const bool is_general = is_secure_answer && holds_for_other_questions(result);
  if (is_general && result.kind == Entry::Kind::name_error)
    result.rrset.type = RrType::any;  // RFC 2308 §5
  validated.entry = std::make_shared<const Entry>(std::move(result));
  if (is_general) validated.secure = SecureEntry(validated.entry);
  return validated;
}

// Addresses that come for ANY come without their ANAME. And a CNAME may have DNSSEC records beside
// it (RFC 4035 §2.5), so the cache would not find it again for those types.
bool EntryValidator::holds_for_other_questions(const Entry& result) const {
  const RrType asked = context_.in_flight->question.type;
  if (result.kind != Entry::Kind::data) return true;
  constexpr std::array beside_cname{RrType::ds, RrType::dnskey, RrType::nsec, RrType::rrsig};
  return asked != RrType::any &&
         (result.rrset.type != RrType::cname || std::ranges::count(beside_cname, asked) == 0);
}

// What the entry means for the chain of trust: see TrustState.
std::optional<TrustState> EntryValidator::trust_state(const Entry& result) const {
  const Question& asked = context_.in_flight->question;
  const bool is_for_keys = asked.type == RrType::dnskey && has_checked_keys_;
  if (asked.type != RrType::ds && !is_for_keys) return std::nullopt;
  // A parent's bad SOA must not make its unsigned children bogus.
  Entry state{.rrset = {asked.name, asked.type, result.rrset.ttl},
              .zone = signer_,
              .verdict = result.only_soa_is_bogus ? denial_verdict_ : result.verdict,
              .rank = result.rank,
              .lifetime = result.lifetime,
              .context = context_.entry_context(asked.name, asked.type)};
  if (state.verdict.is_bogus()) return std::nullopt;
  if (result.kind == Entry::Kind::data && result.rrset.type == asked.type) {
    state.rrset.rdatas = result.rrset.rdatas;
    return TrustState(std::move(state));
  }
  // An alias comes with a proof only if a wildcard made it, and then the name does not exist.
  const bool exists = result.kind == Entry::Kind::data ? result.authority.empty()
                                                       : denial_.kind == Proof::Kind::no_data &&
                                                             !denial_.types.has(RrType::nxname);
  state.kind = exists ? Entry::Kind::no_data : Entry::Kind::name_error;
  if (state.verdict.is_secure() && exists && denial_.types.has(RrType::ns)) {  // RFC 6840 §4.4
    state.verdict = Verdict::insecure({Why::unsigned_delegation, asked.name});
  }
  return TrustState(std::move(state));
}

// The entry with only the records that the verdict rests on, and with its lifetime.
Entry EntryValidator::verified_part(Verdict verdict) const {
  Entry result = entry_;
  const ClockRecovery& recovery = context_.services().clock_recovery;
  const UnixTime now = context_.clock().wall();
  std::optional<SignedLifetime> signatures;
  if (!verdict.is_bogus() || bogus_soa_ != nullptr) {
    signatures.emplace();
    if (is_no_data_) result.kind = Entry::Kind::no_data;
    result.zone = signer_;
    result.authority.clear();
    for (const Verified& one : verified_) {
      signatures = {std::min(signatures->ttl, one.lifetime.ttl),
                    std::min(signatures->expiration, one.lifetime.expiration)};
      if (one.rrset == &entry_.rrset || (entry_.aname && one.rrset == &*entry_.aname)) continue;
      const bool is_soa = one.rrset->type == RrType::soa;
      result.authority.insert(is_soa ? result.authority.begin() : result.authority.end(),
                              *one.rrset);
    }
    if (bogus_soa_ != nullptr) {  // CD clients get it all the same.
      result.only_soa_is_bogus = true;
      result.authority.insert(result.authority.begin(), *bogus_soa_);
    }
    if (ignored_aname_) result.aname.reset();
    if (!verdict.reason) verdict.reason = ignored_aname_ ? ignored_aname_ : result.verdict.reason;
    if (recovery.is_behind(now)) {
      signatures->expiration = now + ClockRecovery::longest_ttl;
      // Only its reason keeps a lone ANAME from passing for a denial.
      const bool is_lone_aname = verdict.reason && verdict.reason->why == Why::lone_aname;
      if (!verdict.is_bogus() && !is_lone_aname) verdict.reason = recovery.reason(now);
    }
  }
  result.verdict = std::move(verdict);
  set_lifetime(result, context_.settings(), signatures, now);
  if (result.verdict.is_bogus())
    result.lifetime.ttl = std::min(result.lifetime.ttl, context_.longest_failure());
  if (wildcard_encloser_) limit_by_cached_soa(result);
  return result;
}

// A wildcard answer lives no longer than its proof, which comes with no SOA: RFC 9077 §3.4.
void EntryValidator::limit_by_cached_soa(Entry& expansion) const {
  const EntryPointer soa = context_.cache().find(
      signer_, RrType::soa, context_.entry_context(signer_, RrType::soa), context_.clock().wall());
  if (soa && soa->kind == Entry::Kind::data && soa->rrset.type == RrType::soa &&
      soa->verdict.is_secure()) {
    limit_by_soa(expansion, soa->rrset);
  }
}

Entry EntryValidator::secure_entry(RrSet rrset, Rank rank, const SignedLifetime& signatures) const {
  Entry entry{.rrset = std::move(rrset),
              .zone = signer_,
              .verdict = Verdict::secure(),
              .rank = rank,
              .context = entry_.context};
  set_lifetime(entry, context_.settings(), signatures, context_.clock().wall());
  return entry;
}

// What RFC 8198 §5 synthesises from, with the lifetimes of RFC 9077 §3.
void EntryValidator::add_by_products(const Entry& result, Validated& validated) const {
  if (!context_.settings().aggressive_nsec || !proof_is_reusable_) return;
  // A forward or stub may lead to a private copy of the zone, whose proofs must not deny public
  // names.
  if (result.context != context_.entry_context(signer_, RrType::soa)) return;
  const auto add = [](std::vector<SecureEntry>& list, Entry entry) {
    list.push_back(SecureEntry(std::make_shared<const Entry>(std::move(entry))));
  };
  const RrSet* soa = find_rrset(result.authority, signer_, RrType::soa);
  for (const Verified& one : verified_) {
    const RrSet& rrset = *one.rrset;
    if (&rrset == &entry_.rrset) {
      // An ANAME that was signed for this one name does not belong to the wildcard.
      if (wildcard_encloser_ && holds_for_other_questions(result) &&
          (!result.aname || aname_encloser_ == wildcard_encloser_))
        add(validated.by_products, wildcard_entry(result, one.lifetime));
    } else if (rrset.type == RrType::soa) {
      add(validated.by_products, secure_entry(rrset, Rank::authority, one.lifetime));
    } else if (rrset.type == RrType::nsec ||
               (rrset.type == RrType::nsec3 && !Nsec3::parse(rrset.rdatas.front())->is_opt_out())) {
      Entry range = secure_entry(rrset, Rank::authority, one.lifetime);
      if (soa != nullptr) limit_by_soa(range, *soa);
      add(validated.ranges, std::move(range));
    }
  }
}

Entry EntryValidator::wildcard_entry(const Entry& expansion,
                                     const SignedLifetime& signatures) const {
  Entry wildcard = secure_entry(expansion.rrset, Rank::answer, signatures);
  wildcard.rrset.owner = *child_of(*wildcard_encloser_, "*");
  if (expansion.aname) {
    wildcard.aname = expansion.aname;
    wildcard.aname->owner = wildcard.rrset.owner;
    wildcard.lifetime = expansion.lifetime;
    wildcard.signatures_expire = expansion.signatures_expire;
  }
  return wildcard;
}

}  // namespace anamed
