#include "daemon/stored/overlay.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/random.h"
#include "daemon/stored/stored_file.h"
#include "daemon/stored/stored_values.h"
#include "policy/filter.h"
#include "policy/own_rules.h"

namespace anamed {
namespace {

class Overlay {
 public:
  Overlay(Config& config, SettingsLayers& layers)
      : config_(config), blocking_(config.policy.blocking), layers_(layers) {}

  void add_lists() {
    std::vector<std::string> defaults = blocking_.default_list_names();
    for (const StoredList& list : layers_.stored.lists) {
      if (find_named(blocking_.lists, list.name) != nullptr) continue;
      const Result<std::string> url = canonical_list_url(list.url);
      if (!accept(url, list.name) || !accept(check_label(list.name), list.name) ||
          !has_room(blocking_.lists.size(), max_lists, list.name)) {
        continue;
      }
      blocking_.lists.push_back(
          {.name = list.name,
           .kind = list.allows ? ListSettings::Kind::allow : ListSettings::Kind::block,
           .source = *url,
           .answer = blocking_.answer});
      // An allow list that nobody names is for everybody.
      if (list.allows || !list.is_for_everyone) continue;
      defaults.push_back(list.name);
      for (ClientGroup& group : blocking_.groups) group.lists.push_back(list.name);
    }
    blocking_.default_lists = std::move(defaults);
    for (ListSettings& list : blocking_.lists) {
      list.is_enabled = !layers_.stored.disabled_lists.contains(list.name);
    }
  }

  void add_groups() {
    std::set<std::string> taken;
    for (const ClientGroup& group : blocking_.groups) {
      for (std::string& client : clients_of(group)) taken.insert(std::move(client));
    }
    for (const StoredGroup& stored : layers_.stored.groups) {
      const bool is_in_file =
          find_named(layers_.file.policy.blocking.groups, stored.name) != nullptr;
      if (!is_in_file) {
        if (!accept(check_label(stored.name), stored.name) ||
            !has_room(blocking_.groups.size(), max_client_groups, stored.name)) {
          continue;
        }
        blocking_.groups.push_back({.lists = *blocking_.default_lists, .name = stored.name});
      }
      ClientGroup& group = *find_named(blocking_.groups, stored.name);
      group.safe_search |= stored.safe_search;
      for (const std::string& text : stored.clients) {
        const Result<std::string> client = canonical_client(text);
        if (accept(client, text) && taken.insert(*client).second) add_client(group, *client);
      }
      for (const auto& [list, when] : stored.lists) {
        if (is_in_file && find_named(layers_.file.policy.blocking.lists, list) != nullptr) continue;
        choose_list(group, list, when);
      }
    }
  }

  // While a timed rule lasts, a lasting one about the same name is set aside.
  void add_rules(UnixTime now) {
    std::set<std::pair<std::string_view, std::string_view>> timed;
    for (const StoredRule& rule : layers_.stored.rules) {
      if (rule.until > now) timed.emplace(rule.group, rule.text);
    }
    for (const StoredRule& rule : layers_.stored.rules) {
      if (rule.until ? *rule.until <= now : timed.contains({rule.group, rule.text})) continue;
      ClientGroup* group = rule.group.empty() ? nullptr : find_named(blocking_.groups, rule.group);
      const bool lacks_group = group == nullptr && !rule.group.empty();
      if (!accept(lacks_group ? Error{"its group is gone"} : canonical_rule(rule.text), rule.text))
        continue;
      (group != nullptr ? group->rules : blocking_.rules)
          .push_back({.text = rule.text, .allows = rule.allows, .is_stored = true});
    }
  }

  void add_local_names() {
    LocalSettings& local = config_.policy.local;
    std::set<Name> in_file;
    for (const TextRecord& record : local.records.records) in_file.insert(record.owner);
    for (const StoredLocalName& stored : layers_.stored.local_names) {
      Result<TextRecord> record = record_of(stored, local.ttl);
      if (!accept(record, stored.name) || in_file.contains(record->owner)) continue;
      local.records.records.push_back(std::move(*record));
    }
  }

  // Later names win, so the file's go last.
  void add_device_names() {
    config_.device_names.clear();
    for (const auto& [client, name] : layers_.stored.device_names) {
      Result<DeviceName> device = parse_device_name(client, name);
      if (accept(device, name)) config_.device_names.push_back(std::move(*device));
    }
    std::ranges::copy(layers_.file.device_names, std::back_inserter(config_.device_names));
  }

 private:
  static constexpr std::size_t max_warnings = 5;

  template <typename T>
  bool accept(const Result<T>& checked, std::string_view what) {
    if (!checked && layers_.warnings.size() < max_warnings) {
      layers_.warnings.push_back(fmt::format("{} in {} is not in force: {}", in_quotes(what),
                                             stored_settings_path(config_.server.state_folder),
                                             checked.error().message));
    }
    return static_cast<bool>(checked);
  }

  bool has_room(std::size_t count, std::size_t most, std::string_view what) {
    return accept(count < most ? Status() : Error{fmt::format("the limit is {}", most)}, what);
  }

  void choose_list(ClientGroup& group, const std::string& name, const std::string& text) {
    const ListSettings* list = find_named(blocking_.lists, name);
    const Result<std::string> when = canonical_when(text);
    if (list == nullptr || list->kind != ListSettings::Kind::block || !accept(when, text)) return;
    std::erase(group.lists, list->name);
    if (*when == list_always) {
      group.lists.push_back(list->name);
    } else if (*when != list_never) {
      group.hours[list->name] = *WeeklyHours::parse(*when);
    }
  }

  Config& config_;
  BlockingSettings& blocking_;
  SettingsLayers& layers_;
};

// The page and the verbs know a group by its name.
void name_all_groups(std::vector<ClientGroup>& groups) {
  std::size_t number = 0;
  for (ClientGroup& group : groups) {
    while (group.name.empty()) {
      const std::string name = fmt::format("group-{}", ++number);
      if (find_named(groups, name) == nullptr) group.name = name;
    }
  }
}

void make_layers(Config& config, SettingsLayers layers, UnixTime now) {
  layers.revision = random_u64();
  config.policy = layers.file.policy;
  config.query_log = layers.file.query_log;
  if (!config.query_log.is_keep_given) config.query_log.keep = layers.stored.keep_log.value_or(0s);
  Overlay overlay(config, layers);
  overlay.add_lists();
  overlay.add_groups();
  overlay.add_rules(now);
  overlay.add_local_names();
  overlay.add_device_names();
  std::ranges::move(unusable_rules_of(layers.file.policy.blocking),
                    std::back_inserter(layers.warnings));
  config.layers = std::make_shared<const SettingsLayers>(std::move(layers));
}

}  // namespace

void lay_over(Config& config, StoredSettings stored, UnixTime now) {
  make_layers(config, {config.layers->file, std::move(stored)}, now);
}

Result<std::unique_ptr<PolicySources>> load_with_stored_settings(Config& config,
                                                                 const PolicySources* previous,
                                                                 Strictness strictness) {
  const std::string& folder = config.server.state_folder;
  name_all_groups(config.policy.blocking.groups);
  SettingsLayers layers{.file = {config.policy, config.device_names, config.query_log}};
  if (Result<StoredSettings> stored = read_stored_settings(folder)) {
    layers.stored = std::move(*stored);
  } else {
    layers.problem = stored.error().message;
    layers.warnings.push_back(layers.problem);
  }
  make_layers(config, std::move(layers), wall_clock_now());
  auto sources = PolicySources::load(config.policy, folder, previous, strictness);
  if (sources || config.layers->stored.local_names.empty()) return sources;

  // A zone file may have come to contradict a stored name.
  config.policy.local = config.layers->file.policy.local;
  layers = *config.layers;
  layers.warnings.push_back("the stored local names are not in force: " + sources.error().message);
  config.layers = std::make_shared<const SettingsLayers>(std::move(layers));
  return PolicySources::load(config.policy, folder, previous, strictness);
}

}  // namespace anamed
