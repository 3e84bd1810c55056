#pragma once

#include "tests/forger/hierarchy.h"

namespace anamed::test {

enum class Power : std::uint8_t {
  on_path,      // No keys, but it can drop, splice and replay anything that was ever signed.
  zone_owner,   // It runs the last zone of the hierarchy.
  single_race,  // It replaces one reply over UDP.
  zsk_holder,   // On the path, and it has the first ZSK of one zone.
};

// Which replies the forger changes while a question is open, and how.
struct Forgery {
  enum class Target : std::uint8_t { own_question, ds, dnskey, referral, any };

  Target target;
  bool repeats;  // Every reply that fits, and not only the first.
  std::uint64_t seed;
  bool only_drops = false;
};

// One thing that happens. None depends on another, so that any can be left out in shrinking.
struct Action {
  enum class Kind : std::uint8_t {
    ask,
    wait,
    wait_for_expiry,  // Until `time` before the zone's signatures of the moment expire.
    step_clock,
    slow_servers,  // The zone's take `time` to reply.
    change_data,
    change_keys,
    reload,
    restart,
  };

  Kind kind = Kind::ask;
  std::size_t zone = 0;
  Ttl time{};
  std::uint64_t seed = 0;
  Question question;
  bool dnssec_ok = false;
  bool checking_disabled = false;
  bool overlaps_next = false;
  int times = 1;  // It is asked, and forged, again and again, with `time` in between.
  std::vector<Forgery> forgeries;
};

struct Sequence {
  // Neighbouring seeds share a hierarchy, as signing one costs more than a sequence does.
  static constexpr std::uint64_t seeds_per_hierarchy = 40;

  static Sequence generate(std::uint64_t seed);
  std::uint64_t hierarchy_seed() const { return seed / seeds_per_hierarchy; }

  std::uint64_t seed = 0;
  Power power = Power::on_path;
  std::size_t target_zone = 0;  // Most questions go there, and the stolen key is its.
  std::vector<Action> actions;
};

std::string_view to_string(Power power);
std::string to_text(const Question& question);
RrType random_type(Dice& dice);
RrType random_apex_type(Dice& dice);
Name random_name(Dice& dice, NameView apex);

}  // namespace anamed::test
