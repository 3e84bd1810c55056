#include <algorithm>

#include "base/text.h"
#include "daemon/commands/commands.h"
#include "daemon/config/config.h"
#include "daemon/doctor/service_user.h"
#include "daemon/setup/resolver_records.h"
#include "daemon/sources/policy_sources.h"
#include "daemon/stored/overlay.h"
#include "policy/built_in_zones.h"

namespace anamed {

int run_check(CommandLine& line) {
  std::string path;
  line.config_option(path);
  if (const std::optional<int> status = line.parse()) return *status;
  if (path.empty()) return report({"There is no file to check; give -c FILE."}, exit_bad_input);

  Result<Config> config = load_config(path);
  if (!config) return report(config.error(), exit_bad_input);
  const auto sources = load_with_stored_settings(*config);
  if (!sources) return report(sources.error(), exit_bad_input);
  if (const Status readable = check_access_as(service_user(*config), *config); !readable) {
    return report(readable.error(), exit_bad_input);
  }
  std::vector<std::string> warnings = (*sources)->warnings();
  if (config->policy.local.default_zones) {
    std::vector<Name> zones;
    for (const ConfiguredRoute& route : config->routes) zones.push_back(route.zone);
    std::ranges::move(shadowed_route_warnings(zones), std::back_inserter(warnings));
  }
  std::ranges::copy(config->layers->warnings, std::back_inserter(warnings));
  if (std::string problem = discovery_problem(*config); !problem.empty()) {
    warnings.push_back(std::move(problem));
  }
  for (const std::string& warning : warnings) {
    fmt::print(stderr, "warning: {}\n", printable(warning));
  }
  fmt::print("{} is valid.\n", printable(path));
  return 0;
}

}  // namespace anamed
