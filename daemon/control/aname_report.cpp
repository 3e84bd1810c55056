#include "daemon/control/aname_report.h"

#include <nlohmann/json.hpp>

#include "daemon/serve/service.h"
#include "resolver/known_anames.h"

namespace anamed {
namespace {

Json drift_to_json(const std::optional<SiblingDrift>& drift) {
  if (!drift) return {};
  return {{"siblings", drift->siblings},
          {"outdated", drift->outdated},
          {"missing", drift->missing},
          {"compared", drift->compared.time_since_epoch().count()},
          {"drifted_for", drift->since ? Json((drift->compared - *drift->since).count()) : Json()}};
}

std::string drift_in_words(const Json& drift) {
  if (drift.is_null()) return "not compared yet";
  if (drift.at("drifted_for").is_null()) return "the same as the target's";
  return fmt::format("{} of {} outdated and {} missing, for at least {} s",
                     field(drift, "outdated"), field(drift, "siblings"), field(drift, "missing"),
                     field(drift, "drifted_for"));
}

}  // namespace

Result<Json> report_anames(Service& service, const VerbArguments& /*arguments*/) {
  const auto or_null = [](const std::optional<Name>& name) {
    return name ? Json(name->to_string()) : Json();
  };
  Json anames = Json::array();
  for (const KnownAname& known : service.facts().anames->list()) {
    anames.push_back({{"zone", known.zone.to_string()},
                      {"name", or_null(known.owner)},
                      {"target", or_null(known.target)},
                      {"evidence", to_string(known.evidence)},
                      {"seen", known.time.time_since_epoch().count()},
                      {"a", drift_to_json(known.ipv4)},
                      {"aaaa", drift_to_json(known.ipv6)}});
  }
  return Json{{"discover", service.config().resolver.discovers_anames()},
              {"anames", std::move(anames)}};
}

std::string aname_lines(const Json& result) {
  std::string lines;
  for (const Json& aname : result.at("anames")) {
    if (aname.at("name").is_null()) {
      lines += fmt::format("some name in {} (bitmap)\n", field(aname, "zone"));
      continue;
    }
    lines += fmt::format("{} → {} ({})\n  A     {}\n  AAAA  {}\n", field(aname, "name"),
                         aname.at("target").is_null() ? "not asked yet" : field(aname, "target"),
                         field(aname, "evidence"), drift_in_words(aname.at("a")),
                         drift_in_words(aname.at("aaaa")));
  }
  if (lines.empty()) lines = "no ANAME has been seen\n";
  return result.at("discover") == true ? lines : lines + "discovery is off; see [aname]\n";
}

}  // namespace anamed
