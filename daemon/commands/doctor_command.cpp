#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "base/text_file.h"
#include "daemon/commands/commands.h"
#include "daemon/control/control_protocol.h"
#include "daemon/doctor/host_checks.h"
#include "daemon/doctor/root_checks.h"
#include "daemon/doctor/route_checks.h"
#include "daemon/doctor/service_user.h"
#include "daemon/serve/privileges.h"
#include "daemon/serve/state_folder.h"
#include "daemon/sources/policy_sources.h"
#include "daemon/stored/overlay.h"
#include "daemon/terminal.h"

namespace anamed {
namespace {

using Grade = Checkup::Grade;

// Gives its process.
std::optional<int> check_daemon(Checkup& checkup, const Config& config) {
  const std::string& folder = config.server.state_folder;
  if (!has_daemon(folder)) {
    checkup.note("daemon", "none is running with this state folder, or this user may not ask it");
    return std::nullopt;
  }
  const Result<Json> status = call_daemon(folder, "status", Json::object());
  if (!status) {
    checkup.fault("daemon", status.error().message, "The daemon's log may have more.");
    return std::nullopt;
  }
  for (const Json& warning : status->at("warnings")) {
    const std::string advice = warning.at("advice");
    checkup.fault("daemon", warning.at("text"),
                  advice.empty() ? "The daemon's log has more." : advice);
  }
  if (status->at("warnings").empty()) checkup.ok("daemon", "it is running, and reports no trouble");
  return status->at("pid").get<int>();
}

void check_network(Checkup& checkup, const Config& config, const Policy& policy, bool daemon_runs) {
  const Result<std::unique_ptr<PrivateResolver>> created = PrivateResolver::create(config, policy);
  if (!created)
    return checkup.fault("resolver", created.error().message, "Mend that, and run this again.");
  PrivateResolver& resolver = **created;
  const Route* root_route = resolver.setup().policy->route_for(NameView());
  std::optional<Destination> server = check_routes(checkup, config, resolver, daemon_runs);
  if (root_route == nullptr) server = check_roots(checkup, resolver);
  if (server)
    check_root_zone(checkup, resolver, *server,
                    root_route != nullptr && root_route->kind == Route::Kind::forward);
  check_other_anchors(checkup, resolver);
}

void check_configuration(Checkup& checkup, const Config& config) {
  for (const auto& [key, fault] : config.optional_faults) {
    checkup.fault("configuration", fault, "Mend that. Plain DNS is served meanwhile.");
  }
  if (!config.optional_faults.empty()) return;
  checkup.ok("configuration", config.path.empty() ? "there is no file, so the defaults apply"
                                                  : config.path + " is valid");
  const std::string user = service_user(config);
  if (user.empty()) return;
  if (const Status readable = check_access_as(user, config)) {
    checkup.ok("access", fmt::format("the user {} can read all that root can", user));
  } else {
    checkup.fault("access", readable.error().message,
                  "Let that user read the file and enter each folder above it, or copy the file.");
  }
}

Checkup examine_set_up(const std::string& path) {
  Checkup checkup;
  Result<Config> config = load_config(path, Strictness::lenient);
  if (config) config->server.state_folder = folder_to_ask(*config);
  const auto sources =
      config ? load_with_stored_settings(*config, nullptr, Strictness::lenient) : config.error();
  if (!sources) {
    checkup.fault("configuration", sources.error().message, "Mend that, and run this again.");
    return checkup;
  }
  check_configuration(checkup, *config);
  const std::optional<int> daemon = check_daemon(checkup, *config);
  for (const std::string& warning : config->layers->warnings) {
    if (!daemon) checkup.note("stored settings", warning);  // A daemon has said it itself.
  }
  check_ports(checkup, *config, daemon);
  const std::string& folder = config->server.state_folder;
  {
    // A folder that is not there yet is made by root, for the user.
    const ActingAs acting(access(folder.c_str(), F_OK) == 0 ? service_user(*config) : "");
    check_state_folder(checkup, *config, acting ? Rights::daemon_user : Rights::anybody);
  }
  check_algorithms(checkup);
  check_network(checkup, *config, *(*sources)->policy(), daemon.has_value());
  check_sources(checkup, (*sources)->status(), wall_clock_now());
  return checkup;
}

const char* name_of_grade(Grade grade) {
  if (grade == Grade::ok) return "ok";
  return grade == Grade::note ? "note" : "fault";
}

void print_checkup(const Checkup& checkup, std::ptrdiff_t faults) {
  const Painter painter{output_wants_colour()};
  for (const Checkup::Item& item : checkup.items) {
    const std::string grade = item.grade == Grade::fault ? painter.bad("FAULT")
                              : item.grade == Grade::ok  ? painter.good("ok   ")
                                                         : painter.warn("note ");
    // Each mistake in a configuration has its own line.
    split_lines(item.text, [&](std::string_view line, std::size_t) {
      fmt::print("{} {}: {}\n", grade, painter.bold(printable(item.check)), printable(line));
    });
    if (!item.fix.empty()) fmt::print("      Fix: {}\n", printable(item.fix));
  }
  fmt::print("\n{}\n", faults == 0
                           ? "All is well."
                           : fmt::format("{} {} found.", faults, faults == 1 ? "fault" : "faults"));
}

}  // namespace

int run_doctor(CommandLine& line) {
  std::string path;
  bool as_json = false;
  line.config_option(path);
  line.flag("--json", as_json, "Print the findings as JSON");
  if (const std::optional<int> status = line.parse()) return *status;

  set_log_level(LogLevel::error);  // The findings say what the log would.
  const Checkup checkup = examine_set_up(path);
  const auto faults = std::ranges::count(checkup.items, Grade::fault, &Checkup::Item::grade);
  if (as_json) {
    Json checks = Json::array();
    for (const Checkup::Item& item : checkup.items) {
      checks.push_back({{"check", item.check},
                        {"result", name_of_grade(item.grade)},
                        {"text", item.text},
                        {"fix", item.fix}});
    }
    fmt::print("{}\n", to_text(Json{{"faults", faults}, {"checks", std::move(checks)}}, 2));
  } else {
    print_checkup(checkup, faults);
  }
  return faults == 0 ? 0 : exit_failed;
}

}  // namespace anamed
