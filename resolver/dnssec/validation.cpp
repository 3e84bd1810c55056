#include "resolver/dnssec/validation.h"

#include <algorithm>

#include "dns/rdata.h"
#include "resolver/dnssec/clock_check.h"
#include "resolver/dnssec/entry_validator.h"

namespace anamed {
namespace {

constexpr std::size_t max_signers_tried = 2;
// After this much work, a validation pauses so that the thread can serve other clients.
constexpr int checks_per_turn = 4;
constexpr int hash_rounds_per_turn = 100;

using ValidationResult = Result<Validated, Failure>;

// The deepest name whose zone can hold the entry. The answer to a DS query belongs to the parent
// zone.
Name home_of_entry(const Context& context, const Entry& entry) {
  const Question& asked = context.in_flight->question;
  return home_of(entry.rrset.owner,
                 asked.name == entry.rrset.owner ? asked.type : entry.rrset.type);
}

struct Signers {
  std::vector<Name> plausible;  // Deepest first.
  std::optional<Name> foreign;
};

// A signer must lie between the anchor and the data: RFC 4035 §5.3.1.
Signers signers_of(const Entry& entry, NameView home, NameView anchor) {
  Signers signers;
  const auto add = [&](const RrSet& rrset) {
    for (const ByteView rdata : rrset.signatures) {
      const std::optional<Rrsig> signature = Rrsig::parse(rdata);
      if (!signature) continue;
      if (!home.is_within(signature->signer) || !signature->signer.is_within(anchor)) {
        signers.foreign = signature->signer;
      } else if (std::ranges::count(signers.plausible, signature->signer) == 0) {
        signers.plausible.push_back(signature->signer);
      }
    }
  };
  add(entry.rrset);
  if (entry.kind != Entry::Kind::data) {
    for (const RrSet& rrset : entry.authority) add(rrset);
    if (entry.aname) add(*entry.aname);
  }
  std::ranges::sort(signers.plausible, std::greater(), &Name::label_count);
  if (signers.plausible.size() > max_signers_tried) signers.plausible.resize(max_signers_tried);
  return signers;
}

Validated with_verdict(const Context& context, Entry entry, Verdict verdict, bool is_servers_fault,
                       std::optional<UnixTime> expires = std::nullopt) {
  // An earlier reason, such as an ignored ANAME, is more useful than "the zone is unsigned".
  const bool is_remarkable = verdict.is_bogus() || (verdict.reason && ede_of(*verdict.reason));
  if (entry.verdict.reason && !is_remarkable) verdict.reason = entry.verdict.reason;
  entry.verdict = std::move(verdict);
  const UnixTime now = context.clock().wall();
  set_lifetime(entry, context.settings(), std::nullopt, now);
  if (entry.verdict.is_bogus())
    entry.lifetime.ttl = std::min(entry.lifetime.ttl, context.longest_failure());
  if (expires) entry.lifetime.ttl = std::clamp(*expires - now, Ttl{}, entry.lifetime.ttl);
  return {.entry = std::make_shared<const Entry>(std::move(entry)),
          .is_servers_fault = is_servers_fault};
}

// For trust that is insecure, bogus or unavailable.
ValidationResult inherit(const Context& context, Entry entry, const ZoneTrust& trust) {
  if (trust.kind == ZoneTrust::Kind::unavailable) return trust.reasons;
  const Security security =
      trust.kind == ZoneTrust::Kind::bogus ? Security::bogus : Security::insecure;
  return with_verdict(context, std::move(entry), {security, trust.reasons.front()}, false,
                      trust.expires);
}

bool is_secure_so_far(const ZoneTrust& trust) {
  return trust.kind == ZoneTrust::Kind::signed_zone || trust.kind == ZoneTrust::Kind::not_a_cut;
}

// `trust` has keys, unless the entry is the zone's own DNSKEY RRset.
Task<Validated> run_validator(Context context, const Entry& entry, TrustPointer trust,
                              bool aname_is_answer) {
  const auto run = [&] {
    const ValidationBudget& budget = context.budget().validation;
    const ValidationBudget before = budget;
    Validated validated = EntryValidator(context, entry, *trust).run(aname_is_answer);
    const int checks = budget.signature_checks.spent() - before.signature_checks.spent();
    const int rounds = budget.hash_rounds.spent() - before.hash_rounds.spent();
    ResolverCounters& counters = context.services().counters;
    counters.signature_checks += checks;
    counters.hash_rounds += rounds;
    counters.digests += budget.digests.spent() - before.digests.spent();
    return std::pair(std::move(validated),
                     checks >= checks_per_turn || rounds >= hash_rounds_per_turn);
  };
  const ClockRecovery& recovery = context.services().clock_recovery;
  const UnixTime believed = recovery.least_time();
  std::pair<Validated, bool> result = run();
  if (result.second) {
    const Duration no_delay{};
    co_await pause_for(context.services().clock, no_delay);
  }
  if (!result.first.entry->verdict.is_bogus()) co_return std::move(result.first);
  co_await check_clock_after(context, result.first.entry->verdict);
  if (recovery.least_time() != believed) result = run();
  co_return std::move(result.first);
}

// Data with no valid signature is bogus unless some cut above it is insecure: RFC 4035 §5.2.
//
// Say the servers of the signed zone `example.` give `www.lab.example. A` unsigned. They may also
// serve an unsigned child `lab.example.`, and then no referral has shown the cut. So the DS of each
// name is asked for, from `example.` down to `www.lab.example.`. The first proof of an unsigned cut
// makes the data insecure. If every name is proved to be no cut, the data is bogus.
//
// `signer_may_be_served_here`: it has a bad signature by a zone that the servers asked may serve.
Task<ValidationResult> validate_unsigned(Context context, Entry entry, Reason complaint,
                                         bool signer_may_be_served_here) {
  Name bottom = home_of_entry(context, entry);
  const Name anchor = context.anchors().closest(bottom)->zone;
  const auto soa = std::ranges::find(entry.authority, RrType::soa, &RrSet::type);
  const Route* route = context.policy().route_for(bottom);
  if (soa != entry.authority.end() && bottom.is_within(soa->owner) &&
      soa->owner.is_within(entry.zone) && (route == nullptr || soa->owner.is_within(route->zone))) {
    bottom = soa->owner;
  }
  // Below the referring zone, a DS query will decide.
  if (entry.rank == Rank::referral) bottom = entry.zone;
  // Zones above the anchor cannot make it insecure.
  if (!bottom.is_within(anchor)) bottom = anchor;
  const TrustPointer trust = co_await find_break_in_trust(context, entry.zone, bottom);
  // A zone that lacks its signatures also lacks them on the denials of DS that we have just asked
  // for. The reason should name the client's question, and not one of those.
  const bool is_same_fault =
      trust && trust->kind == ZoneTrust::Kind::bogus && trust->name.is_below(entry.zone) &&
      trust->reasons.front().type == RrType::ds && trust->reasons.front().name == trust->name;
  // Opt-Out says only that there may be a cut, and the signature says that there is none.
  const bool is_no_cut = signer_may_be_served_here && trust &&
                         trust->kind == ZoneTrust::Kind::insecure &&
                         trust->reasons.front().why == Why::opt_out;
  if (trust && !is_same_fault && !is_no_cut) co_return inherit(context, std::move(entry), *trust);
  co_return with_verdict(context, std::move(entry), Verdict::bogus(std::move(complaint)), true);
}

Reason why_unsigned(const Entry& entry, const Signers& signers) {
  const RrSet& rrset = entry.rrset;
  const std::optional<Name> signer =
      signers.plausible.empty() ? signers.foreign : signers.plausible.front();
  if (signer) return {Why::foreign_signer, rrset.owner, rrset.type, signer->to_string()};
  return {Why::signatures_missing, rrset.owner, rrset.type};
}

// A DNAME above a trust anchor must not redirect the anchored zone's names. Only this question
// fails: the DNAME is not marked bogus, as it is valid for names outside that zone.
std::optional<Reason> why_above_anchor(const Context& context, const Entry& entry) {
  const Question& asked = context.in_flight->question;
  if (entry.rrset.type != RrType::dname || entry.kind != Entry::Kind::data) return std::nullopt;
  const EntryPoints* anchor = context.anchors().closest(home_of(asked.name, asked.type));
  if (anchor == nullptr || !anchor->zone.is_below(entry.rrset.owner)) return std::nullopt;
  return Reason{Why::signatures_missing, asked.name, asked.type};
}

// A zone above an anchor may prove that the anchored zone does not exist. Any chain of trust that
// succeeds is enough: RFC 6840 §5.10.
Task<std::optional<Validated>> validate_from_higher_anchor(Context context, const Entry& entry,
                                                           Signers signers, Name anchor) {
  if (entry.kind != Entry::Kind::name_error || !signers.foreign ||
      !anchor.is_below(*signers.foreign))
    co_return std::nullopt;
  // A route may lead to a private zone, whose public denial anyone can replay.
  const Route* route = context.policy().route_for(home_of_entry(context, entry));
  if (route != nullptr && route->zone.is_below(*signers.foreign)) co_return std::nullopt;
  const TrustPointer trust = co_await trust_at(context, *signers.foreign);
  if (trust->kind != ZoneTrust::Kind::signed_zone) co_return std::nullopt;
  Validated validated = co_await run_validator(context, entry, trust, false);
  if (!validated.secure || validated.entry->kind != Entry::Kind::name_error) co_return std::nullopt;
  co_return validated;
}

}  // namespace

Validated without_validation(const Context& context, Entry entry) {
  entry.context = context.context_of(entry);
  return with_verdict(context, std::move(entry), {}, false);
}

Task<ValidationResult> validate(Context context, Entry entry, bool aname_is_answer) {
  entry.context = context.context_of(entry);
  if (std::optional<Reason> reason = why_above_anchor(context, entry)) {
    co_return Failure{std::move(*reason)};
  }
  const Name home = home_of_entry(context, entry);
  if (std::optional<Reason> exempt = why_exempt(context, home)) {
    co_return with_verdict(context, std::move(entry), Verdict::insecure(std::move(*exempt)), false);
  }
  if (entry.rrset.type == RrType::rrsig && entry.kind == Entry::Kind::data) {
    // Signatures are not signed: RFC 4035 §2.2.
    co_return with_verdict(context, std::move(entry), {Security::insecure}, false);
  }
  // A route is settled before any signer in two cases. A server on the LAN may pass on signed data,
  // and fetching its keys would make the answer depend on the uplink. And the public denial of a
  // private zone would validate as secure, and so hide all its other names (RFC 8020).
  if (const Route* route = unanchored_route(context, home);
      route != nullptr && (leads_to_lan(*route) || entry.kind == Entry::Kind::name_error)) {
    const TrustPointer trust = co_await entry_points_at(context, route->zone);
    if (trust->kind == ZoneTrust::Kind::insecure &&
        (trust->expires || trust->reasons.front().why == Why::private_route))
      co_return inherit(context, std::move(entry), *trust);
  }
  const Name& anchor = context.anchors().closest(home)->zone;
  const Signers signers = signers_of(entry, home, anchor);
  if (signers.plausible.empty() && signers.foreign) {
    std::optional<Validated> denial =
        co_await validate_from_higher_anchor(context, entry, signers, anchor);
    if (denial) co_return std::move(*denial);
  }
  const bool asks_for_keys = context.in_flight->question == Question{home, RrType::dnskey};
  if (asks_for_keys && (signers.plausible.empty() || signers.plausible.front() == home)) {
    const TrustPointer vouched = co_await entry_points_at(context, home);
    if (!is_secure_so_far(*vouched)) co_return inherit(context, std::move(entry), *vouched);
    if (vouched->kind == ZoneTrust::Kind::signed_zone) {
      Validated validated = co_await run_validator(context, entry, vouched, false);
      co_return validated;
    }
  }
  std::optional<Validated> failed;
  bool signer_may_be_served_here = false;
  for (const Name& signer : signers.plausible) {
    const TrustPointer trust = co_await trust_at(context, signer);
    if (!is_secure_so_far(*trust)) co_return inherit(context, std::move(entry), *trust);
    if (trust->kind == ZoneTrust::Kind::not_a_cut) continue;
    Validated validated = co_await run_validator(context, entry, trust, aname_is_answer);
    if (!validated.entry->verdict.is_bogus() || validated.entry->only_soa_is_bogus)
      co_return validated;
    // If the signer's own servers gave it, it is bogus. From other servers, it may be data of an
    // unsigned child that carries a stray signature.
    if (signer == entry.zone && !signer.is_root()) co_return validated;
    // A denial may have picked up the records of another step of an alias chain.
    signer_may_be_served_here |= entry.kind == Entry::Kind::data && signer.is_within(entry.zone);
    if (!failed) failed = std::move(validated);
  }
  Reason complaint = failed ? *failed->entry->verdict.reason : why_unsigned(entry, signers);
  ValidationResult result = co_await validate_unsigned(
      context, std::move(entry), std::move(complaint), signer_may_be_served_here);
  co_return result;
}

}  // namespace anamed
