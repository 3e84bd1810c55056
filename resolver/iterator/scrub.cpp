#include "resolver/iterator/scrub.h"

#include <algorithm>

#include "base/random.h"
#include "dns/rdata.h"
#include "resolver/work_limits.h"
#include "validator/denial.h"

namespace anamed {
namespace {

const RrSet* find_records(std::span<const RrSet> section, NameView owner, RrType type) {
  const RrSet* found = find_rrset(section, owner, type);
  return found != nullptr && !found->rdatas.empty() ? found : nullptr;
}

bool is_wildcard_expansion(const RrSet& rrset) {
  return std::ranges::any_of(rrset.signatures, [&](ByteView rdata) {
    const std::optional<Rrsig> signature = Rrsig::parse(rdata);
    return signature && signature->labels < rrset.owner.label_count();
  });
}

// Any item may be the only one that works, so none is favoured for its place in the list.
template <typename Item>
void keep_random_sample(std::vector<Item>& items, std::size_t size) {
  if (items.size() <= size) return;
  for (std::size_t kept = 0; kept < size; ++kept) {
    const std::size_t chosen = kept + random_below(static_cast<std::uint32_t>(items.size() - kept));
    if (chosen != kept) std::swap(items[kept], items[chosen]);
  }
  items.resize(size);
}

Lame malformed_reply() { return {.what = "a malformed reply", .is_malformed = true}; }

class Scrubber {
 public:
  Scrubber(const Message& reply, const Question& question, const Bailiwick& bailiwick)
      : reply_(reply), question_(question), bailiwick_(bailiwick) {}

  ReplyKind run() {
    const Header& header = reply_.header;
    if (header.rcode != Rcode::no_error && header.rcode != Rcode::name_error &&
        header.rcode != Rcode::yx_domain) {
      return Lame{to_string(header.rcode), is_root_server() && header.rcode == Rcode::refused};
    }
    if (const RrSet* servers = find_referral()) {
      if (reply_.is_thinned) return malformed_reply();
      return follow_referral(*servers);
    }
    if (is_root_server() && header.recursion_available && !header.authoritative &&
        !question_.name.is_root()) {
      return Lame{"a resolver's answer", true};
    }
    Question open = question_;
    if (follow_aliases(open)) {
      if (std::optional<Lame> lame = add_denial(open); lame && scrubbed_.entries.empty())
        return *lame;
    }
    if (header.rcode == Rcode::yx_domain && !ends_at_dname()) return Lame{"YXDOMAIN with no DNAME"};
    if (!header.authoritative && !bailiwick_.is_forwarder && scrubbed_.grade != Grade::bare)
      note_flaw(Quirk::not_authoritative);
    if (reply_.is_thinned) note_flaw(Quirk::unreadable_records);
    if (reply_.has_trailing_bytes) scrubbed_.quirks.push_back(Quirk::trailing_bytes);
    add_root_servers();
    return std::move(scrubbed_);
  }

 private:
  bool is_root_server() const { return bailiwick_.zone.is_root() && !bailiwick_.is_configured; }

  void note_flaw(Quirk quirk) {
    scrubbed_.quirks.push_back(quirk);
    const bool is_data = scrubbed_.entries.front().kind == Entry::Kind::data;
    scrubbed_.grade = is_data ? Grade::data_with_flaw : Grade::denial_with_flaw;
    if (quirk == Quirk::empty_without_authority) scrubbed_.grade = Grade::bare;
  }

  // YXDOMAIN says that a DNAME made the name too long (RFC 6672 §2.2), so no data can follow. A
  // CNAME may have led to a DNAME that this server cannot speak for.
  bool ends_at_dname() const {
    const RrType last = scrubbed_.entries.back().rrset.type;
    return (last == RrType::dname || last == RrType::cname) &&
           std::ranges::count(reply_.answer, RrType::dname, &RrSet::type) > 0;
  }

  bool may_speak_for(NameView owner) const {
    return owner.is_within(bailiwick_.zone) ||
           (bailiwick_.is_configured && bailiwick_.zone.is_within(owner));
  }

  const RrSet* find_soa(NameView name) const {
    const auto found = std::ranges::find_if(reply_.authority, [&](const RrSet& rrset) {
      return rrset.type == RrType::soa && rrset.rdatas.size() == 1 && name.is_within(rrset.owner) &&
             may_speak_for(rrset.owner);
    });
    return found == reply_.authority.end() ? nullptr : &*found;
  }

  // Only NS strictly below the zone and at or above the name make a referral.
  const RrSet* find_referral() const {
    if (bailiwick_.is_forwarder || reply_.header.rcode != Rcode::no_error ||
        find_soa(question_.name) != nullptr) {
      return nullptr;
    }
    const auto is_cut = [&](const RrSet& rrset) {
      return rrset.type == RrType::ns && !rrset.rdatas.empty() &&
             rrset.owner.is_below(bailiwick_.zone) &&
             home_of(question_.name, question_.type).is_within(rrset.owner);
    };
    // Some old parents put the delegation in Answer, above all when they are asked for NS.
    const bool is_parent = !reply_.header.authoritative && !reply_.header.recursion_available;
    const bool has_answer =
        std::ranges::any_of(reply_.answer, [this](const RrSet& rrset) { return answers(rrset); });
    if (has_answer && !(is_parent && question_.type == RrType::ns)) return nullptr;
    for (const std::vector<RrSet>* section : {&reply_.authority, &reply_.answer}) {
      const auto found = std::ranges::find_if(*section, is_cut);
      if (found != section->end()) return &*found;
      if (!is_parent) break;
    }
    return nullptr;
  }

  // Whether a record in Answer bears on the question.
  bool answers(const RrSet& rrset) const {
    if (rrset.type == RrType::dname && question_.name.is_below(rrset.owner))
      return rrset.owner.is_within(bailiwick_.zone);
    if (rrset.owner != question_.name) return false;
    return rrset.type == question_.type || rrset.type == RrType::cname ||
           question_.type == RrType::any || question_.type == RrType::rrsig ||
           std::ranges::count(bailiwick_.aname_types, rrset.type) > 0;
  }

  EntryPointer ds_beside(const RrSet& servers) const {
    auto entry = std::make_shared<Entry>();
    entry->zone = bailiwick_.zone;
    entry->rank = Rank::referral;
    if (const RrSet* ds = find_records(reply_.authority, servers.owner, RrType::ds)) {
      entry->rrset = *ds;
    } else {
      entry->kind = Entry::Kind::no_data;
      entry->rrset = {.owner = servers.owner, .type = RrType::ds, .ttl = servers.ttl};
      add_proofs(*entry, bailiwick_.zone);
    }
    return entry;
  }

  Referral follow_referral(const RrSet& servers) const {
    Referral referral{.delegation = delegation_of(servers), .ds = ds_beside(servers)};
    // Only a real cut comes with a DS or with a proof that there is none.
    referral.may_be_denial = reply_.header.authoritative && servers.owner == question_.name &&
                             referral.ds->kind != Entry::Kind::data &&
                             referral.ds->authority.empty();
    if (reply_.header.authoritative && !referral.may_be_denial)
      referral.quirks.push_back(Quirk::authoritative_referral);
    if (!reply_.answer.empty()) {
      const bool is_in_answer = find_records(reply_.answer, servers.owner, RrType::ns) != nullptr;
      referral.quirks.push_back(is_in_answer ? Quirk::referral_in_answer
                                             : Quirk::stray_records_in_referral);
    }
    if (reply_.has_trailing_bytes) referral.quirks.push_back(Quirk::trailing_bytes);
    return referral;
  }

  Delegation delegation_of(const RrSet& servers) const {
    Delegation delegation{.zone = servers.owner, .lifetime = {.ttl = servers.ttl}};
    for (const ByteView rdata : servers.rdatas) {
      if (std::optional<Name> name = parse_target(rdata))
        delegation.servers.push_back({std::move(*name)});
    }
    keep_random_sample(delegation.servers, max_servers_per_zone);
    std::size_t addresses = 0;
    for (NameServer& server : delegation.servers) {
      if (server.name.is_within(bailiwick_.zone)) add_glue(server, delegation.lifetime.ttl);
      addresses += server.addresses.size();
    }
    if (addresses > max_addresses_per_zone) {
      for (NameServer& server : delegation.servers)
        keep_random_sample(server.addresses, max_addresses_per_zone / delegation.servers.size());
    }
    return delegation;
  }

  void add_glue(NameServer& server, Ttl& ttl) const {
    for (const RrType type : {RrType::a, RrType::aaaa}) {
      const RrSet* glue = find_records(reply_.additional, server.name, type);
      if (glue == nullptr) continue;
      ttl = std::min(ttl, glue->ttl);
      std::ranges::copy(addresses_in(glue->rdatas), std::back_inserter(server.addresses));
    }
  }

  void add_root_servers() {
    if (!is_root_server() || !question_.name.is_root() || question_.type != RrType::ns) return;
    if (const RrSet* servers = find_records(reply_.answer, NameView(), RrType::ns)) {
      scrubbed_.root_servers = delegation_of(*servers);
    }
  }

  // Walks the aliases. True if they leave `open` as a name in the zone with no data.
  bool follow_aliases(Question& open) {
    while (scrubbed_.entries.size() <= max_aliases && open.name.is_within(bailiwick_.zone)) {
      std::optional<RrSet> rrset = find_answering_rrset(open);
      if (!rrset) return true;
      const bool is_repeat = std::ranges::any_of(scrubbed_.entries, [&](const Entry& entry) {
        return entry.rrset.owner == rrset->owner && entry.rrset.type == rrset->type;
      });
      if (is_repeat) return false;
      std::optional<Name> target = alias_target(*rrset, open);
      Entry& entry = scrubbed_.entries.emplace_back(
          Entry{.rrset = std::move(*rrset), .zone = bailiwick_.zone});
      if (entry.rrset.type == open.type) add_aname(entry);
      if (is_wildcard_expansion(entry.rrset) ||
          (entry.aname && is_wildcard_expansion(*entry.aname))) {
        add_proofs(entry, bailiwick_.zone);
      }
      if (!target || open.type == RrType::cname || open.type == RrType::any) return false;
      open.name = std::move(*target);
    }
    return false;
  }

  std::optional<RrSet> find_answering_rrset(const Question& open) const {
    // A DNAME hides all below it, and we derive its CNAME ourselves: RFC 6672 §3.4.
    const RrSet* best = nullptr;
    for (const RrSet& rrset : reply_.answer) {
      if (rrset.type == RrType::dname && rrset.rdatas.size() == 1 &&
          open.name.is_below(rrset.owner) && rrset.owner.is_within(bailiwick_.zone) &&
          (best == nullptr || best->owner.is_below(rrset.owner))) {
        best = &rrset;
      }
    }
    if (best == nullptr && open.type == RrType::rrsig) return all_signatures(open.name);
    if (best == nullptr && open.type == RrType::any) best = any_rrset(open.name);
    if (best == nullptr) best = find_records(reply_.answer, open.name, open.type);
    if (best == nullptr) best = find_records(reply_.answer, open.name, RrType::cname);
    if (best == nullptr) return std::nullopt;
    return *best;
  }

  // One RRset is enough: RFC 8482 §4.1.
  const RrSet* any_rrset(NameView name) const {
    const RrSet* best = nullptr;
    for (const RrSet& rrset : reply_.answer) {
      if (rrset.owner != name || rrset.rdatas.empty()) continue;
      if (best == nullptr || code_of(rrset.type) < code_of(best->type)) best = &rrset;
    }
    return best;
  }

  std::optional<RrSet> all_signatures(NameView name) const {
    RrSet all{.owner = name, .type = RrType::rrsig, .ttl = Ttl::max()};
    for (const RrSet& rrset : reply_.answer) {
      if (rrset.owner != name) continue;
      all.ttl = std::min(all.ttl, rrset.ttl);
      for (const ByteView signature : rrset.signatures) all.signatures.add(signature);
    }
    if (!all.signatures.empty()) return all;
    const RrSet* alias = find_records(reply_.answer, name, RrType::cname);
    return alias != nullptr ? std::optional(*alias) : std::nullopt;
  }

  // In Answer by draft-ietf-dnsop-aname-04 §6.1.1, in Additional by -02.
  void add_aname(Entry& entry) {
    if (!is_address_type(question_.type)) return;
    for (const RrType type : bailiwick_.aname_types) {
      const RrSet* in_answer = find_records(reply_.answer, entry.rrset.owner, type);
      const RrSet* aname = in_answer != nullptr
                               ? in_answer
                               : find_records(reply_.additional, entry.rrset.owner, type);
      if (aname == nullptr) continue;
      if (aname->rdatas.size() == 1 && parse_target(aname->rdatas.front())) {
        entry.aname = *aname;
        scrubbed_.aname_in_answer = in_answer != nullptr;
        return;
      }
      entry.verdict.reason = {
          Why::aname_ignored, aname->owner, type,
          aname->rdatas.size() > 1 ? "it has several records" : "it is malformed"};
    }
  }

  void add_proofs(Entry& entry, NameView zone) const {
    std::size_t room = max_proof_records;
    for (const RrSet& rrset : reply_.authority) {
      if ((rrset.type == RrType::nsec || rrset.type == RrType::nsec3) && !rrset.rdatas.empty() &&
          (bailiwick_.is_configured || rrset.owner.is_within(zone))) {
        entry.authority.push_back(rrset);
        if (--room == 0) return;
      }
    }
  }

  // The kinds of denial in RFC 2308 §2.
  std::optional<Lame> add_denial(const Question& open) {
    if (reply_.header.rcode == Rcode::yx_domain) return Lame{"YXDOMAIN with no DNAME"};
    // The record that could not be read may have been the answer.
    if (reply_.is_thinned) return malformed_reply();
    const bool is_name_error = reply_.header.rcode == Rcode::name_error;
    Entry denial{.kind = is_name_error ? Entry::Kind::name_error : Entry::Kind::no_data,
                 .rrset = {.owner = open.name, .type = open.type},
                 .zone = bailiwick_.zone};
    if (!is_name_error) add_aname(denial);
    const RrSet* soa = find_soa(open.name);
    if (soa != nullptr) denial.authority.push_back(*soa);
    add_proofs(denial, soa != nullptr ? soa->owner : bailiwick_.zone);
    // An authority need not follow an alias, so a missing target is a denial only with a proof.
    const bool is_complete =
        soa != nullptr && (bailiwick_.is_forwarder || denial.authority.size() > 1);
    if (!scrubbed_.entries.empty() && !denial.aname && !is_complete) return std::nullopt;
    const bool is_empty = soa == nullptr && !denial.aname;
    const bool is_bare = is_empty && !is_empty_reply_a_denial();
    if (is_bare) {
      if (std::optional<Lame> lame = why_bare_reply_is_lame()) return lame;
    }
    scrubbed_.entries.push_back(std::move(denial));
    if (is_bare ||
        (is_empty && !reply_.header.authoritative && is_name_error && !bailiwick_.is_forwarder)) {
      note_flaw(Quirk::empty_without_authority);
    } else if (is_empty && !bailiwick_.is_forwarder) {
      note_flaw(Quirk::denial_without_soa);
    }
    return std::nullopt;
  }

  const RrSet* servers_in_authority() const {
    const auto found = std::ranges::find(reply_.authority, RrType::ns, &RrSet::type);
    return found == reply_.authority.end() ? nullptr : &*found;
  }

  // Whether a reply without its zone's SOA still shows that it is meant as a denial.
  bool is_empty_reply_a_denial() const {
    const Header& header = reply_.header;
    if (header.rcode == Rcode::name_error) return true;
    // A load balancer often takes itself for a server of the zone above its names.
    if (header.authoritative &&
        std::ranges::count(reply_.authority, RrType::soa, &RrSet::type) > 0) {
      return true;
    }
    if (const RrSet* servers = servers_in_authority()) {
      // A parent that knows nothing of DNSSEC answers a DS query with the delegation.
      if (question_.type == RrType::ds && servers->owner == question_.name) return true;
      return header.authoritative && may_speak_for(servers->owner);
    }
    return header.authoritative || (bailiwick_.is_forwarder && header.recursion_available);
  }

  // Load balancers and home routers know only A records, and give an empty reply for other types,
  // some with NS records of their zone or of one above it. For A, or with the root's NS records,
  // that is the mark of a server that does not have the zone at all.
  std::optional<Lame> why_bare_reply_is_lame() const {
    const RrSet* servers = servers_in_authority();
    if (servers == nullptr) {
      if (!is_root_server()) return std::nullopt;
      return Lame{"an empty reply with no authority"};
    }
    if (question_.type != RrType::a && !servers->owner.is_root() &&
        question_.name.is_within(servers->owner)) {
      return std::nullopt;
    }
    return Lame{"a referral that leads nowhere"};
  }

  const Message& reply_;
  const Question& question_;
  const Bailiwick& bailiwick_;
  ScrubbedAnswer scrubbed_;
};

}  // namespace

ReplyKind scrub(const Message& reply, const Question& question, const Bailiwick& bailiwick) {
  return Scrubber(reply, question, bailiwick).run();
}

std::vector<IpAddress> addresses_in(const RdataList& rdatas) {
  std::vector<IpAddress> addresses;
  for (const ByteView rdata : rdatas) {
    if (const auto address = IpAddress::from_bytes(rdata)) addresses.push_back(*address);
  }
  keep_random_sample(addresses, max_addresses_per_zone);
  return addresses;
}

std::optional<Name> alias_target(const RrSet& rrset, const Question& question) {
  if (rrset.type == RrType::dname && question.name.is_below(rrset.owner)) {
    const std::optional<Name> target = parse_target(rrset.rdatas.front());
    return target ? replace_suffix(question.name, rrset.owner, *target) : std::nullopt;
  }
  if (rrset.type != RrType::cname || rrset.rdatas.empty()) return std::nullopt;
  return parse_target(rrset.rdatas.front());
}

}  // namespace anamed
