#include "daemon/follow/settings_copy.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "daemon/stored/json_shape.h"
#include "daemon/stored/stored_file.h"
#include "policy/filter.h"

namespace anamed {
namespace {

constexpr std::size_t max_values_in_copy = 1'000'000;  // A rule takes up to six.
constexpr const char* copy_past_limits =
    "its settings are past the limits of this release; move some rules to a list";

// Those that an edit on this box would be held to.
bool is_within_stored_limits(const StoredSettings& settings) {
  const auto is_small = [](const StoredGroup& group) {
    return group.clients.size() <= max_stored_entries;
  };
  return settings.rules.size() <= max_stored_rules && settings.lists.size() <= max_lists &&
         settings.local_names.size() <= max_stored_entries &&
         settings.groups.size() <= max_client_groups &&
         std::ranges::all_of(settings.groups, is_small);
}

std::string first_unknown_part(const Json& given, const StoredSettings& understood) {
  const Json known = stored_to_json(understood);
  for (const auto& [key, value] : given.items()) {
    if (!known.contains(key) && !value.empty()) return key;
  }
  return {};
}

Result<SettingsCopy> copy_from_json(const Json& json) {
  SettingsCopy copy{.release = json.at("release"),
                    .follows = json.at("follows"),
                    .revision = json.at("revision"),
                    .is_new = json.at("new")};
  for (const Json& pause : json.at("pauses")) {
    const Json& client = pause.at("client");
    const Result<Prefix> prefix = Prefix::parse(unquoted(client));
    const auto left = std::clamp<std::int64_t>(pause.at("seconds_left"), 0, longest_pause / 1s);
    if (copy.pauses.size() == max_pauses || (!client.is_null() && !prefix)) continue;
    copy.pauses[prefix ? Pauses::Who(*prefix) : std::nullopt] = Ttl{left};
  }
  const Json& settings = json.at("settings");
  if (settings.is_null()) return copy;
  if (settings.at("version") != stored_settings_version) {
    return Error{
        fmt::format("it runs anamed {}, whose settings have another format; give both "
                    "boxes the same release",
                    in_quotes(copy.release))};
  }
  copy.settings = stored_from_json(settings);
  if (!is_within_stored_limits(*copy.settings)) return Error{copy_past_limits};
  copy.unknown_part = first_unknown_part(settings, *copy.settings);
  return copy;
}

}  // namespace

Result<SettingsCopy> SettingsCopy::parse(std::string_view text) {
  const Error foreign{"its reply is not anamed's; check follow.url"};
  const JsonShape shape = JsonShape::of(text);
  if (shape.is_too_deep) return foreign;
  if (shape.values > max_values_in_copy || shape.most_members > max_stored_entries) {
    return Error{copy_past_limits};
  }
  try {
    return copy_from_json(Json::parse(text));
  } catch (const Json::exception&) {
    return foreign;
  }
}

Json SettingsCopy::to_json() const {
  Json paused = Json::array();
  for (const auto& [who, left] : pauses) {
    paused.push_back({{"client", who ? Json(who->to_string()) : Json()},
                      {"seconds_left", std::chrono::ceil<Ttl>(left).count()}});
  }
  return {{"release", release},   {"follows", follows},
          {"revision", revision}, {"new", is_new},
          {"pauses", paused},     {"settings", settings ? stored_to_json(*settings) : Json()}};
}

}  // namespace anamed
