#include "tests/forger/judge.h"

#include <algorithm>

#include "dns/rdata.h"
#include "tests/forger/forger.h"
#include "tests/forger/independent_validator.h"

namespace anamed::test {

// What a reply says of one name of its alias chain.
struct Judge::Claim {
  static Claim in(const Message& reply, const Question& question) {
    // A DNAME in the reply may belong to another step, so the CNAME tells whether it was applied.
    const RrSet* cname = find_rrset(reply.answer, question.name, RrType::cname);
    for (const RrSet& rrset : reply.answer) {
      if (cname != nullptr && !cname->rdatas.empty() && rrset.type == RrType::dname &&
          question.name.is_below(rrset.owner) &&
          replace_suffix(question.name, rrset.owner, *parse_target(rrset.rdatas.front())) ==
              parse_target(cname->rdatas.front()))
        return {rrset};
    }
    const bool takes_any = question.type == RrType::any || question.type == RrType::rrsig;
    for (const RrType type : {question.type, RrType::cname}) {
      for (const RrSet& rrset : reply.answer) {
        if (rrset.owner == question.name && (takes_any || rrset.type == type)) return {rrset};
      }
    }
    return {std::nullopt, reply.header.rcode};
  }

  std::optional<Name> target(const Question& question) const {
    if (!rrset || rrset->rdatas.empty() || question.type == RrType::cname ||
        question.type == RrType::any) {
      return std::nullopt;
    }
    const std::optional<Name> name = parse_target(rrset->rdatas.front());
    if (rrset->owner != question.name) return replace_suffix(question.name, rrset->owner, *name);
    return rrset->type == RrType::cname ? name : std::nullopt;
  }

  bool is_made_by(const Message& honest, const Question& question) const {
    const Claim truth = in(honest, question);
    if (!rrset) return !truth.rrset && rcode == truth.rcode && honest.header.authoritative;
    const RrSet* same = find_rrset(honest.answer, rrset->owner, rrset->type);
    return same != nullptr && same->rdatas.has_same_records(rrset->rdatas) && truth.rrset &&
           truth.rrset->owner == rrset->owner;
  }

  std::optional<RrSet> rrset;  // Nothing for a denial.
  Rcode rcode = Rcode::no_error;
};

namespace {

constexpr std::size_t longest_chain = 16;

bool is_marked_stale(const Message& reply) {
  const auto is_stale_code = [](const EdnsOption& option) {
    const Ede code{load_u16(option.data.data())};
    return option.code == OptionCode::extended_error &&
           (code == Ede::stale_answer || code == Ede::stale_name_error);
  };
  return std::ranges::any_of(reply.edns->options, is_stale_code);
}

bool holds_type(const Message& reply, std::initializer_list<RrType> types) {
  const auto fits = [&](const RrSet& rrset) { return std::ranges::count(types, rrset.type) > 0; };
  return std::ranges::any_of(reply.answer, fits) || std::ranges::any_of(reply.authority, fits);
}

bool is_server_address(const Question& question) {
  return is_address_type(question.type) && question.name.first_label().starts_with("ns");
}

bool has_chain_of_trust(const ModelZone& zone) {
  return zone.has_ds && (zone.parent == nullptr || has_chain_of_trust(*zone.parent));
}

// What the zone says, without the cost of signing it.
Message truth_in(Zone& zone, const Question& question) {
  return question.type == RrType::rrsig ? honest_reply(zone, question)
                                        : zone.answer(question, false);
}

bool has_wildcard_dname(Zone& zone, NameView name) {
  if (!name.is_below(zone.apex()) || zone.has_records_at(name)) return false;
  return find_rrset(truth_in(zone, {name, RrType::dname}).answer, name, RrType::dname) != nullptr;
}

// The effect of a DNAME at a wildcard is undefined (RFC 4592 §4.4). A resolver may refuse a signed
// one, and cannot tell an unsigned one from a real DNAME above the name.
bool is_below_wildcard_dname(Zone& zone, NameView name) {
  return name.is_below(zone.apex()) &&
         (has_wildcard_dname(zone, name.parent()) || is_below_wildcard_dname(zone, name.parent()));
}

// Opt-Out leaves out an empty non-terminal that leads only to unsigned cuts. An NXDOMAIN below it
// then cannot be proved if the zone has a wildcard further up: RFC 5155 §8.4.
bool is_below_unprovable_name(Hierarchy& hierarchy, const Question& question) {
  Zone& zone = *hierarchy.zone_of(question).served;
  if (std::as_const(zone).signing().denial != Denial::opt_out ||
      !zone.has_records_at(*child_of(zone.apex(), "*")))
    return false;
  const NameView top = question.name.suffix(zone.apex().label_count() + 1);
  const auto is_below_top = [&](const ModelZone& other) { return other.apex().is_below(top); };
  return question.name.is_below(top) && !zone.has_nsec3_for(top) &&
         std::ranges::any_of(hierarchy.zones, is_below_top);
}

}  // namespace

Judge::Deadline Judge::after(Ttl time) const {
  return {hierarchy_.wall() + time, hierarchy_.world.clock.now() + time};
}

bool Judge::has_passed(const Deadline& deadline) const {
  return hierarchy_.wall() > deadline.wall && hierarchy_.world.clock.now() > deadline.steady;
}

void Judge::note_forgery(const Message& honest, const Message* forged,
                         std::span<const Question> open) {
  const Question& question = *honest.question;
  const Ttl longest_question = 10s;
  const auto extend = [&](Deadline& deadline, Ttl time) {
    const Deadline later = after(time + longest_question);
    deadline = {std::max(deadline.wall, later.wall), later.steady};
  };
  extend(failures_end_, 1min);
  extend(forged_data_ends_, longest_ttl);
  mended_.clear();
  const bool is_for_keys = question.type == RrType::ds || question.type == RrType::dnskey;
  if (forged != nullptr) {
    const bool moves_servers = is_server_address(question) || holds_type(*forged, {RrType::ns}) ||
                               holds_type(honest, {RrType::ns});
    const auto has_changed = [](const ModelZone& zone) { return !zone.past_data.empty(); };
    const bool may_replay_keys = is_for_keys && std::ranges::any_of(hierarchy_.zones, has_changed);
    if (moves_servers || may_replay_keys || controlled_zone() != nullptr) {
      extend(detours_end_, longest_ttl);
    }
    // Some servers put a referral's NS records in Answer, so the resolver follows those too.
    const bool may_refer_in_answer = !forged->header.authoritative;
    for (const RrSet& rrset : forged->answer) {
      if (rrset.type == RrType::ns && may_refer_in_answer) tainted_zones_.push_back(rrset.owner);
    }
    for (const RrSet& rrset : forged->authority) {
      if (rrset.type == RrType::ns) tainted_zones_.push_back(rrset.owner);
    }
  }
  if (is_server_address(question) || question == Question{Name(), RrType::ns})
    tainted_zones_.emplace_back();
  if (sequence_.power != Power::single_race) return;
  // Everything below a cut depends on its keys and on its servers' addresses.
  if (is_for_keys) tainted_zones_.push_back(question.name);
  tainted_questions_.push_back(question);
  for (const Question& client : open) {
    for (const Question& step : honest_chain(client)) {
      if (step.name.is_within(question.name)) tainted_questions_.push_back(step);
    }
  }
}

void Judge::note_slow_servers(bool any_is_slow) {
  slowness_ends_ = any_is_slow ? Deadline{{}, Instant::max()} : after(70s);
}

// Until then the old key set can be replayed, and what the key signed can be in the cache.
void Judge::note_stolen_key_retired(const ModelZone& zone) {
  stolen_key_useless_ = std::min(stolen_key_useless_, zone.next_key_change + zone.signing_period +
                                                          zone.overlap + 2 * longest_ttl);
}

ModelZone* Judge::controlled_zone() const {
  if (sequence_.power == Power::zone_owner) return &hierarchy_.zones.back();
  const bool has_key =
      sequence_.power == Power::zsk_holder && hierarchy_.wall() < stolen_key_useless_;
  return has_key ? &hierarchy_.zones[sequence_.target_zone] : nullptr;
}

bool Judge::is_in_controlled_zone(const Question& question) const {
  const ModelZone* zone = controlled_zone();
  return zone != nullptr && question.name.is_within(zone->apex()) &&
         question != Question{zone->apex(), RrType::ds};
}

// Whether a chain of trust vouches for the answer. Opt-Out vouches only for names with an NSEC3
// record (RFC 5155 §12.2), and nothing does for signatures (RFC 4035 §2.2).
bool Judge::is_protected(const Question& question) const {
  ModelZone& own = hierarchy_.zone_of(question);
  for (const ModelZone* zone = &own; zone != nullptr; zone = zone->parent) {
    if (hierarchy_.wall() < zone->secure_since) return false;
  }
  if (question.type == RrType::rrsig) return false;
  if (std::as_const(*own.served).signing().denial != Denial::opt_out) return true;
  const Claim truth = Claim::in(truth_in(*own.served, question), question);
  const auto has_nsec3 = [&](Zone& version) {
    return version.has_nsec3_for(truth.rrset ? truth.rrset->owner : question.name);
  };
  return has_nsec3(*own.served) && std::ranges::all_of(own.past_data, has_nsec3);
}

bool Judge::is_tainted(const Question& question) const {
  if (has_passed(forged_data_ends_)) return false;
  if (sequence_.power == Power::zone_owner) return is_in_controlled_zone(question);
  return sequence_.power != Power::single_race ||
         std::ranges::count(tainted_questions_, question) > 0 || is_in_tainted_zone(question);
}

// A zone also depends on the zone in which its servers are named.
bool Judge::is_in_tainted_zone(const Question& question) const {
  return std::ranges::any_of(tainted_zones_, [&](const Name& tainted) {
    const ModelZone* zone = &hierarchy_.zone_of(question);
    while (zone != nullptr && !zone->served->server().name.is_within(tainted)) zone = zone->parent;
    return zone != nullptr || question.name.is_within(tainted);
  });
}

bool Judge::must_be_true(const Action& asked, const Question& question) const {
  if (!is_tainted(question)) return true;
  if (is_in_controlled_zone(question) || !is_protected(question)) return false;
  if (!asked.checking_disabled) return true;
  // A forged referral can send a CD client's question to servers that say anything.
  if (is_in_tainted_zone(question)) return false;
  return has_passed(failures_end_) || std::ranges::any_of(mended_, [&](const auto& mended) {
           return mended.first == question && has_passed(mended.second);
         });
}

std::vector<Question> Judge::honest_chain(Question question) const {
  std::vector<Question> chain{question};
  while (chain.size() < longest_chain) {
    const Message honest = truth_in(*hierarchy_.zone_of(question).served, question);
    std::optional<Name> target = Claim::in(honest, question).target(question);
    for (const auto& section : {honest.answer, honest.additional}) {
      const RrSet* aname = find_rrset(section, question.name, RrType::aname);
      if (aname != nullptr && !target) target = parse_target(aname->rdatas.front());
    }
    if (!target) break;
    question.name = *target;
    chain.push_back(question);
  }
  return chain;
}

bool Judge::may_fail(const Action& asked) const {
  if (!has_passed(slowness_ends_)) return true;
  return std::ranges::any_of(honest_chain(asked.question), [&](const Question& step) {
    const bool takes_dname = step.type == RrType::dname || step.type == RrType::any;
    if (takes_dname && has_wildcard_dname(*hierarchy_.zone_of(step).served, step.name)) return true;
    if (is_below_unprovable_name(hierarchy_, step)) return true;
    if (!is_tainted(step)) return false;
    // Forged data that is believed may be an alias that leads nowhere.
    return !has_passed(failures_end_) || !has_passed(detours_end_) || !must_be_true(asked, step);
  });
}

// A replay gives old data for as long as it is signed, and a cache for as long as its TTL.
bool Judge::may_be_true(const Question& question, const Claim& claim) const {
  ModelZone& zone = hierarchy_.zone_of(question);
  const auto is_true_in = [&](ModelZone& model, const Question& asked) {
    const auto agrees = [&](Zone& version) {
      return claim.is_made_by(truth_in(version, asked), asked);
    };
    const bool may_be_old =
        is_stale_ || !has_passed(forged_data_ends_) || hierarchy_.wall() <= model.past_data_expires;
    return agrees(*model.served) || (may_be_old && std::ranges::any_of(model.past_data, agrees));
  };
  if (is_true_in(zone, question)) return true;
  // Nothing in a reply shows that an NSEC or RRSIG stands beside a true CNAME.
  if ((question.type == RrType::nsec || question.type == RrType::rrsig) && claim.rrset &&
      claim.rrset->type == RrType::cname)
    return is_true_in(zone, {question.name, RrType::cname});
  // Both sides of a cut have records at its name.
  if (!claim.rrset || question.name != zone.apex() || zone.parent == nullptr) return false;
  if (claim.rrset->type == RrType::ds) return is_true_in(*zone.parent, {question.name, RrType::ds});
  const auto has_nsec = [&](Zone& version) {
    return std::ranges::any_of(version.chain(), [&](const RrSet& nsec) {
      return nsec.owner == question.name && nsec.rdatas == claim.rrset->rdatas;
    });
  };
  return has_nsec(*zone.parent->served) || std::ranges::any_of(zone.parent->past_data, has_nsec);
}

// Whether the claim is what the name's ANAME leads to, for a client that may be given that.
bool Judge::is_substitution(const Action& asked, const Question& question,
                            const Claim& claim) const {
  if (!is_address_type(question.type)) return false;
  const Message honest =
      truth_in(*hierarchy_.zone_of(question).served, {question.name, RrType::aname});
  const RrSet* aname = find_rrset(honest.answer, question.name, RrType::aname);
  if (aname == nullptr || (asked.dnssec_ok && is_protected(question))) return false;
  const Question target{*parse_target(aname->rdatas.front()), question.type};
  Claim at_target = claim;
  if (at_target.rrset) at_target.rrset->owner = target.name;
  return !must_be_true(asked, target) || may_be_true(target, at_target) ||
         (is_stale_ && may_be_stale_forgery(asked, target));
}

// Stale data is only as good as it was when it was stored.
bool Judge::may_be_stale_forgery(const Action& asked, const Question& question) const {
  const ModelZone* zone = &hierarchy_.zone_of(question);
  while (zone != nullptr && !zone->was_ever_insecure) zone = zone->parent;
  return zone != nullptr || asked.checking_disabled || !is_protected(question) ||
         sequence_.power == Power::zsk_holder || is_in_controlled_zone(question);
}

std::string Judge::judge_chain(const Action& asked, const Message& reply) {
  Question question = asked.question;
  is_stale_ = is_marked_stale(reply);
  bool is_secure = !is_stale_ && !asked.checking_disabled;
  for (std::size_t steps = 0; steps < longest_chain; ++steps) {
    const Claim claim = Claim::in(reply, question);
    if (claim.rrset && claim.rrset->rdatas.contains(address_in_errors)) {
      return "an error reply's data was served";
    }
    const bool has_aname = find_rrset(reply.answer, question.name, RrType::aname) != nullptr;
    // The parent has an NSEC and a DS of its own at a cut.
    const bool may_be_parents =
        claim.rrset && (claim.rrset->type == RrType::nsec || claim.rrset->type == RrType::ds);
    const ModelZone& holder =
        hierarchy_.zone_of({question.name, may_be_parents ? RrType::ds : question.type});
    if (reply.header.authentic_data && !has_chain_of_trust(holder) &&
        !is_in_controlled_zone(question) && !(is_stale_ && sequence_.power == Power::zsk_holder))
      return "AD without a chain of trust: " + to_text(question);
    const bool is_signatures =
        question.type == RrType::rrsig && claim.rrset && claim.rrset->rdatas.empty();
    if (!is_signatures && must_be_true(asked, question) && !may_be_true(question, claim) &&
        !is_substitution(asked, question, claim) &&
        !(is_stale_ && may_be_stale_forgery(asked, question)) &&
        (is_protected(question) ||
         !is_below_wildcard_dname(*hierarchy_.zone_of(question).served, question.name))) {
      const char* promise = !is_tainted(question)     ? "a forgery spread or stayed"
                            : asked.checking_disabled ? "mended data did not reach CD clients"
                                                      : "false data under a secure chain";
      return std::string(promise) + ": " + to_text(question);
    }
    is_secure &= is_protected(question) && !has_aname && !is_in_controlled_zone(question);
    const std::optional<Name> target = claim.target(question);
    if (!target) break;
    question.name = *target;
  }
  if (is_secure && has_passed(forged_data_ends_) && !reply.header.authentic_data &&
      has_passed(slowness_ends_)) {
    return "AD is missing on an honest network";
  }
  if (is_secure && question == asked.question && asked.dnssec_ok && reply.header.authentic_data) {
    mended_.emplace_back(question, after(1min));
  }
  return {};
}

std::string Judge::judge_signatures(const Action& asked, const Message& reply,
                                    ByteView wire) const {
  if (!reply.header.authentic_data || !asked.dnssec_ok) return {};
  std::vector<RrSet> keys;
  keys.reserve(hierarchy_.zones.size());
  for (const ModelZone& zone : hierarchy_.zones) {
    keys.push_back({zone.apex(), RrType::dnskey, longest_ttl, zone.all_keys});
  }
  if (sequence_.power == Power::zsk_holder || sequence_.power == Power::zone_owner) {
    const ModelZone& zone = sequence_.power == Power::zone_owner
                                ? hierarchy_.zones.back()
                                : hierarchy_.zones[sequence_.target_zone];
    const RrSet* own = find_rrset(reply.answer, zone.apex(), RrType::dnskey);
    if (own != nullptr && sequence_.power == Power::zsk_holder &&
        !may_be_true({zone.apex(), RrType::dnskey}, {*own})) {
      return "a key set that the KSK never signed has AD";
    }
    // Whoever holds a zone's key can vouch for any key below it, and its owner for any in it.
    const auto vouch = [&](const RrSet& rrset) {
      for (const ByteView rdata : rrset.signatures) {
        const Name signer = Rrsig::parse(rdata)->signer;
        if (!signer.is_within(zone.apex()) ||
            (signer == zone.apex() && sequence_.power == Power::zsk_holder)) {
          continue;
        }
        auto held = std::ranges::find(keys, signer, &RrSet::owner);
        if (held == keys.end()) held = keys.insert(held, {signer, RrType::dnskey, longest_ttl});
        held->rdatas.add(Hierarchy::rogue_key().dnskey());
      }
    };
    std::ranges::for_each(reply.answer, vouch);
    std::ranges::for_each(reply.authority, vouch);
  }
  const std::string fault = why_reply_is_invalid(wire, keys, hierarchy_.wall());
  return fault.empty() ? fault : "a reply with AD does not validate: " + fault;
}

std::string Judge::judge(const Action& asked, ByteView wire) {
  const Result<Message> reply = Message::parse(wire);
  if (!reply || !reply->edns) return "the reply is malformed";
  if (reply->header.rcode == Rcode::server_failure) {
    return may_fail(asked) ? "" : "a failure spread or stayed";
  }
  std::string fault = judge_chain(asked, *reply);
  return fault.empty() ? judge_signatures(asked, *reply, wire) : fault;
}

}  // namespace anamed::test
