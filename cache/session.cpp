#include <algorithm>

#include "cache/cache.h"
#include "cache/pool/pool_record.h"
#include "cache/precedence.h"
#include "cache/ranges.h"

namespace anamed {
namespace {

Nodes::Role role_of(RrType type) {
  const bool is_shared = type == RrType::soa || type == RrType::dnskey || type == RrType::ds;
  return is_shared ? Nodes::Role::interior : Nodes::Role::leaf;
}

// Which entry to evict at a name that has too many: denials first, then the oldest.
const Node::Record* least_useful(const Node& node) {
  const auto merit = [](const Node::Record& record) {
    return std::tuple(record.tag != KeyTag::entry, role_of(record.type),
                      record.summary.kind == Entry::Kind::data, record.summary.lifetime.stored);
  };
  const auto entries = std::ranges::count(node.records, KeyTag::entry, &Node::Record::tag);
  if (static_cast<std::size_t>(entries) < max_entries_per_name) return nullptr;
  return &*std::ranges::min_element(node.records, {}, merit);
}

// Whether a reply that was made from `held` is still as good as one that is made from `offered`.
bool is_renewed_by(const EntryPointer& held, const Entry& offered) {
  return held && held->kind == offered.kind && held->verdict == offered.verdict &&
         held->rrset.type == offered.rrset.type &&
         held->rrset.rdatas.has_same_records(offered.rrset.rdatas) &&
         (held->aname ? offered.aname && held->aname->rdatas == offered.aname->rdatas
                      : !offered.aname) &&
         held->lifetime.remaining(offered.lifetime.stored) <= offered.lifetime.ttl;
}

}  // namespace

struct CacheSession::State {
  State(SharedStore& shared, Replacements& replaced)
      : store(shared), replacements(replaced), reader(shared), nodes(reader), ranges(reader) {}

  // Marks the record as in use, unless it was stored in this very second: that read is by the
  // resolution that fetched it, and does not show that anyone wants it again.
  Node::Record& use(Node::Record& record, UnixTime now) const {
    if (record.summary.lifetime.stored < now) store.marks().mark(record.use_hash);
    return record;
  }

  // The deepest fresh record with the tag, decoded.
  template <typename Pointer>
  Pointer closest(NameView name, KeyTag tag, CacheContext context, UnixTime now,
                  Pointer (Node::*decode)(Node::Record&)) {
    for (Nodes::Role role = Nodes::Role::leaf;; role = Nodes::Role::interior) {
      Node& node = nodes.at(name, role);
      Node::Record* record = node.find(tag);
      if (record != nullptr && record->summary.is_fresh(context, now)) {
        return (node.*decode)(use(*record, now));
      }
      if (name.is_root()) return nullptr;
      name = name.parent();
    }
  }

  // Runs `change` on the name's records while no other thread changes them.
  template <typename Edit>
  void edit(NameView name, const Edit& change) {
    const std::uint64_t topic = Nodes::topic_of(name);
    const std::lock_guard lock(store.mutex_for(topic));
    if (change(nodes.at(name, Nodes::Role::leaf))) store.stamps().touch(topic);
  }

  void put(const Key& key, Bytes value, const Lifetime& lifetime, bool replaces) const {
    if (lifetime.ttl > Ttl{0} && value.size() <= max_cache_value_size) {
      store.put(key, std::move(value), replaces, lifetime.stored);
    } else if (replaces) {
      store.remove(key);
    }
  }

  void store_entry(const Question& key, const Entry& entry, bool is_for_one_question);
  void store_trust(const Entry& state);
  void store_delegation(const Delegation& delegation);
  void store_range(const EntryPointer& range);
  bool is_superseded(const PoolRecord& offered, UnixTime now);

  SharedStore& store;
  Replacements& replacements;
  StoreReader reader;
  Nodes nodes;
  Ranges ranges;
};

CacheSession::CacheSession(Cache& cache)
    : cache_(cache), state_(std::make_unique<State>(*cache.store_, cache.replacements_)) {}
CacheSession::~CacheSession() = default;

EntryPointer CacheSession::find(NameView name, RrType type, CacheContext context, UnixTime now) {
  Node& node = state_->nodes.at(name, role_of(type));
  Node::Record* best = best_entry(node, {type, context, now, state_->store.max_stale()});
  return best != nullptr ? node.entry(state_->use(*best, now)) : nullptr;
}

EntryPointer CacheSession::find_above(NameView name, CacheContext context, UnixTime now) {
  EntryPointer expired;
  for (std::size_t labels = 0; labels < name.label_count(); ++labels) {
    Node& node = state_->nodes.at(name.suffix(labels), Nodes::Role::interior);
    Node::Record* dname = node.find(KeyTag::entry, RrType::dname);
    if (dname != nullptr && dname->summary.kind == Entry::Kind::data &&
        !dname->summary.is_for_one_question &&
        dname == best_entry(node, {RrType::dname, context, now, state_->store.max_stale()})) {
      if (dname->summary.lifetime.is_fresh(now)) return node.entry(state_->use(*dname, now));
      if (!expired) expired = node.entry(*dname);
    }
    Node::Record* denial = node.find(KeyTag::entry, RrType::any);
    if (denial != nullptr && denies_every_type(*denial) && denial->summary.context == context &&
        denial->summary.security == Security::secure) {
      if (denial->summary.lifetime.is_fresh(now)) return node.entry(state_->use(*denial, now));
      if (!expired && denial->summary.is_usable(now, state_->store.max_stale())) {
        expired = node.entry(*denial);
      }
    }
  }
  return expired;
}

DelegationPointer CacheSession::closest_delegation(NameView name, CacheContext context,
                                                   UnixTime now) {
  return state_->closest(name, KeyTag::delegation, context, now, &Node::delegation);
}

std::shared_ptr<const ProofZone> CacheSession::closest_proof_zone(NameView name,
                                                                  CacheContext context,
                                                                  UnixTime now) {
  return state_->closest(name, KeyTag::proof_zone, context, now, &Node::proof_zone);
}

EntryPointer CacheSession::nsec_at_or_before(const ProofZone& zone, NameView name,
                                             CacheContext context, UnixTime now) {
  if (!name.is_within(zone.zone)) return nullptr;
  Key key = Key::at(zone.zone, KeyTag::nsec);
  const std::string_view chain = key;
  key.append_below(zone.zone, name);
  return state_->ranges.at_or_before({zone.zone, chain, key, false, context, now});
}

EntryPointer CacheSession::nsec3_at_or_before(const ProofZone& zone, const Nsec3Hash& hash,
                                              CacheContext context, UnixTime now) {
  if (!zone.nsec3) return nullptr;
  Key key = Key::nsec3_chain(zone.zone, *zone.nsec3);
  const std::string_view chain = key;
  key.append(as_text(hash));
  EntryPointer range = state_->ranges.at_or_before({zone.zone, chain, key, true, context, now});
  if (!range) return nullptr;
  // The key holds only a short digest of the parameters.
  const std::optional<Nsec3> nsec3 = Nsec3::parse(range->rrset.rdatas.front());
  const bool is_of_chain = nsec3 && nsec3->iterations == zone.nsec3->iterations &&
                           same_bytes(nsec3->salt, zone.nsec3->salt);
  return is_of_chain ? std::move(range) : nullptr;
}

CachedTrust CacheSession::find_trust(const Question& question, CacheContext context, UnixTime now) {
  Node& node = state_->nodes.with_trust_states(question.name);
  CachedTrust trust;
  Node::Record* verified = node.find(KeyTag::trust, question.type);
  if (verified != nullptr && verified->summary.context == context &&
      (verified->summary.lifetime.is_fresh(now) ||
       verified->summary.is_usable(now, state_->store.max_stale()))) {
    trust.verified = node.entry(state_->use(*verified, now));
  }
  Node::Record* bogus = node.find(KeyTag::bogus_trust, question.type);
  if (bogus != nullptr && bogus->summary.is_fresh(context, now)) trust.bogus = node.entry(*bogus);
  return trust;
}

void CacheSession::State::store_entry(const Question& key, const Entry& entry,
                                      bool is_for_one_question) {
  const NameView name = key.name;
  const Node::Record offered{KeyTag::entry, key.type, summarize(entry, name, is_for_one_question)};
  const UnixTime now = entry.lifetime.stored;
  bool ends_fresh_entry = false;
  edit(name, [&](Node& node) {
    Node::Record* held = node.find(KeyTag::entry, offered.type);
    if (held != nullptr && stays_against(held->summary, offered.summary)) return false;
    ends_fresh_entry = held != nullptr && held->summary.lifetime.is_fresh(now) &&
                       !is_renewed_by(node.entry(*held), entry);
    const bool adds_one = held == nullptr && entry.lifetime.ttl > Ttl{0};
    const Node::Record* surplus = adds_one ? least_useful(node) : nullptr;
    for (const Node::Record& other : node.records) {
      if (other.tag != KeyTag::entry || &other == held) continue;
      const bool is_outdated = other.summary.expiry() <= now && contradicts(offered, other, name);
      // A secure CNAME or NXDOMAIN settles other types too.
      const bool is_disproved =
          entry.verdict.is_secure() && other.summary.context == entry.context &&
          other.summary.security != Security::secure && answers(offered, other.type, name);
      ends_fresh_entry |= is_disproved;
      if (is_outdated || is_disproved || &other == surplus)
        store.remove(Key::entry(name, other.type));
    }
    put(Key::entry(name, offered.type), encode_entry(entry, name, is_for_one_question),
        entry.lifetime, held != nullptr);
    return true;
  });
  if (ends_fresh_entry) replacements.note(name);
}

void CacheSession::store(const AskedQuestion& asked, const EntryPointer& answer) {
  if (asked.is_answered_by(*answer))
    state_->store_entry(asked.question(), *answer, !asked.confirms_dname(*answer));
}

void CacheSession::store(const SecureEntry& secure) {
  const Entry& entry = *secure.entry();
  state_->store_entry({entry.rrset.owner, entry.rrset.type}, entry, false);
}

void CacheSession::store(const TrustState& trust) { state_->store_trust(*trust.entry()); }

void CacheSession::State::store_trust(const Entry& state) {
  const NameView name = state.rrset.owner;
  const KeyTag tag = state.verdict.is_bogus() ? KeyTag::bogus_trust : KeyTag::trust;
  const std::uint64_t topic = Nodes::topic_of(name);
  const std::lock_guard lock(store.mutex_for(topic));
  Node& node = nodes.with_trust_states(name);
  const auto is_held = [&](KeyTag under) { return node.find(under, state.rrset.type) != nullptr; };
  if (tag == KeyTag::trust && is_held(KeyTag::bogus_trust)) {
    store.remove(Key::typed(name, KeyTag::bogus_trust, state.rrset.type));
  }
  put(Key::typed(name, tag, state.rrset.type), encode_entry(state, name), state.lifetime,
      is_held(tag));
  store.stamps().touch(topic);
}

void CacheSession::remove_outdated(const Question& question, CacheContext context, UnixTime now) {
  bool has_removed_any = false;
  state_->edit(question.name, [&](Node& node) {
    for (const Node::Record& record : node.records) {
      const Summary& summary = record.summary;
      if (summary.context != context || !answers(record, question.type, question.name)) continue;
      if (summary.lifetime.is_fresh(now) && summary.security == Security::secure) continue;
      state_->store.remove(Key::entry(question.name, record.type));
      has_removed_any = true;
    }
    return has_removed_any;
  });
  if (has_removed_any) state_->replacements.note(question.name);
}

void CacheSession::store(const AskedQuestion& asked, const DelegationPointer& delegation) {
  if (asked.question().name.is_within(delegation->zone)) state_->store_delegation(*delegation);
}

void CacheSession::State::store_delegation(const Delegation& delegation) {
  edit(delegation.zone, [&](Node& node) {
    put(Key::at(delegation.zone, KeyTag::delegation), encode_delegation(delegation),
        delegation.lifetime, node.find(KeyTag::delegation) != nullptr);
    return true;
  });
}

void CacheSession::store_range(const SecureEntry& secure) { state_->store_range(secure.entry()); }

void CacheSession::State::store_range(const EntryPointer& range) {
  const std::optional<Span> span = Span::of(*range);
  if (!span || !range->verdict.is_secure()) return;
  const Ranges::Stored stored = ranges.store(*range, *span);
  if (stored.contradicts_others) replacements.note(range->zone);
  if (!stored.is_kept) return;
  // The zone's record lives as long as the longest-lived of its ranges.
  const Summary summary = summarize(*range, range->zone);
  edit(range->zone, [&](Node& node) {
    Node::Record* held = node.find(KeyTag::proof_zone);
    if (held != nullptr && held->summary.is_fresh(range->context, range->lifetime.stored) &&
        held->summary.expiry() >= summary.expiry()) {
      const std::shared_ptr<const ProofZone> zone = node.proof_zone(*held);
      if (zone && zone->nsec3 == span->zone.nsec3) return false;
    }
    put(Key::at(range->zone, KeyTag::proof_zone), encode_proof_zone(span->zone, summary),
        range->lifetime, held != nullptr);
    return true;
  });
}

bool CacheSession::State::is_superseded(const PoolRecord& offered, UnixTime now) {
  const PoolKey& key = offered.key();
  if (key.holds_range()) {
    const std::optional<Span> span = Span::of(*offered.entry());
    return !span || ranges.is_superseded(*offered.entry(), *span, now);
  }
  const auto is_as_new = [&](const Node::Record* held) {
    return held != nullptr && held->summary.context == offered.context() &&
           offered.lifetime().stored <= held->summary.lifetime.stored &&
           held->summary.lifetime.stored <= now;
  };
  if (key.kind == PoolKey::Kind::trust)
    return is_as_new(nodes.with_trust_states(key.name).find(KeyTag::trust, key.type));
  Node& node = nodes.at(key.name, Nodes::Role::leaf);
  if (key.kind == PoolKey::Kind::delegation) return is_as_new(node.find(KeyTag::delegation));

  // As in the iterator: it must not take the place of what could be a stale answer.
  if (key.kind == PoolKey::Kind::minimised) {
    const Node::Record* held =
        best_entry(node, {key.type, offered.context(), now, store.max_stale()});
    if (held != nullptr && held->summary.rank != Rank::referral) return true;
  }
  const Node::Record entry{KeyTag::entry, key.type,
                           summarize(*offered.entry(), key.name, offered.is_for_one_question())};
  return std::ranges::any_of(node.records, [&](const Node::Record& held) {
    const bool is_same_key = held.tag == KeyTag::entry && held.type == key.type;
    if (is_same_key && stays_against(held.summary, entry.summary)) return true;
    // Having passed validation counts first, and then the rank.
    const auto worth = [](const Summary& summary) {
      return std::pair(summary.security >= Security::insecure, summary.rank);
    };
    const bool is_worse = worth(held.summary) < worth(entry.summary);
    return is_as_new(&held) && !is_worse && (is_same_key || contradicts(held, entry, key.name));
  });
}

bool CacheSession::store(const PoolRecord& record, UnixTime now) {
  if (state_->is_superseded(record, now)) return false;
  const PoolKey& key = record.key();
  if (key.holds_range()) {
    state_->store_range(record.entry());
  } else if (key.kind == PoolKey::Kind::delegation) {
    state_->store_delegation(*record.delegation());
  } else if (key.kind == PoolKey::Kind::trust) {
    state_->store_trust(*record.entry());
  } else {
    state_->store_entry({key.name, key.type}, *record.entry(), record.is_for_one_question());
  }
  return true;
}

void CacheSession::invalidate_packets_for(NameView name) { state_->replacements.note(name); }

void CacheSession::invalidate_all_packets() { state_->replacements.note_all(); }

void CacheSession::release() { state_->reader.release(); }

void CacheSession::release_spare_memory() {
  state_->nodes.forget_interior();
  state_->store.write_and_return_memory();
}

}  // namespace anamed
