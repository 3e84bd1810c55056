#include "tests/forger/sequence.h"

namespace anamed::test {
namespace {

// Few names and types, so that questions meet what earlier ones left in the cache.
class SequenceMaker {
 public:
  explicit SequenceMaker(std::uint64_t seed) : dice_(seed), sequence_{.seed = seed} {
    for (const std::string& apex : Hierarchy::apexes_below_root(sequence_.hierarchy_seed()))
      apexes_.push_back(name_of(apex));
  }

  Sequence make() {
    sequence_.power = dice_.pick({Power::on_path, Power::on_path, Power::zone_owner,
                                  Power::single_race, Power::single_race, Power::zsk_holder});
    sequence_.target_zone = 1 + dice_.below(apexes_.size() - 1);
    for (int count = 0; count < 5; ++count) {
      questions_.push_back(new_question());
      while (dice_.one_in(3)) questions_.push_back({questions_.back().name, random_type(dice_)});
    }
    forge_one_in_ = dice_.pick<std::size_t>({2, 4, 8});
    for (std::size_t count = 30 + dice_.below(30); count > 0; --count) {
      sequence_.actions.push_back(dice_.one_in(4) ? random_event()
                                                  : random_question(dice_.one_in(forge_one_in_)));
      if (sequence_.actions.back().kind == Action::Kind::change_keys && dice_.one_in(2))
        see_change_through();
    }
    if (sequence_.power == Power::single_race) keep_one_forgery();
    return std::move(sequence_);
  }

 private:
  std::size_t random_zone() {
    return dice_.one_in(3) ? dice_.below(apexes_.size()) : sequence_.target_zone;
  }

  Question new_question() {
    const Name& apex = apexes_[random_zone()];
    if (!dice_.one_in(5)) return {random_name(dice_, apex), random_type(dice_)};
    return {apex, dice_.one_in(2) ? RrType::any : random_apex_type(dice_)};
  }

  Action random_question(bool is_forged) {
    Action action{.question = dice_.pick_from(questions_),
                  .dnssec_ok = !dice_.one_in(3),
                  .checking_disabled = dice_.one_in(5),
                  .overlaps_next = dice_.one_in(6)};

    if (is_forged && sequence_.power == Power::zone_owner) {
      action.question.name = random_name(dice_, apexes_.back());
    } else if (dice_.one_in(3)) {
      action.question = new_question();
    }
    using Target = Forgery::Target;
    for (bool adds = is_forged; adds; adds = dice_.one_in(2)) {
      const Target target =
          dice_.pick({Target::own_question, Target::own_question, Target::own_question, Target::ds,
                      Target::dnskey, Target::referral, Target::any});
      action.forgeries.push_back({target, !dice_.one_in(4), dice_.next()});
    }
    // Whoever forges data has reason to tamper with the chain of trust as well.
    if (is_forged && dice_.one_in(3)) {
      action.forgeries.push_back({.target = dice_.pick({Target::ds, Target::dnskey}),
                                  .repeats = true,
                                  .seed = dice_.next(),
                                  .only_drops = dice_.one_in(2)});
    }
    if (is_forged && sequence_.power != Power::single_race && dice_.one_in(16)) {
      action.times = 5;
      action.time = dice_.pick<Ttl>({6s, 21s, 31s});
    }
    return action;
  }

  Action random_event() {
    using Kind = Action::Kind;
    Action action{
        .kind = dice_.pick({Kind::wait, Kind::wait, Kind::wait, Kind::wait_for_expiry,
                            Kind::step_clock, Kind::slow_servers, Kind::change_data,
                            Kind::change_keys, Kind::change_keys, Kind::reload, Kind::restart}),
        .zone = random_zone(),
        .seed = dice_.next()};
    if (action.kind == Kind::wait) action.time = dice_.pick<Ttl>({2s, 19s, 61s, 280s, 55min, 3h});
    if (action.kind == Kind::wait_for_expiry) action.time = dice_.pick<Ttl>({1s, 8s, 45s});
    if (action.kind == Kind::step_clock) action.time = dice_.pick<Ttl>({-5min, -30s, 30s, 2h});
    if (action.kind == Kind::slow_servers) action.time = dice_.pick<Ttl>({0s, 0s, 1s, 2s});
    return action;
  }

  // A change of keys takes several steps and hours to bind the resolver. By chance alone, few
  // sequences would get that far with the old state still cached.
  void see_change_through() {
    const Action change = sequence_.actions.back();
    if (dice_.one_in(2)) sequence_.actions.push_back(change);
    sequence_.actions.push_back({.kind = Action::Kind::wait, .time = 3h});
    Action question = random_question(true);
    question.question = {random_name(dice_, apexes_[change.zone]), random_type(dice_)};
    sequence_.actions.push_back(std::move(question));
  }

  // The race is won early, so that many questions follow it.
  void keep_one_forgery() {
    std::size_t to_skip = dice_.below(3);
    bool has_one = false;
    for (Action& action : sequence_.actions) {
      if (action.forgeries.empty()) continue;
      const bool is_kept = !has_one && to_skip-- == 0;
      has_one |= is_kept;
      action.forgeries.resize(is_kept ? 1 : 0);
      if (is_kept && dice_.one_in(2)) action.question.name = fresh_name_near(action.question.name);
    }
  }

  Name fresh_name_near(NameView name) {
    return *child_of(dice_.one_in(2) ? name : name.parent(), "r9");
  }

  Dice dice_;
  Sequence sequence_;
  std::vector<Name> apexes_{Name()};
  std::vector<Question> questions_;
  std::size_t forge_one_in_ = 0;
};

}  // namespace

Sequence Sequence::generate(std::uint64_t seed) { return SequenceMaker(seed).make(); }

std::string_view to_string(Power power) {
  constexpr std::array names{"on the path", "owner of the last zone", "winner of one race",
                             "holder of a ZSK"};
  return names.at(static_cast<std::size_t>(power));
}

std::string to_text(const Question& question) {
  return question.name.to_string() + " " + to_string(question.type);
}

RrType random_type(Dice& dice) {
  if (dice.one_in(2)) return RrType::a;
  return dice.pick({RrType::aaaa, RrType::aaaa, RrType::txt, RrType::https, RrType::ns, RrType::soa,
                    RrType::cname, RrType::dname, RrType::aname, RrType::ds, RrType::ds,
                    RrType::dnskey, RrType::rrsig, RrType::nsec, RrType::nsec3, RrType::any,
                    RrType::any});
}

RrType random_apex_type(Dice& dice) {
  return dice.pick({RrType::ns, RrType::soa, RrType::ds, RrType::dnskey, RrType::dnskey});
}

Name random_name(Dice& dice, NameView apex) {
  const std::string_view relative =
      dice.pick({"@",      "@",      "www",  "www",     "www",        "alias",  "alias", "lost",
                 "site",   "site",   "old",  "www.old", "r1.old",     "r1",     "r2",    "*",
                 "r1.*",   "www.r1", "*.r1", "wild",    "r1.wild",    "*.wild", "ent",   "host.ent",
                 "r1.ent", "r1.www", "ns1",  "r2.r1",   "www.r1.wild"});
  return relative == "@" ? Name(apex) : name_of(relative, apex);
}

}  // namespace anamed::test
