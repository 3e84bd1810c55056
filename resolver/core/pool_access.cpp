#include "resolver/core/pool_access.h"

#include <algorithm>

#include "base/hash.h"
#include "resolver/core/lifetime.h"

namespace anamed {
namespace {

using PoolKind = PoolKey::Kind;

// Below the closest known cut. Further down, only delegations and the name itself are asked for.
constexpr std::size_t max_pool_ancestors = 4;

struct PoolQuery {
  void add(const Context& context, PoolKind kind, NameView name, RrType type) {
    keys.push_back({{kind, name, type}, context.entry_context(name, type)});
  }

  std::vector<Seal::Expected> keys;
  Seal::Expected ranges;
  PoolServer::Request request;
};

struct PoolOutcome {
  bool has_taken_any = false;
  bool has_taken_answer = false;
  bool is_lease_taken = false;
};

// Of the settings that shape a record, those that its reader cannot apply afterwards.
std::uint64_t settings_digest(const ResolverSettings& settings) {
  std::uint64_t digest = stable_hash({}, static_cast<std::uint64_t>(settings.min_ttl.count()));
  for (const RrType type : settings.aname_types)
    digest += stable_hash(as_bytes("t"), code_of(type));
  return digest;
}

// While the clock is known to be wrong, so are the lifetimes that it gives.
bool is_clock_trusted(const Context& context) {
  return context.services().clock_recovery.least_time() == UnixTime{};
}

void apply_own_limits(const Context& context, PoolRecord& record) {
  const ResolverSettings& settings = context.settings();
  const UnixTime stored = record.lifetime().stored;
  record.end_by(stored + settings.max_ttl);
  if (const EntryPointer entry = record.entry()) {
    record.end_by(stored + longest_ttl_for(*entry, settings));
  } else if (const DelegationPointer above = context.cache().closest_delegation(
                 record.key().name.parent(), record.context(), context.clock().wall())) {
    record.end_by(above->lifetime.stored + above->lifetime.ttl);  // As in Iterator::descend.
  }
}

bool take_from_pool(const Context& context, const Seal::Expected& expected, ByteView value) {
  if (value.empty()) return false;
  PoolAccess& access = *context.services().pool;
  const UnixTime now = context.clock().wall();
  const std::shared_lock lock(access.pool.flush_mutex);
  std::optional<PoolRecord> record =
      access.seal.open(expected, value, settings_digest(context.settings()), now);
  if (!record) return false;
  apply_own_limits(context, *record);
  if (!record->lifetime().is_fresh(now) || !context.cache().store(*record, now)) return false;
  ++access.pool.taken;
  const PoolKey& key = expected.key;
  if (key.kind == PoolKind::answer || key.kind == PoolKind::unchecked || key.holds_range())
    access.learn(context, {key.name, key.type}, *record->entry());
  return true;
}

PoolOutcome take_reply(const Context& context, const PoolQuery& query, PoolServer::Reply& reply) {
  Pool& pool = context.services().pool->pool;
  PoolOutcome outcome{.is_lease_taken = reply.is_lease_taken};
  if (reply.values.size() != query.keys.size()) {
    ++pool.failures;
    return outcome;
  }
  for (std::size_t index = 0; index < query.keys.size(); ++index) {
    if (!take_from_pool(context, query.keys[index], reply.values[index])) continue;
    const PoolKind kind = query.keys[index].key.kind;
    outcome.has_taken_any = true;
    outcome.has_taken_answer |= kind == PoolKind::answer || kind == PoolKind::unchecked;
  }
  std::ranges::sort(reply.ranges);
  reply.ranges.erase(std::unique(reply.ranges.begin(), reply.ranges.end()), reply.ranges.end());
  for (const Bytes& range : reply.ranges)
    outcome.has_taken_any |= take_from_pool(context, query.ranges, range);
  ++(outcome.has_taken_any ? pool.hits : pool.misses);
  return outcome;
}

Task<PoolOutcome> ask_pool(Context context, PoolQuery query) {
  for (const Seal::Expected& each : query.keys) query.request.keys.push_back(each.key.to_string());
  const auto slot = std::make_shared<Slot<PoolServer::Reply>>();
  context.services().pool->server.ask(query.request, slot);
  Slot<PoolServer::Reply>& filled = *slot;
  PoolServer::Reply reply = co_await filled;
  const PoolOutcome outcome = take_reply(context, query, reply);
  if (!outcome.has_taken_any) context.resolution->pool_wait += reply.waited;
  co_return outcome;
}

// The labels of the zone whose servers would be asked first.
std::size_t labels_of_first_zone(const Context& context, NameView home) {
  const Route* route = context.policy().route_for(home);
  const DelegationPointer cut = context.cache().closest_delegation(
      home, context.delegation_context(route), context.clock().wall());
  if (cut) return cut->zone.label_count();
  return route != nullptr ? route->zone.label_count() : 0;
}

bool is_forwarded(const Context& context, NameView home) {
  const Route* route = context.policy().route_for(home);
  return route != nullptr && route->kind == Route::Kind::forward;
}

// From the top down, as each one bounds the life of the next.
void add_delegation_keys(const Context& context, NameView home, std::size_t top, PoolQuery& query) {
  if (is_forwarded(context, home)) return;
  const CacheContext cache_context = context.delegation_context(context.policy().route_for(home));
  for (std::size_t labels = top + 1; labels <= home.label_count(); ++labels)
    query.keys.push_back({{PoolKind::delegation, home.suffix(labels)}, cache_context});
}

// All that look_up_cache and the iterator would read at and above the name.
PoolQuery query_for_answer(const Context& context, const Question& question, Purpose purpose) {
  const auto& [name, type] = question;
  const NameView home = home_of(name, type);
  const std::size_t top = labels_of_first_zone(context, home);
  const CacheContext cache_context = context.entry_context(name, type);
  PoolQuery query;
  add_delegation_keys(context, home, top, query);
  const auto add = [&](PoolKind kind, NameView at, RrType of) { query.add(context, kind, at, of); };
  add(PoolKind::answer, name, type);
  for (const RrType for_any_type : {RrType::cname, RrType::any}) {
    if (for_any_type != type) add(PoolKind::answer, name, for_any_type);
  }
  if (purpose == Purpose::unchecked) add(PoolKind::unchecked, name, type);

  const std::size_t bottom = std::min(name.label_count(), top + max_pool_ancestors);
  const auto known =
      context.cache().closest_proof_zone(home, cache_context, context.clock().wall());
  const bool may_synthesise = purpose == Purpose::answer && context.settings().aggressive_nsec;
  for (std::size_t labels = top; labels <= bottom; ++labels) {
    const NameView above = name.suffix(labels);
    if (may_synthesise && (!known || above.is_below(known->zone)))
      add(PoolKind::proof_zone, above, RrType::none);
    if (above == name) break;
    add(context.settings().validate ? PoolKind::answer : PoolKind::unchecked, above, RrType::dname);
    if (labels == top) continue;
    add(PoolKind::answer, above, RrType::any);
    add(PoolKind::minimised, above, RrType::a);
  }
  return query;
}

// What may prove the name or its type absent: RFC 4035 §5.4, RFC 5155 §7.2.
void add_proof_keys(const Context& context, const Question& question, const ProofZone& zone,
                    PoolQuery& query) {
  Allowance hash_rounds{max_synthesis_hash_rounds};
  const auto add_position = [&](NameView name) {
    if (!zone.nsec3) {
      query.request.positions.push_back(range_position(zone.zone, name));
    } else if (const std::optional<Nsec3Hash> hash = nsec3_hash(name, *zone.nsec3, hash_rounds)) {
      query.request.positions.push_back(range_position(*hash));
    }
  };
  const std::size_t top = zone.zone.label_count();
  const std::size_t bottom = std::min(question.name.label_count(), top + max_pool_ancestors);
  if (!zone.nsec3) add_position(question.name);
  for (std::size_t labels = top; labels <= bottom; ++labels) {
    const NameView above = question.name.suffix(labels);
    if (zone.nsec3) add_position(above);
    const std::optional<Name> wildcard = child_of(above, "*");
    if (above == question.name || !wildcard) break;
    add_position(*wildcard);
    query.add(context, PoolKind::answer, *wildcard, question.type);
  }
  query.add(context, PoolKind::authority, zone.zone, RrType::soa);
  context.services().counters.hash_rounds += hash_rounds.spent();
}

}  // namespace

bool may_ask_pool(const Context& context, const Question& question, Purpose purpose) {
  Services& services = context.services();
  return services.pool && context.resolution->pool_wait < services.pool->pool.patience &&
         is_clock_trusted(context) && !context.in_flight_table().find(question, purpose) &&
         services.failures.find(question, purpose, context.clock().now()) == nullptr &&
         services.pool->server.takes_requests();
}

Task<bool> ask_pool_for_answer(Context context, Question question, Purpose purpose) {
  PoolQuery query = query_for_answer(context, question, purpose);
  const PoolOutcome outcome = co_await ask_pool(context, std::move(query));
  co_return outcome.has_taken_any;
}

Task<bool> ask_pool_for_trust(Context context, Question question) {
  const NameView home = home_of(question.name, question.type);
  PoolQuery query;
  add_delegation_keys(context, home, labels_of_first_zone(context, home), query);
  query.add(context, PoolKind::trust, question.name, question.type);
  if (question.type == RrType::ds)
    query.add(context, PoolKind::trust, question.name, RrType::dnskey);
  const PoolOutcome outcome = co_await ask_pool(context, std::move(query));
  co_return outcome.has_taken_any;
}

Task<bool> ask_pool_for_ranges(Context context, Question question) {
  const NameView home = home_of(question.name, question.type);
  const CacheContext cache_context = context.entry_context(question.name, question.type);
  const auto zone = context.cache().closest_proof_zone(home, cache_context, context.clock().wall());
  // A zone's ranges say nothing of the names below one of its cuts.
  if (!zone || zone->zone.label_count() < labels_of_first_zone(context, home)) co_return false;
  PoolQuery query{
      .ranges = {{PoolKind::ranges, zone->zone, RrType::none, zone->nsec3}, cache_context}};
  query.request.ranges_key = query.ranges.key.to_string();
  add_proof_keys(context, question, *zone, query);
  const PoolOutcome outcome = co_await ask_pool(context, std::move(query));
  co_return outcome.has_taken_any;
}

Task<bool> claim_refresh(Context context, Question question, Purpose purpose) {
  auto& claims = context.services().pool->claims;
  if (!claims.insert(question).second) co_return false;
  const auto give_up = [&claims](const Question* claimed) { claims.erase(*claimed); };
  const std::unique_ptr<const Question, decltype(give_up)> claim(&question, give_up);
  PoolQuery query = query_for_answer(context, question, purpose);
  const auto cache_context =
      static_cast<std::uint64_t>(context.entry_context(question.name, question.type));
  query.request.lease_key =
      pool_key("refresh:" + question.name.to_string() + ":" + to_string(question.type) + ":" +
               std::to_string(cache_context));
  const PoolOutcome outcome = co_await ask_pool(context, std::move(query));
  co_return !outcome.has_taken_answer && !outcome.is_lease_taken;
}

void write_to_pool(const Context& context, const std::optional<PoolRecord>& record) {
  PoolAccess& access = *context.services().pool;
  if (!record || !is_clock_trusted(context)) return;
  const Ttl ttl =
      std::min(record->lifetime().remaining(context.clock().wall()), longest_pool_lifetime);
  if (ttl <= Ttl{}) return;
  if (!access.server.takes_records()) {
    ++access.pool.dropped;
    return;
  }
  const Bytes value =
      access.seal.close(*record, settings_digest(context.settings()), context.resolution->started);
  if (value.empty()) return;
  const std::string key = record->key().to_string();
  if (record->key().kind != PoolKind::ranges) return access.server.put(key, value, ttl);
  const auto [position, next] = range_positions(*record->entry());
  access.server.put_range(key, position, next, value, ttl);
}

void store_and_share_ranges(const Context& context, const std::vector<SecureEntry>& ranges) {
  for (const SecureEntry& range : ranges) context.cache().store_range(range);
  if (!context.services().pool || ranges.empty()) return;
  for (const SecureEntry& range : ranges)
    write_to_pool(context, PoolRecord::of_range(range, PoolKind::ranges));
  write_to_pool(context, PoolRecord::of_range(ranges.front(), PoolKind::proof_zone));
}

}  // namespace anamed
