// The input is a script of steps. Each has a name, a type, flags, a pause, a count of Tamperings,
// and those. The cache lasts from one step to the next.
#include <algorithm>

#include "base/text.h"
#include "resolver/work_limits.h"
#include "tests/fuzz/targets/tampering.h"
#include "tests/fuzz/targets/targets.h"

namespace anamed::test {
namespace {

constexpr std::size_t max_script_steps = 4;
constexpr std::size_t max_step_tamperings = 7;
constexpr Ttl longest_scene_ttl = 1h;

struct ScriptStep {
  ScriptStep(WireReader& script, Scene& scene) {
    constexpr std::array pauses{0s, 11s, 290s, 3601s};
    question = scene.names[script.read_u8() % scene.names.size()].to_string() + " ";
    question += to_string(scene_types[script.read_u8() % scene_types.size()]);
    const std::uint8_t flags = script.read_u8();
    options = {.dnssec_ok = (flags & 1) != 0, .checking_disabled = (flags & 2) != 0};
    pause = pauses[script.read_u8() % pauses.size()];
    for (std::size_t count = script.read_u8() % (max_step_tamperings + 1); count > 0; --count) {
      tamperings.emplace_back(script, scene);
    }
  }

  std::string question;
  AskOptions options;
  Duration pause{};
  std::vector<Tampering> tamperings;
};

// What a client acts on. Anyone on the path can withhold an ANAME, so that does not count.
struct Gist {
  explicit Gist(const Response& response) : rcode(response.rcode), security(response.security) {
    for (const AnswerRrSet& item : response.full.answer) {
      if (!item.is_extra) answer.add(*item.rrset, 0s);
    }
    for (std::string& line : answer.lines) line = to_lower(line);
  }

  Rcode rcode;
  Security security;
  Records answer;
};

// With honest servers, which are the same in every scene but for their keys.
Gist honest_gist(const ScriptStep& step, Scene& scene) {
  static std::map<std::pair<std::string, bool>, Gist> known;
  const std::pair key{step.question, step.options.dnssec_ok};
  if (const auto found = known.find(key); found != known.end()) return found->second;
  Gist gist(scene.world.ask(step.question, {.dnssec_ok = step.options.dnssec_ok}));
  scene.forget();
  const RrType type = question_of(step.question).type;
  expect(gist.rcode != Rcode::server_failure, "honest servers are believed");
  if (type != RrType::ds && type != RrType::dnskey) known.emplace(key, gist);
  return gist;
}

void tamper(Scene& scene, const ScriptStep& step) {
  const std::vector<Query>& queries = scene.world.queries();
  const auto apply = [&step, &queries, first = queries.size()](auto& reply) {
    for (const Tampering& tampering : step.tamperings) {
      if (tampering.applies_to(queries.size() - 1 - first)) tampering.change(reply);
    }
  };
  const Conduct conduct{.rewrite = [apply](const Query&, Message& reply) { apply(reply); },
                        .rewrite_wire =
                            [apply](const Query&, Bytes wire) {
                              apply(wire);
                              return std::vector<Bytes>{wire};
                            }};
  for (Authority* zone : scene.zones) zone->behave(conduct);
}

void expect_bounded_work(const Response& response) {
  ValidationBudget budget;
  expect(response.elapsed <= question_time_limit, "the answer comes in time");
  expect(response.queries <= max_queries_per_question, "queries are within the budget");
  expect(budget.signature_checks.spend(static_cast<int>(response.spent.signature_checks)) &&
             budget.hash_rounds.spend(static_cast<int>(response.spent.hash_rounds)),
         "cryptography is within the budget");
  if (response.rcode == Rcode::server_failure) expect_printable(response.text);
}

void expect_no_forgery(const ScriptStep& step, const Response& response, const Gist& honest) {
  if (response.rcode == Rcode::server_failure) return;
  const Gist gist(response);
  const bool is_secure = gist.security == Security::secure;
  if (!is_secure && (honest.security != Security::secure || step.options.checking_disabled)) return;
  expect(gist.rcode == honest.rcode && gist.answer == honest.answer,
         "signed data comes as the zone has it, or not at all: " + step.question);
  expect(is_secure || response.source == Source::stale, "no downgrade: " + step.question);
  for (const AnswerRrSet& item : response.full.answer) {
    expect(item.ttl <= longest_scene_ttl, "no TTL passes the signed one");
  }
}

}  // namespace

void fuzz_resolver(ByteView input) {
  Scene& scene = Scene::fresh();
  std::vector<ScriptStep> steps;
  std::vector<Gist> honest;
  for (WireReader script(input); script.remaining() > 0 && steps.size() < max_script_steps;) {
    honest.push_back(honest_gist(steps.emplace_back(script, scene), scene));
  }
  bool is_signed_by_owner = false;  // Then whatever it says is the truth.
  for (std::size_t index = 0; index < steps.size(); ++index) {
    const ScriptStep& step = steps[index];
    is_signed_by_owner |= std::ranges::any_of(step.tamperings, &Tampering::uses_owners_keys);
    tamper(scene, step);
    const Response response = scene.world.ask(step.question, step.options);
    expect_bounded_work(response);
    if (!is_signed_by_owner) expect_no_forgery(step, response, honest[index]);
    scene.world.advance(step.pause);
  }
}

}  // namespace anamed::test
