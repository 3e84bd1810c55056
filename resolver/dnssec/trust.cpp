#include "resolver/dnssec/trust.h"

#include <algorithm>

#include "dns/rdata.h"
#include "resolver/core/lifetime.h"
#include "resolver/core/pool_access.h"
#include "resolver/core/subqueries.h"

namespace anamed {
namespace {

using TrustKind = ZoneTrust::Kind;

// How long the first answers from a route to the LAN wait to learn whether its zone is signed.
constexpr Duration lan_proof_patience = 250ms;
constexpr Duration traced_lan_proof_patience = 2s;  // A trace starts with an empty cache.

// Never delegated, and in wide use on home and office networks: RFC 6762 Appendix G.
bool is_under_private_top_level(NameView name) {
  static constexpr std::array<std::string_view, 7> labels{
      "corp", "home", "internal", "intranet", "lan", "localdomain", "private"};
  return std::ranges::count(labels, name.suffix(1).first_label()) > 0;
}

TrustPointer make_trust(NameView name, TrustKind kind, std::vector<Reason> reasons = {},
                        std::optional<UnixTime> expires = std::nullopt) {
  return std::make_shared<const ZoneTrust>(
      ZoneTrust{.name = name, .kind = kind, .reasons = std::move(reasons), .expires = expires});
}

TrustPointer handed_down(NameView name, const ZoneTrust& above) {
  return make_trust(name, above.kind, above.reasons, above.expires);
}

// For an entry that is not secure.
TrustPointer trust_from_verdict(NameView name, const Entry& entry) {
  const Reason reason = entry.verdict.reason.value_or(Reason{Why::unsigned_delegation, name});
  const bool is_proven = entry.verdict.security == Security::insecure &&
                         reason.why != Why::stale_proof && reason.why != Why::route_unchecked;
  return make_trust(
      name, entry.verdict.security == Security::insecure ? TrustKind::insecure : TrustKind::bogus,
      {reason},
      is_proven ? std::nullopt : std::optional(entry.lifetime.stored + entry.lifetime.ttl));
}

// Insecure without a fresh proof. Clients are told, and what they get lasts 30 s.
TrustPointer insecure_for_now(const Context& context, NameView name, Why why) {
  return make_trust(name, TrustKind::insecure, {{why, name}}, context.clock().wall() + stale_ttl);
}

CachedTrust cached_states(const Context& context, const Question& question) {
  return context.cache().find_trust(question, context.entry_context(question.name, question.type),
                                    context.clock().wall());
}

EntryPointer fresh_state(const Context& context, const CachedTrust& cached) {
  const bool is_fresh =
      cached.verified && cached.verified->lifetime.is_fresh(context.clock().wall());
  return is_fresh ? cached.verified : cached.bogus;
}

TrustPointer unavailable(const Question& question, Failure failure) {
  if (failure.front().why != Why::chain_of_trust_unavailable) {
    failure.insert(failure.begin(),
                   {Why::chain_of_trust_unavailable, question.name, question.type});
  }
  return make_trust(question.name, TrustKind::unavailable, std::move(failure));
}

TrustPointer trust_from_entry_points(EntryPoints entry_points) {
  const Name zone = entry_points.zone;
  if (std::optional<Reason> reason = why_unusable(entry_points)) {
    return make_trust(zone, TrustKind::insecure, {std::move(*reason)});
  }
  return std::make_shared<const ZoneTrust>(
      ZoneTrust{zone, TrustKind::signed_zone, {}, std::move(entry_points)});
}

TrustPointer trust_from_ds(const Context& context, const Entry& state) {
  const Name& name = state.rrset.owner;
  if (!state.verdict.is_secure()) return trust_from_verdict(name, state);
  if (state.kind == Entry::Kind::data) return trust_from_entry_points({name, state.rrset.rdatas});
  const bool is_absent = state.kind == Entry::Kind::name_error;
  // A route to a name that the parent denies can only be a private one.
  const Route* route = is_absent ? unanchored_route(context, name) : nullptr;
  if (route != nullptr && route->zone == name) {
    return make_trust(name, TrustKind::insecure, {{Why::private_route, name}});
  }
  return std::make_shared<const ZoneTrust>(
      ZoneTrust{.name = name, .kind = TrustKind::not_a_cut, .is_absent = is_absent});
}

// The highest cut between the anchor and the name that the cache knows to be insecure.
TrustPointer known_insecure_cut_above(const Context& context, NameView name, NameView anchor) {
  for (std::size_t labels = anchor.label_count() + 1; labels < name.label_count(); ++labels) {
    const EntryPointer state =
        fresh_state(context, cached_states(context, {name.suffix(labels), RrType::ds}));
    TrustPointer trust = state ? trust_from_ds(context, *state) : nullptr;
    if (trust && trust->kind == TrustKind::insecure) return trust;
  }
  return nullptr;
}

// The nearest name above that may be a zone's apex. Referrals show where the cuts are, but a
// forwarder gives none, so below one it is simply the next label.
Name possible_cut_above(const Context& context, NameView name, NameView anchor) {
  const NameView parent = name.parent();
  const Route* route = context.policy().route_for(parent);
  if (route != nullptr && route->kind == Route::Kind::forward) return parent;
  const DelegationPointer cut = context.cache().closest_delegation(
      parent, context.delegation_context(route), context.clock().wall());
  const NameView top =
      route != nullptr && route->zone.is_below(anchor) ? NameView(route->zone) : anchor;
  return cut && cut->zone.is_below(top) ? NameView(cut->zone) : top;
}

Task<TrustPointer> ask_parent(Context context, Name name, Name anchor, EntryPointer from_referral) {
  if (TrustPointer above = known_insecure_cut_above(context, name, anchor))
    co_return handed_down(name, *above);
  const Name top = possible_cut_above(context, name, anchor);
  // A referral's DS takes no query, and validating it settles the zone above.
  if (!from_referral) {
    const TrustPointer above = co_await trust_at(context, top);
    // A failure at the question's own limits is not recalled. Asking on would meet it again, and so
    // double the work at each cut.
    if (above->kind == TrustKind::insecure ||
        std::ranges::any_of(above->reasons, is_resolution_limit))
      co_return handed_down(name, *above);
  }
  const Question question{name, RrType::ds};
  if (!from_referral && may_ask_pool(context, question, Purpose::chain_of_trust)) {
    co_await ask_pool_for_trust(context, question);
    if (const EntryPointer state = fresh_state(context, cached_states(context, question)))
      co_return trust_from_ds(context, *state);
  }
  const Context inner = context.deeper();
  Fetched fetched =
      co_await fetch(inner, question, Purpose::chain_of_trust, std::move(from_referral));
  if (fetched.trust) co_return trust_from_ds(context, *fetched.trust);
  if (!fetched.has_failed()) co_return trust_from_verdict(name, *fetched.entries.front());
  // The servers above may also serve an unsigned zone in between, and fail DS queries for that.
  if (const Name parent = name.parent(); parent != top) {
    const TrustPointer between = co_await find_break_in_trust(context, top, parent);
    if (between && between->kind == TrustKind::insecure) co_return handed_down(name, *between);
  }
  co_return unavailable(question, std::move(fetched.reasons));
}

// The LAN must not depend on the uplink, so its answers wait only briefly for the parent, and only
// the first ones do. The look-up goes on, and its result holds from then.
Task<TrustPointer> ask_parent_of_lan_route(Context context, Name zone, Name anchor, Why meanwhile) {
  Services& services = context.services();
  const Instant now = services.clock.now();
  Instant until = now;
  if (context.is_traced()) {
    until = context.resolution->started + traced_lan_proof_patience;
  } else if (meanwhile == Why::route_unchecked && !services.uplink.is_down) {
    until = services.lan_proof_deadlines.try_emplace(zone, now + lan_proof_patience).first->second;
  }
  Task<TrustPointer> task = ask_parent(context.aside(), zone, anchor, nullptr);
  const std::optional<TrustPointer> trust =
      co_await wait_until(until, std::move(task), services.clock, services.background);
  if (!trust || (*trust)->kind == TrustKind::bogus || (*trust)->kind == TrustKind::unavailable)
    co_return insecure_for_now(context, zone, meanwhile);
  co_return *trust;
}

Task<TrustPointer> find_entry_points(Context context, Name name, EntryPointer from_referral) {
  if (std::optional<Reason> reason = why_exempt(context, name)) {
    co_return make_trust(name, TrustKind::insecure, {std::move(*reason)});
  }
  const EntryPoints& anchor = *context.anchors().closest(name);
  if (anchor.zone == name) co_return trust_from_entry_points(anchor);
  const CachedTrust cached = cached_states(context, {name, RrType::ds});
  const EntryPointer fresh = fresh_state(context, cached);
  const TrustPointer verified =
      cached.verified ? trust_from_ds(context, *cached.verified) : nullptr;
  const bool was_insecure = verified && verified->kind == TrustKind::insecure;
  const Route* route = unanchored_route(context, name);
  const bool is_lan_route = route != nullptr && route->zone == name && leads_to_lan(*route);
  if (is_lan_route && verified) context.services().lan_proof_deadlines.erase(name);
  if (fresh && fresh == cached.verified) co_return verified;
  if (is_lan_route && (!verified || was_insecure)) {
    const Why meanwhile = verified ? Why::stale_proof : Why::route_unchecked;
    if (fresh) co_return insecure_for_now(context, name, meanwhile);
    TrustPointer trust = co_await ask_parent_of_lan_route(context, name, anchor.zone, meanwhile);
    co_return trust;
  }
  if (fresh) co_return trust_from_ds(context, *fresh);
  TrustPointer trust = co_await ask_parent(context, name, anchor.zone, std::move(from_referral));
  if (trust->kind == TrustKind::unavailable && was_insecure && context.settings().serve_stale)
    co_return insecure_for_now(context, name, Why::stale_proof);  // RFC 8767
  co_return trust;
}

Task<TrustPointer> add_keys(Context context, TrustPointer trust) {
  if (trust->kind != TrustKind::signed_zone) co_return trust;
  const Question question{trust->name, RrType::dnskey};
  EntryPointer keys = fresh_state(context, cached_states(context, question));
  if (!keys && may_ask_pool(context, question, Purpose::answer)) {
    co_await ask_pool_for_trust(context, question);
    keys = fresh_state(context, cached_states(context, question));
  }
  if (!keys) {
    const Context inner = context.deeper();
    Fetched fetched = co_await fetch(inner, question, Purpose::answer);
    if (fetched.has_failed()) co_return unavailable(question, std::move(fetched.reasons));
    keys = std::move(fetched.trust);
  }
  if (!keys)
    co_return make_trust(question.name, TrustKind::bogus, {why_keyless(trust->entry_points)});
  if (keys->verdict.is_bogus()) co_return trust_from_verdict(question.name, *keys);
  ZoneTrust complete = *trust;
  complete.keys = std::move(keys);
  co_return std::make_shared<const ZoneTrust>(std::move(complete));
}

std::vector<std::uint16_t> tags_of(const EntryPoints& entry_points) {
  std::vector<std::uint16_t> tags;
  for (const ByteView rdata : entry_points.ds) {
    if (const auto ds = Ds::parse(rdata)) tags.push_back(ds->key_tag);
  }
  for (const ByteView rdata : entry_points.dnskeys) tags.push_back(key_tag(rdata));
  return tags;
}

void trace_trust(const Context& context, const ZoneTrust& vouched, const ZoneTrust& trust) {
  if (trust.kind == TrustKind::not_a_cut || trust.kind == TrustKind::unavailable) return;
  const EntryPoints* anchor = context.anchors().closest(trust.name);
  trace_event::Trust event{trust.name,
                           anchor != nullptr && anchor->zone == trust.name,
                           tags_of(vouched.entry_points),
                           {},
                           Verdict::secure()};
  if (trust.kind == TrustKind::insecure) event.verdict = Verdict::insecure(trust.reasons.front());
  if (trust.kind == TrustKind::bogus) event.verdict = Verdict::bogus(trust.reasons.front());
  // Keys that failed are shown too, though they validate nothing.
  const EntryPointer keys =
      trust.keys ? trust.keys
                 : context.cache().find(trust.name, RrType::dnskey,
                                        context.entry_context(trust.name, RrType::dnskey),
                                        context.clock().wall());
  for (const ByteView rdata : keys ? keys->rrset.rdatas : RdataList()) {
    if (const auto key = Dnskey::parse(rdata))
      event.keys.push_back({key_tag(rdata), key->algorithm, key->is_entry_point()});
  }
  context.trace(std::move(event));
}

bool lacks_proof(const ZoneTrust& trust) {
  return trust.kind == TrustKind::bogus && trust.reasons.front().why == Why::proof_missing &&
         trust.reasons.front().name == trust.name;
}

TrustPointer recall_trust(const Resolution& resolution, NameView name) {
  const auto found = std::ranges::find_if(
      resolution.trusts, [&](const TrustPointer& trust) { return trust->name == name; });
  return found == resolution.trusts.end() ? nullptr : *found;
}

Task<TrustPointer> establish_trust(Context context, Name name, EntryPointer from_referral) {
  if (TrustPointer known = recall_trust(*context.resolution, name)) co_return known;
  const TrustPointer vouched = co_await find_entry_points(context, name, std::move(from_referral));
  const TrustPointer trust = co_await add_keys(context, vouched);
  // A failure is remembered too. Otherwise this resolution would later find it in the cache, and
  // report it as a cached failure.
  if (std::ranges::none_of(trust->reasons, is_resolution_limit) &&
      !recall_trust(*context.resolution, name)) {
    context.resolution->trusts.push_back(trust);
    if (context.is_traced()) trace_trust(context, *vouched, *trust);
  }
  co_return trust;
}

}  // namespace

const Route* unanchored_route(const Context& context, NameView name) {
  const Route* route = context.policy().route_for(name);
  if (route == nullptr) return nullptr;
  const EntryPoints* anchor = context.anchors().closest(name);
  return anchor != nullptr && route->zone.is_below(anchor->zone) ? route : nullptr;
}

bool leads_to_lan(const Route& route) {
  return std::ranges::all_of(route.servers, [](const RouteServer& server) {
    if (!server.endpoint) return false;
    const IpAddress& address = server.endpoint->address;
    return address.is_private() || address.is_loopback() || address.is_link_local();
  });
}

std::optional<Reason> why_exempt(const Context& context, NameView name) {
  if (const Name* negative = context.anchors().negative_for(name)) {
    return Reason{Why::negative_trust_anchor, *negative};
  }
  const EntryPoints* anchor = context.anchors().closest(name);
  if (anchor == nullptr) return Reason{Why::no_trust_anchor, name};
  const Route* route = context.policy().route_for(name);
  if (route == nullptr || anchor->zone.is_below(route->zone)) return std::nullopt;
  if (!route->validates) return Reason{Why::route_not_validated, route->zone};
  if (anchor->zone != route->zone &&
      (route->is_private || is_under_private_top_level(route->zone))) {
    return Reason{Why::private_route, route->zone};
  }
  return std::nullopt;
}

Reason why_keyless(const EntryPoints& entry_points) {
  return {Why::no_key_matches_ds, entry_points.zone, RrType::dnskey,
          "it has no DNSKEY for DS " + std::to_string(tags_of(entry_points).front())};
}

Task<TrustPointer> entry_points_at(Context context, Name name) {
  return find_entry_points(std::move(context), std::move(name), nullptr);
}

Task<TrustPointer> trust_at(Context context, Name name) {
  return establish_trust(std::move(context), std::move(name), nullptr);
}

Task<TrustPointer> find_break_in_trust(Context context, Name top, Name bottom) {
  const EntryPoints* anchor = context.anchors().closest(bottom);
  std::size_t labels = std::min(top.label_count(), bottom.label_count());
  if (anchor != nullptr) labels = std::max(labels, anchor->zone.label_count());
  // Only a cut needs its DS denied (RFC 4035 §5.2), so a missing proof is no break if the parent
  // speaks for a name below. NSD omits it at some empty non-terminals under Opt-Out.
  TrustPointer first_fault;
  for (; labels <= bottom.label_count(); ++labels) {
    const Name name = bottom.suffix(labels);
    TrustPointer trust = co_await trust_at(context, name);
    if (trust->kind == TrustKind::insecure) co_return trust;
    if (trust->kind == TrustKind::signed_zone) first_fault = nullptr;
    const bool is_fault = trust->kind == TrustKind::bogus || trust->kind == TrustKind::unavailable;
    if (is_fault && !first_fault) first_fault = trust;
    if (trust->is_absent || (is_fault && !lacks_proof(*trust))) break;
  }
  co_return first_fault;
}

void fetch_keys_aside(const Context& context, NameView zone, EntryPointer ds) {
  if (why_exempt(context, zone)) return;
  context.services().background.add(establish_trust(context.aside(), zone, std::move(ds)));
}

bool is_known_to_be_signed(const Context& context, NameView zone) {
  if (!context.settings().validate || why_exempt(context, zone)) return false;
  if (context.anchors().closest(zone)->zone == zone) return true;
  const EntryPointer ds = cached_states(context, {zone, RrType::ds}).verified;
  // A route may begin at a name inside a signed zone.
  return ds && ds->kind != Entry::Kind::name_error && ds->verdict.is_secure();
}

}  // namespace anamed
