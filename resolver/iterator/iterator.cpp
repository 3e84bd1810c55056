#include "resolver/iterator/iterator.h"

#include <algorithm>

#include "resolver/core/lifetime.h"
#include "resolver/core/pool_access.h"
#include "resolver/dnssec/trust.h"
#include "resolver/iterator/ask_zone.h"
#include "resolver/iterator/uplink.h"
#include "resolver/root_zone.h"

namespace anamed {
namespace {

// A zone whose servers all fail may have moved, if the parent was last asked this long ago.
constexpr Ttl delegation_doubted_after = 60s;
// Another question's minimised query may be stuck on a look-up that waits for this question.
constexpr Duration shared_query_patience = 2s;
// For a server that replies sooner, no nearer one is sought.
constexpr Duration near_enough = 15ms;

bool follows_referrals(const Route* route) {
  return route == nullptr || route->kind == Route::Kind::stub;
}

DelegationPointer closest_cut(const Context& context, const Route* route, NameView name) {
  if (!follows_referrals(route)) return nullptr;
  return context.cache().closest_delegation(name, context.delegation_context(route),
                                            context.clock().wall());
}

// With no cut, the walk starts at the route or the root.
ServerSet servers_at(const Context& context, const Route* route, const DelegationPointer& cut) {
  if (cut) return {context, cut->zone, cut->servers};
  if (route != nullptr) return {context, *route};
  const Uplink& uplink = context.services().uplink;
  std::span<const NameServer> primed = uplink.root_servers;
  if (context.clock().now() >= uplink.root_servers_expire) primed = {};
  ServerSet roots(context, NameView(), primed);
  if (roots.candidates().empty()) roots.add_hints(context.settings().root_hints);
  return roots;
}

}  // namespace

Iterator::Iterator(Context context, Question question, Purpose purpose)
    : context_(std::move(context)),
      question_(std::move(question)),
      purpose_(purpose),
      route_(context_.policy().route_for(home_of(question_.name, question_.type))),
      minimiser_(question_, context_.settings().qname_minimisation && follows_referrals(route_)) {
  start_at(home_of(question_.name, question_.type));
}

void Iterator::start_at(NameView name) {
  const DelegationPointer cut = closest_cut(context_, route_, name);
  servers_.emplace(servers_at(context_, route_, cut));
  delegation_lifetime_ = cut ? std::optional(cut->lifetime) : std::nullopt;
  if (cut) {
    UnixTime& first_end = context_.resolution->first_delegation_end;
    first_end =
        std::min(first_end, cut->lifetime.stored + std::max(cut->lifetime.ttl, bogus_lifetime));
  }
  minimiser_.enter(servers_->bailiwick().zone);
  has_fetched_keys_ = false;
  has_ds_ = false;
}

Task<Result<Iterator::Conclusion, Failure>> Iterator::run() {
  if (route_ != nullptr && context_.is_traced()) {
    const char* kind = route_->kind == Route::Kind::forward ? "forward zone " : "stub zone ";
    context_.trace(trace_event::Policy{question_, kind + route_->zone.to_string()});
  }
  while (true) {
    const Name& zone = servers_->bailiwick().zone;
    std::optional<ReplyKind> local = ask_local_root();
    if (!local && route_ == nullptr && zone.is_root()) prime_root(context_.services());
    if (!std::exchange(has_fetched_keys_, true) && purpose_ != Purpose::unchecked &&
        question_ != Question{zone, RrType::dnskey}) {
      fetch_keys_aside(context_, zone, nullptr);
    }
    if (local) {
      last_server_ = nullptr;
      AskedQuestion answered(question_, false);
      if (auto* scrubbed = std::get_if<ScrubbedAnswer>(&*local))
        co_return Conclusion{std::move(*scrubbed), std::move(answered)};
      descend(answered, std::get<Referral>(std::move(*local)));
      continue;
    }
    const Question asked = next_question();
    const bool is_minimised = asked != question_;
    const Instant since = context_.clock().now();
    Task<Result<ServerReply, Failure>> asking =
        is_minimised && may_share_queries() ? ask_shared(asked) : ask(asked);
    Result<ServerReply, Failure> server_reply = co_await asking;
    if (!server_reply) {
      if (is_minimised) {
        minimiser_.give_up();
      } else if (!find_other_servers()) {
        co_return blame_network(server_reply.error(), since);
      }
      continue;
    }
    servers_->first_asked = Instant::max();
    has_had_reply_ = true;
    last_server_ = server_reply->server;
    if (!has_sought_spare_server_ && server_reply->took >= near_enough)
      has_sought_spare_server_ = servers_->look_up_spare_server();
    AskedQuestion answered(asked, server_reply->could_be_forged);
    if (auto* referral = std::get_if<Referral>(&server_reply->kind)) {
      if (route_ == nullptr && !server_reply->offers_recursion) {
        context_.services().uplink.interception.reset();
      }
      descend(answered, std::move(*referral));
      continue;
    }
    auto& scrubbed = std::get<ScrubbedAnswer>(server_reply->kind);
    if (is_minimised && continues_after(answered, scrubbed)) continue;
    co_return Conclusion{std::move(scrubbed), std::move(answered),
                         std::move(server_reply->remarks)};
  }
}

// RFC 8806. Its reply is scrubbed, validated and stored like a root server's.
std::optional<ReplyKind> Iterator::ask_local_root() const {
  const LocalRoot* local_root = context_.settings().local_root.get();
  const Bailiwick& bailiwick = servers_->bailiwick();
  if (local_root == nullptr || route_ != nullptr || !bailiwick.zone.is_root() ||
      is_local_root_ruled_out_)
    return std::nullopt;
  const std::shared_ptr<const RootZone> zone = local_root->get(context_.clock().wall());
  const std::optional<Message> reply = zone ? zone->reply_to(question_) : std::nullopt;
  if (!reply) return std::nullopt;
  ReplyKind kind = scrub(*reply, question_, bailiwick);
  if (std::holds_alternative<Lame>(kind)) return std::nullopt;
  if (context_.is_traced()) context_.trace(trace_event::Policy{question_, "local root zone"});
  return kind;
}

// But not one that was asked without EDNS before its zone was known to be signed. It could not have
// sent signatures, and is now asked for them.
void Iterator::rule_out_server() {
  if (last_server_ == nullptr) {
    is_local_root_ruled_out_ = true;
  } else if (last_server_->edns != EdnsLevel::none || !zone_is_signed()) {
    last_server_->is_ruled_out = true;
  }
}

Task<Result<ServerReply, Failure>> Iterator::ask(const Question& asked) {
  return ask_zone(context_, *servers_, asked, asked != question_, queries_,
                  [this] { return zone_is_signed(); });
}

// A traced question shares nothing, as its trace must show every step. Nor does the look-up of a
// server's address, as the query that it would join may be waiting for that very address.
bool Iterator::may_share_queries() const {
  return &context_.in_flight_table() == &context_.services().in_flight_table &&
         context_.address_nesting == 0;
}

Task<Result<ServerReply, Failure>> Iterator::ask_shared(const Question& minimised) {
  Services& services = context_.services();
  const SharedQueries::Target target{servers_->bailiwick().zone,
                                     context_.delegation_context(route_)};
  if (const SharedQueries::Waiter waiter = services.shared_queries.join(minimised.name, target)) {
    const Instant until =
        std::min(services.clock.now() + shared_query_patience, context_.resolution->deadline);
    std::optional<SharedQueries::Reply> shared =
        co_await wait_until(until, *waiter, services.clock);
    if (shared) co_return std::move(*shared);
  }
  SharedQueries::Owner owner(services.shared_queries, minimised.name, target);
  Result<ServerReply, Failure> server_reply = co_await ask(minimised);
  owner.finish(server_reply);
  co_return server_reply;
}

// Skips the names that the cache knows to be no cuts: RFC 9156 §3, step 5.
Question Iterator::next_question() {
  const UnixTime now = context_.clock().wall();
  Question next = minimiser_.next();
  if (next != question_ && has_zone_seen_name()) return question_;
  for (; next != question_; next = minimiser_.next()) {
    const EntryPointer known = context_.cache().find(
        next.name, next.type, context_.entry_context(next.name, next.type), now);
    // An entry from a zone further down would show a cut whose delegation has expired.
    if (!known || !known->lifetime.is_fresh(now) || known->zone != servers_->bailiwick().zone ||
        known->kind == Entry::Kind::name_error || known->verdict.is_bogus())
      break;
    minimiser_.pass(next.name);
  }
  return next;
}

// Minimising would then cost a round trip and hide nothing. A top-level domain hardly ever has.
bool Iterator::has_zone_seen_name() const {
  const Name& zone = servers_->bailiwick().zone;
  if (zone.label_count() < 2) return false;
  const EntryPointer known = context_.cache().find(
      question_.name, question_.type, context_.entry_context(question_.name, question_.type),
      context_.clock().wall());
  return known && known->zone == zone && known->rank == Rank::answer &&
         known->kind != Entry::Kind::name_error && !known->verdict.is_bogus();
}

// Whether to go on asking, which is so unless the minimised query may have settled the question.
bool Iterator::continues_after(const AskedQuestion& asked, ScrubbedAnswer& scrubbed) {
  const Question& minimised = asked.question();
  Entry& first = scrubbed.entries.front();
  if (first.kind == Entry::Kind::name_error) {
    // An unsigned NXDOMAIN may be a broken server's reply for an empty non-terminal.
    if (purpose_ != Purpose::unchecked && first.authority.size() > 1) return false;
    minimiser_.give_up();
  } else if (first.rrset.type == RrType::dname) {
    minimiser_.give_up();
  } else {
    minimiser_.pass(minimised.name);
    const UnixTime now = context_.clock().wall();
    first.context = context_.entry_context(minimised.name, minimised.type);
    const EntryPointer held =
        context_.cache().find(minimised.name, minimised.type, first.context, now);
    if (!held || (held->rank == Rank::referral && !held->lifetime.is_fresh(now))) {
      first.rank = Rank::referral;
      set_lifetime(first, context_.settings(), std::nullopt, now);
      first.authority.clear();
      first.rrset.signatures = {};
      store_and_share(context_, asked, std::make_shared<const Entry>(std::move(first)));
    }
  }
  return true;
}

void Iterator::descend(const AskedQuestion& asked, Referral referral) {
  const ResolverSettings& settings = context_.settings();
  const UnixTime now = context_.clock().wall();
  Delegation& delegation = referral.delegation;
  Ttl ttl = std::min(std::max(delegation.lifetime.ttl, settings.min_ttl), settings.max_ttl);
  // No delegation outlives the one above it, or a revoked zone could live on as a ghost
  // (CVE-2022-30699).
  if (delegation_lifetime_) ttl = std::min(ttl, delegation_lifetime_->remaining(now));
  delegation.lifetime = {now, ttl};
  delegation.context = context_.delegation_context(route_);
  const auto stored = std::make_shared<const Delegation>(std::move(delegation));
  store_and_share(context_, asked, stored);

  servers_.emplace(context_, stored->zone, stored->servers);
  delegation_lifetime_ = stored->lifetime;
  minimiser_.enter(stored->zone);
  has_ds_ = referral.ds->kind == Entry::Kind::data;
  has_fetched_keys_ = true;
  if (purpose_ != Purpose::unchecked)
    fetch_keys_aside(context_, stored->zone, std::move(referral.ds));
}

// When all servers of the first zone fail: if that is the root, the hints are tried in place of the
// primed servers. Otherwise the parent is asked again, as the zone may have moved.
bool Iterator::find_other_servers() {
  if (has_fallen_back_ || has_had_reply_ || context_.clock().now() >= context_.resolution->deadline)
    return false;
  has_fallen_back_ = true;
  const Name zone = servers_->bailiwick().zone;
  if (route_ == nullptr && zone.is_root()) {
    const std::size_t known = servers_->candidates().size();
    for (Candidate& server : servers_->candidates()) server.is_ruled_out = true;
    servers_->add_hints(context_.settings().root_hints);
    return servers_->candidates().size() > known;
  }
  if (!delegation_lifetime_ || context_.services().uplink.is_down ||
      context_.clock().wall() < delegation_lifetime_->stored + delegation_doubted_after) {
    return false;
  }
  start_at(zone.parent());
  return true;
}

Failure Iterator::blame_network(Failure failure, Instant since) const {
  Services& services = context_.services();
  Reason& first = failure.front();
  const bool is_beyond_lan = route_ == nullptr || route_->zone.is_root();
  if (!is_beyond_lan) return failure;
  if (first.why == Why::servers_silent) {
    if (services.uplink.last_reply <= since) suspect_outage(services);
    if (services.uplink.is_down && route_ == nullptr) first.why = Why::uplink_down;
  } else if (first.why == Why::port_intercepted) {
    note_interception(services, first);
  } else if (first.why == Why::servers_lame && route_ == nullptr && !first.name.is_root()) {
    suspect_interception(services, first.name);
    if (services.uplink.interception) first = *services.uplink.interception;
  }
  return failure;
}

bool Iterator::zone_is_signed() const {
  const Bailiwick& bailiwick = servers_->bailiwick();
  if (has_ds_ || is_known_to_be_signed(context_, bailiwick.zone)) return true;
  // A forwarder also answers for the anchored zones below its own.
  const EntryPoints* anchor = context_.anchors().closest(home_of(question_.name, question_.type));
  return bailiwick.is_forwarder && anchor != nullptr && anchor->zone.is_below(bailiwick.zone) &&
         is_known_to_be_signed(context_, anchor->zone);
}

bool Iterator::insist_on_tcp() {
  if (last_server_ == nullptr || last_server_->tcp_has_failed) return false;
  servers_->use_tcp();
  return true;
}

bool servers_are_down(const Context& context, const Question& question) {
  const NameView home = home_of(question.name, question.type);
  const Route* route = context.policy().route_for(home);
  if (route == nullptr && context.services().uplink.is_down) return true;
  return servers_at(context, route, closest_cut(context, route, home)).are_all_down(question.type);
}

}  // namespace anamed
