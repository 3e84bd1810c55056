#include "daemon/follow/follow_verbs.h"

#include <nlohmann/json.hpp>

#include "base/file_stamp.h"
#include "daemon/follow/follower.h"
#include "daemon/serve/service.h"
#include "daemon/stored/overlay.h"
#include "daemon/stored/stored_file.h"
#include "daemon/version.h"

namespace anamed {

Result<Json> report_settings_copy(Service& service, const VerbArguments& arguments) {
  const Config& config = service.config();
  if (!config.layers->problem.empty()) return Error{config.layers->problem};
  SettingsCopy copy{
      .release = std::string(version()),
      .follows = config.follow.url,
      .revision = std::to_string(config.layers->revision),
      .is_new = !FileStamp::of(stored_settings_path(config.server.state_folder)).modified(),
      .pauses = service.pauses().remaining()};
  if (arguments.text("revision") != copy.revision) copy.settings = config.layers->stored;
  return copy.to_json();
}

std::string settings_copy_lines(const Json& result) {
  return result.at("settings").dump(1, ' ', true, Json::error_handler_t::replace) + '\n';
}

Json following_to_json(const Service& service) {
  const Follower& follower = service.follower();
  if (!follower.settings().is_on()) return {};
  const std::optional<UnixTime> contact = follower.latest_contact();
  return {{"url", follower.settings().url},
          {"has_copy", follower.has_copy()},
          {"checked", contact ? Json(contact->time_since_epoch().count()) : Json()},
          {"problem", follower.problem()}};
}

}  // namespace anamed
