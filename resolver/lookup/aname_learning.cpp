#include "resolver/lookup/aname_learning.h"

#include <algorithm>

#include "dns/rdata.h"
#include "validator/ranges.h"

namespace anamed {
namespace {

Task<bool> renew_packets(Services& services, Instant when) {
  const Duration wait = when - services.clock.now();
  if (wait > Duration{}) {
    co_await pause_for(services.clock, wait);
  }
  services.cache.invalidate_all_packets();
  co_return true;
}

// A forwarder's answer that no signer vouches for is filed under the zone of the forward, which
// is most often the root.
bool is_zone_of_forward(const Context& context, NameView zone) {
  const Route* route = context.policy().route_for(zone);
  return route != nullptr && route->kind == Route::Kind::forward && zone == route->zone;
}

void note_sighting(const Context& context, AnameSighting sighting) {
  if (is_zone_of_forward(context, sighting.zone)) {
    if (!sighting.owner) return;
    sighting.zone = *sighting.owner;
  }
  sighting.time = context.clock().wall();
  const KnownAnames::News news = context.anames().note(sighting);
  if (news == KnownAnames::News::none || !context.settings().discovers_anames()) return;
  if (sighting.owner) context.cache().invalidate_packets_for(*sighting.owner);
  if (news != KnownAnames::News::zone) return;
  if (const std::optional<Instant> when =
          context.anames().plan_packet_renewal(context.clock().now()))
    context.services().background.add(renew_packets(context.services(), *when));
}

std::optional<RrType> aname_type_in(const TypeBitmap& bitmap, const ResolverSettings& settings) {
  const auto found =
      std::ranges::find_if(settings.aname_types, [&](RrType type) { return bitmap.has(type); });
  return found == settings.aname_types.end() ? std::nullopt : std::optional(*found);
}

// A hash hides its owner, but that is nearly always the name asked or the apex.
std::optional<Name> guess_owner(const Nsec3Range& range, const Entry& entry) {
  const Nsec3Parameters parameters{range.iterations, Bytes(range.salt.begin(), range.salt.end())};
  Allowance hash_rounds{max_synthesis_hash_rounds};
  for (const Name* name : {&entry.rrset.owner, &entry.zone}) {
    if (nsec3_hash(*name, parameters, hash_rounds) == range.owner) return *name;
  }
  return std::nullopt;
}

void learn_from_bitmap(const Context& context, const Entry& entry, const RrSet& record) {
  if (record.type == RrType::nsec) {
    const std::optional<NsecRange> range = NsecRange::of(&record, entry.zone);
    if (const auto type = range ? aname_type_in(range->types, context.settings()) : std::nullopt) {
      // No client asks for a wildcard's own name.
      const auto owner = record.owner.is_wildcard() ? std::nullopt : std::optional(record.owner);
      note_sighting(context, {entry.zone, owner, *type});
    }
  } else if (record.type == RrType::nsec3) {
    const std::optional<Nsec3Range> range = Nsec3Range::of(&record, entry.zone);
    if (const auto type = range ? aname_type_in(range->types, context.settings()) : std::nullopt)
      note_sighting(context, {entry.zone, guess_owner(*range, entry), *type});
  }
}

}  // namespace

void note_aname(const Context& context, NameView zone, const RrSet& aname, AnameEvidence evidence) {
  std::optional<Name> target =
      aname.rdatas.size() == 1 ? parse_target(aname.rdatas.front()) : std::nullopt;
  if (!target) return;
  note_sighting(context, {zone, aname.owner, aname.type, std::move(target), evidence});
}

void learn_anames(const Context& context, const Question& asked, const Entry& entry) {
  const ResolverSettings& settings = context.settings();
  if (!settings.discovers_anames() || !settings.is_checked_enough(entry.verdict.security)) return;
  if (entry.aname) note_aname(context, entry.zone, *entry.aname, AnameEvidence::volunteered);
  const bool is_data = entry.kind == Entry::Kind::data;
  if (is_data && settings.is_aname_type(entry.rrset.type)) {
    note_aname(context, entry.zone, entry.rrset, AnameEvidence::asked);
  } else if (settings.is_aname_type(asked.type) && asked.name.is_within(entry.rrset.owner)) {
    context.anames().note_absence(entry.zone, asked);
  }
  if (is_data) learn_from_bitmap(context, entry, entry.rrset);
  for (const RrSet& record : entry.authority) learn_from_bitmap(context, entry, record);
}

}  // namespace anamed
