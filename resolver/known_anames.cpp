#include "resolver/known_anames.h"

#include <algorithm>

#include "resolver/settings.h"

namespace anamed {
namespace {

constexpr Duration packet_renewal_interval = 10s;

}  // namespace

std::shared_ptr<KnownAnames> make_known_anames() { return std::make_shared<KnownAnames>(); }

std::string_view to_string(AnameEvidence evidence) {
  switch (evidence) {
    case AnameEvidence::bitmap:
      return "bitmap";
    case AnameEvidence::volunteered:
      return "volunteered";
    case AnameEvidence::asked:
      return "asked";
  }
  return "unknown";
}

KnownAnames::KnownAnames(const KnownAnames& other) {
  const std::lock_guard held(other.lock_);
  zones_ = other.zones_;
  owners_ = other.owners_;
  is_empty_ = zones_.empty();
}

KnownAnames::News KnownAnames::note(const AnameSighting& sighting) {
  const std::lock_guard held(lock_);
  const bool is_new_zone = !zones_.contains(sighting.zone);
  if (is_new_zone && zones_.size() == max_aname_zones) {
    const auto seen = [](const auto& item) { return item.second.seen; };
    drop_zone(Name(std::ranges::min_element(zones_, {}, seen)->first));
  }
  Zone& zone = zones_[sighting.zone];
  renew(zone.seen, sighting.time);
  zone.fruitless_probes = 0;
  const bool is_new_owner = sighting.owner && note_owner(sighting, zone);
  is_empty_ = false;
  if (!is_new_zone && !is_new_owner) return News::none;
  ++revision_;
  return is_new_zone ? News::zone : News::owner;
}

// Owners past the limit are still probed, as names of their zone.
bool KnownAnames::note_owner(const AnameSighting& sighting, Zone& zone) {
  const auto found = owners_.find(*sighting.owner);
  if (found != owners_.end() && found->second.zone == sighting.zone) {
    KnownAname& known = found->second;
    renew(known.time, sighting.time);
    known.failed_probes = 0;
    if (sighting.target && known.target != sighting.target) {
      known.type = sighting.type;
      known.target = sighting.target;
      ++revision_;
    }
    return false;
  }
  drop_owner(*sighting.owner);  // A zone cut has come or gone.
  if (zone.owners == max_anames_per_zone) return false;
  ++zone.owners;
  owners_.emplace(*sighting.owner, KnownAname{sighting});
  return true;
}

// A time is worth saving again only when its day changes.
void KnownAnames::renew(UnixTime& seen, UnixTime now) {
  if (std::chrono::floor<std::chrono::days>(now) > seen) ++revision_;
  seen = std::max(seen, now);
}

void KnownAnames::note_drift(const Question& siblings, SiblingDrift drift) {
  const std::lock_guard held(lock_);
  const auto found = owners_.find(siblings.name);
  if (found == owners_.end()) return;
  std::optional<SiblingDrift>& last =
      siblings.type == RrType::a ? found->second.ipv4 : found->second.ipv6;
  if (drift.outdated > 0 || drift.missing > 0)
    drift.since = last && last->since ? last->since : drift.compared;
  last = drift;
}

void KnownAnames::note_absence(NameView zone, const Question& probe) {
  const std::lock_guard held(lock_);
  if (const auto owner = owners_.find(probe.name); owner != owners_.end()) {
    if (owner->second.type == probe.type) drop_owner(probe.name);
    return;
  }
  count_fruitless_probe(zone);
}

void KnownAnames::note_failed_probe(NameView zone, NameView name) {
  const std::lock_guard held(lock_);
  const auto owner = owners_.find(name);
  if (owner == owners_.end()) {
    count_fruitless_probe(zone);
  } else if (++owner->second.failed_probes == max_fruitless_probes) {
    drop_owner(name);
  }
}

// An owner that no client asks for, perhaps from a forged reply, is never found to be gone. So the
// probes of the zone's other names pause at the limit, until an ANAME is seen there again.
void KnownAnames::count_fruitless_probe(NameView zone) {
  const auto found = zones_.find(zone);
  if (found == zones_.end()) return;
  Zone& known = found->second;
  known.fruitless_probes = std::min(known.fruitless_probes + 1, max_fruitless_probes);
  if (known.fruitless_probes == max_fruitless_probes && known.owners == 0) drop_zone(zone);
}

void KnownAnames::drop_expired(UnixTime now) {
  if (empty()) return;
  const std::lock_guard held(lock_);
  const UnixTime oldest = now - aname_remembered_for;
  std::vector<Name> expired;
  for (const auto& [name, zone] : zones_) {
    if (zone.seen < oldest) expired.push_back(name);
  }
  for (const Name& zone : expired) drop_zone(zone);
  expired.clear();
  for (const auto& [name, known] : owners_) {
    if (known.time < oldest) expired.push_back(name);
  }
  for (const Name& owner : expired) drop_owner(owner);
}

// A zone goes with the last of its owners.
void KnownAnames::drop_owner(NameView owner) {
  const auto found = owners_.find(owner);
  if (found == owners_.end()) return;
  const auto zone = zones_.find(found->second.zone);
  owners_.erase(found);
  if (--zone->second.owners == 0) zones_.erase(zone);
  is_empty_ = zones_.empty();
  ++revision_;
}

void KnownAnames::drop_zone(const Name& zone) {
  std::erase_if(owners_, [&](const auto& item) { return item.second.zone == zone; });
  zones_.erase(zone);
  is_empty_ = zones_.empty();
  ++revision_;
}

std::optional<AnameEvidence> KnownAnames::evidence_for(NameView owner) const {
  const std::lock_guard held(lock_);
  const auto found = owners_.find(owner);
  return found == owners_.end() ? std::nullopt : std::optional(found->second.evidence);
}

bool KnownAnames::is_zone_probed(NameView zone) const {
  const std::lock_guard held(lock_);
  const auto found = zones_.find(zone);
  return found != zones_.end() && found->second.fruitless_probes < max_fruitless_probes;
}

std::vector<KnownAname> KnownAnames::list() const {
  std::vector<KnownAname> all;
  {
    const std::lock_guard held(lock_);
    for (const auto& [name, known] : owners_) all.push_back(known);
    for (const auto& [name, zone] : zones_) {
      if (zone.owners == 0) all.push_back({{.zone = name, .time = zone.seen}});
    }
  }
  std::ranges::sort(all, [](const KnownAname& left, const KnownAname& right) {
    return std::tie(left.zone, left.owner) < std::tie(right.zone, right.owner);
  });
  return all;
}

std::optional<Instant> KnownAnames::plan_packet_renewal(Instant now) {
  const std::lock_guard held(lock_);
  if (now < last_packet_renewal_) return std::nullopt;
  last_packet_renewal_ = std::max(now, last_packet_renewal_ + packet_renewal_interval);
  return last_packet_renewal_;
}

}  // namespace anamed
