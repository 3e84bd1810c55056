#include "daemon/stored/stored_file.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/file_stamp.h"
#include "base/files.h"
#include "base/text.h"
#include "base/text_file.h"
#include "daemon/stored/chosen_names.h"
#include "daemon/stored/json_shape.h"

namespace anamed {
namespace {

// The readers throw the library's exceptions, and read_stored_settings catches them.

std::optional<Ttl> stored_seconds(const Json& object, const char* key) {
  if (!object.contains(key)) return std::nullopt;
  constexpr std::int64_t far_future = std::int64_t{1} << 40;
  return Ttl{std::clamp<std::int64_t>(object.at(key).get<std::int64_t>(), 0, far_future)};
}

std::optional<UnixTime> stored_time(const Json& object, const char* key) {
  const std::optional<Ttl> seconds = stored_seconds(object, key);
  return seconds ? std::optional(UnixTime{*seconds}) : std::nullopt;
}

const Json::array_t& stored_array(const Json& object, const char* key) {
  return object.at(key).get_ref<const Json::array_t&>();
}

}  // namespace

StoredSettings stored_from_json(const Json& file) {
  StoredSettings settings;
  for (const Json& rule : stored_array(file, "rules")) {
    settings.rules.push_back({rule.at("rule"), rule.at("allows"), rule.value("group", ""),
                              stored_time(rule, "added"), stored_time(rule, "until")});
  }
  for (const Json& list : stored_array(file, "lists")) {
    settings.lists.push_back(
        {list.at("name"), list.at("url"), list.at("allows"), list.at("for_everyone")});
  }
  file.at("disabled_lists").get_to(settings.disabled_lists);
  for (const Json& local : stored_array(file, "local_names")) {
    settings.local_names.push_back({local.at("name"), local.at("value")});
  }
  file.at("device_names").get_to(settings.device_names);
  for (const Json& group : stored_array(file, "groups")) {
    settings.groups.push_back(
        {group.at("name"), group.at("clients"), group.at("lists"), group.at("safe_search")});
  }
  settings.keep_log = stored_seconds(file, "keep_log");
  settings.copied_from = file.value("copied_from", "");
  return settings;
}

Json stored_to_json(const StoredSettings& settings) {
  Json rules = Json::array();
  for (const StoredRule& rule : settings.rules) {
    Json& added = rules.emplace_back(Json{{"rule", rule.text}, {"allows", rule.allows}});
    if (!rule.group.empty()) added["group"] = rule.group;
    if (rule.added) added["added"] = rule.added->time_since_epoch().count();
    if (rule.until) added["until"] = rule.until->time_since_epoch().count();
  }
  Json lists = Json::array();
  for (const StoredList& list : settings.lists) {
    lists.push_back({{"name", list.name},
                     {"url", list.url},
                     {"allows", list.allows},
                     {"for_everyone", list.is_for_everyone}});
  }
  Json local_names = Json::array();
  for (const StoredLocalName& local : settings.local_names) {
    local_names.push_back({{"name", local.name}, {"value", local.value}});
  }
  Json groups = Json::array();
  for (const StoredGroup& group : settings.groups) {
    groups.push_back({{"name", group.name},
                      {"clients", group.clients},
                      {"lists", group.lists},
                      {"safe_search", group.safe_search}});
  }
  Json file = {{"version", stored_settings_version},
               {"rules", std::move(rules)},
               {"lists", std::move(lists)},
               {"disabled_lists", settings.disabled_lists},
               {"local_names", std::move(local_names)},
               {"device_names", settings.device_names},
               {"groups", std::move(groups)}};
  if (settings.keep_log) file["keep_log"] = settings.keep_log->count();
  if (!settings.copied_from.empty()) file["copied_from"] = settings.copied_from;
  return file;
}

std::string stored_settings_path(const std::string& state_folder) {
  return state_folder + "/settings.json";
}

Result<StoredSettings> read_stored_settings(const std::string& state_folder) {
  const std::string path = stored_settings_path(state_folder);
  if (!FileStamp::of(path).modified()) return read_chosen_names(state_folder);
  const Result<std::string> text = read_text_file(path, max_stored_file_size);
  if (!text) return text.error();
  const auto damaged = [&](std::string_view cause) {
    return Error{fmt::format("{} is damaged ({}); restore or remove it, and reload", path,
                             printable(cause.substr(0, 200)))};
  };
  if (JsonShape::of(*text).is_too_deep) return damaged("it is nested too deeply");
  try {
    const Json file = Json::parse(*text);
    if (file.at("version") == stored_settings_version) return stored_from_json(file);
    return Error{path + ": another version wrote this; use that version, or remove the file"};
  } catch (const Json::exception& error) {
    const std::string_view cause = error.what();  // "[json.exception.NAME] the cause"
    return damaged(trim(cause.substr(cause.find(']') + 1)));
  }
}

Status write_stored_settings(const std::string& state_folder, const StoredSettings& settings) {
  const std::string text = to_text(stored_to_json(settings), 1) + '\n';
  if (text.size() > max_stored_file_size) {
    return Error{"the stored settings would be too large; move some rules to a list"};
  }
  Status status = make_folders(state_folder);
  if (status) status = replace_file(stored_settings_path(state_folder), text, 0640);
  if (status) retire_chosen_names(state_folder);
  return status;
}

}  // namespace anamed
