#include "resolver/lookup/synthesis.h"

#include <algorithm>

#include "resolver/core/lifetime.h"

namespace anamed {
namespace {

class CachedRanges final : public ProofSource {
 public:
  CachedRanges(CacheSession& cache, const ProofZone& zone, CacheContext context, UnixTime now)
      : cache_(cache), zone_(zone), context_(context), now_(now) {
    held_.reserve(4);
  }

  NameView zone() const override { return zone_.zone; }
  const Nsec3Parameters* nsec3_parameters() const override {
    return zone_.nsec3 ? &*zone_.nsec3 : nullptr;
  }
  const RrSet* nsec_at_or_before(NameView name) override {
    return hold(cache_.nsec_at_or_before(zone_, name, context_, now_));
  }
  const RrSet* nsec3_at_or_before(const Nsec3Hash& hash) override {
    return hold(cache_.nsec3_at_or_before(zone_, hash, context_, now_));
  }

  const EntryPointer& entry_of(const RrSet* record) const {
    return *std::ranges::find(held_, record,
                              [](const EntryPointer& entry) { return &entry->rrset; });
  }

  // Secure data of the same zone that exists there. A name that a wildcard matched does not.
  EntryPointer find_data(NameView name, RrType type) const {
    EntryPointer entry = cache_.find(name, type, context_, now_);
    const bool is_fit = entry && entry->kind == Entry::Kind::data && entry->verdict.is_secure() &&
                        entry->lifetime.is_fresh(now_) && entry->zone == zone_.zone &&
                        entry->authority.empty();
    return is_fit ? entry : nullptr;
  }

 private:
  const RrSet* hold(EntryPointer entry) {
    return entry ? &held_.emplace_back(std::move(entry))->rrset : nullptr;
  }

  CacheSession& cache_;
  const ProofZone& zone_;
  CacheContext context_;
  UnixTime now_;
  std::vector<EntryPointer> held_;
};

// A server with an ANAME may make addresses that its bitmap does not list.
bool may_hide_addresses(const Proof& proof, RrType type, const ResolverSettings& settings) {
  return is_address_type(type) && std::ranges::any_of(settings.aname_types, [&](RrType aname) {
           return proof.types.has(aname);
         });
}

// A wildcard answer lacks the NSEC3 of its closest encloser, but the wildcard itself shows that
// the encloser exists: RFC 5155 §8.8.
Proof prove_by_cached_wildcard(const Question& question, CachedRanges& ranges,
                               Allowance& hash_rounds) {
  for (NameView encloser = question.name; encloser.is_below(ranges.zone());) {
    encloser = encloser.parent();
    if (ranges.find_data(*child_of(encloser, "*"), question.type))
      return prove_expansion(question, encloser, ranges, hash_rounds);
  }
  return {};
}

// The wildcard's data under the name asked, or the denial with its SOA.
std::optional<ChainStep> begin_step(const Question& question, const Proof& proof,
                                    const CachedRanges& ranges, const EntryPointer& soa,
                                    UnixTime now) {
  if (proof.kind == Proof::Kind::name_absent) {
    const std::optional<Name> wildcard = child_of(proof.closest_encloser, "*");
    const EntryPointer data = wildcard ? ranges.find_data(*wildcard, question.type) : nullptr;
    if (!data) return std::nullopt;
    ChainStep step{.rrset = with_owner(data->rrset, question.name),
                   .ttl = data->lifetime.remaining(now),
                   .signatures_expire = data->signatures_expire};
    if (data->aname) step.aname = with_owner(*data->aname, question.name);
    return step;
  }
  if (!soa) return std::nullopt;
  ChainStep step{
      .rcode = proof.kind == Proof::Kind::name_error ? Rcode::name_error : Rcode::no_error,
      .ttl = soa->lifetime.remaining(now),
      .signatures_expire = soa->signatures_expire};
  step.authority.reserve(4);
  step.authority.push_back(part_of(soa, soa->rrset));
  return step;
}

std::string_view name_of(const ChainStep& step) {
  if (step.rrset) return "wildcard answer";
  return step.rcode == Rcode::name_error ? "NXDOMAIN" : "NODATA";
}

}  // namespace

std::optional<ChainStep> synthesize(const Context& context, const Question& question,
                                    CacheContext cache_context) {
  if (question.type == RrType::any || question.type == RrType::rrsig) return std::nullopt;
  const UnixTime now = context.clock().wall();
  const auto zone =
      context.cache().closest_proof_zone(home_of(question.name, question.type), cache_context, now);
  if (!zone) return std::nullopt;

  CachedRanges ranges(context.cache(), *zone, cache_context, now);
  Allowance hash_rounds{max_synthesis_hash_rounds};
  Proof proof = prove_absence(question, ranges, hash_rounds);
  if (proof.kind == Proof::Kind::none && zone->nsec3)
    proof = prove_by_cached_wildcard(question, ranges, hash_rounds);
  context.services().counters.hash_rounds += hash_rounds.spent();
  if (proof.kind == Proof::Kind::none || proof.kind == Proof::Kind::too_many_iterations ||
      proof.opt_out || proof.minimal ||
      may_hide_addresses(proof, question.type, context.settings())) {
    return std::nullopt;
  }
  const EntryPointer soa = ranges.find_data(zone->zone, RrType::soa);
  std::optional<ChainStep> step = begin_step(question, proof, ranges, soa, now);
  if (!step) return std::nullopt;

  BoundTtl least{step->ttl, step->rrset ? TtlBound::own_ttl : TtlBound::soa_ttl};
  const BoundTtl by_soa =
      soa ? negative_ttl(soa->rrset) : BoundTtl{context.settings().max_negative_ttl};
  for (const RrSet* record : proof.records) {
    const EntryPointer& range = ranges.entry_of(record);
    least.lower_to(range->lifetime.remaining(now), range->bound);
    // It may have come with a wildcard answer, which has no SOA.
    least.lower_to(Lifetime{range->lifetime.stored, by_soa.ttl}.remaining(now), by_soa.bound);
    step->authority.push_back(part_of(range, *record));
    step->signatures_expire = std::min(step->signatures_expire, range->signatures_expire);
  }
  if (least.ttl <= Ttl{}) return std::nullopt;
  Dependencies& dependencies = context.resolution->dependencies;
  dependencies.add(question.name);
  dependencies.add(zone->zone);
  if (step->rrset) dependencies.add(*child_of(proof.closest_encloser, "*"));
  step->ttl = least.ttl;
  step->zone = zone->zone;
  step->security = Security::secure;
  step->source = Source::synthesized;
  step->reasons.push_back(
      {Why::synthesized, zone->zone, zone->nsec3 ? RrType::nsec3 : RrType::nsec});
  if (context.is_traced()) {
    context.trace(trace_event::Synthesized{question, zone->zone, name_of(*step), least.ttl,
                                           to_string(least.bound)});
  }
  return step;
}

}  // namespace anamed
