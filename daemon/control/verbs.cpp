#include "daemon/control/verbs.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "daemon/config/config_file.h"
#include "daemon/config/quantities.h"
#include "daemon/control/actions.h"
#include "daemon/control/aname_report.h"
#include "daemon/control/reports.h"
#include "daemon/control/result_text.h"
#include "daemon/control/settings_report.h"
#include "daemon/devices/device_verbs.h"
#include "daemon/follow/follow_verbs.h"
#include "daemon/query_log/log_verbs.h"
#include "dns/text_form.h"
#include "policy/own_rules.h"

namespace anamed {
namespace {

constexpr auto verb_table = std::to_array<Verb>({
    {"status", "", "Show health, listeners, lists and trust anchors", report_status, status_lines},
    {"stats", "", "Show the counters", report_statistics, counter_lines},
    {"top", "[--since DURATION]", "Show the commonest names, blocked names and clients",
     report_top_lists, top_lines, true},
    {"recent", "[LIMIT]", "Show the latest queries", report_recent, query_lines},
    {"tail", "", "Show queries as they are answered", report_tail, query_lines},
    {search_verb, log_search_usage, "Search the query log, newest first", search_query_log,
     search_lines, true},
    {export_verb, log_search_usage, "Print the query log as CSV", export_query_log, csv_lines,
     true},
    {"erase-log", "", "Erase every recorded query", erase_query_log, message_line, true},
    {"devices", "", "Show the devices, with their names and addresses", report_devices,
     device_lines},
    {"anames", "", "Show the ANAME records seen, and their siblings' drift", report_anames,
     aname_lines},
    {"lookup", "NAME", "Show what the cache holds at a name", report_cached, cached_lines},
    {"reload", "", "Read the configuration again", reload_config, message_line},
    {"flush", "NAME", "Drop a name from the cache", flush_cached_name, message_line},
    {"flush-zone", "NAME", "Drop a name and all below it", flush_cached_zone, message_line},
    {"drain", "", "Fail a load balancer's health checks, and go on answering", drain_node,
     message_line},
    {"undrain", "", "Pass them again", undrain_node, message_line},
    {"pause", "DURATION [CLIENT]", "Stop blocking for a while", pause_blocking, message_line},
    {"resume", "[CLIENT]", "End a pause", resume_blocking, message_line},
    {"allow", "NAME|PATTERN [DURATION] [--group GROUP]", "Never block a name or its subdomains",
     editing<add_allow_rule>, message_line},
    {"block", "NAME|PATTERN [DURATION] [--group GROUP]", "Block a name and its subdomains",
     editing<add_block_rule>, message_line},
    {"forget", "NAME|PATTERN [--group GROUP] [--kind allow|block]", "Remove such a rule",
     editing<forget_rule>, message_line},
    {"add-list", "URL [LIST] [--group GROUP] [--kind allow|block]", "Subscribe to a list",
     editing<subscribe_to_list>, message_line},
    {"remove-list", "LIST", "Remove a list that was added so", editing<remove_list>, message_line},
    {"disable-list", "LIST", "Stop using a list", editing<disable_list>, message_line},
    {"enable-list", "LIST", "Use it again", editing<enable_list>, message_line},
    {"add-name", "NAME VALUE", "Give a local name an address, or make it an alias",
     editing<add_local_name>, message_line},
    {"remove-name", "NAME [VALUE]", "Remove it", editing<remove_local_name>, message_line},
    {"name-device", "DEVICE [LABEL]", "Name a MAC address or an address, or remove its name",
     editing<name_device>, message_line},
    {"add-group", "GROUP", "Make a group of devices", editing<add_group>, message_line},
    {"remove-group", "GROUP", "Remove it, with its rules", editing<remove_group>, message_line},
    {"join-group", "DEVICE GROUP", "Put a device or a prefix in a group", editing<join_group>,
     message_line},
    {"leave-group", "DEVICE", "Take it out", editing<leave_group>, message_line},
    {"group-list", "GROUP LIST WHEN", "Apply a list always, never, or in some hours",
     editing<choose_group_list>, message_line},
    {"safe-search", "GROUP STATE", "Turn a group's safe search on or off", editing<set_safe_search>,
     message_line},
    {"keep-log", "DURATION", "Keep queries on disk for so long; 0 for none",
     editing<keep_query_log>, message_line},
    {"undo", "[CHANGE]", "Take back the latest of those changes", undo_latest_change, message_line},
    {"settings", "", "Show lists, rules, groups and local names", report_settings, settings_lines},
    {"export", "", "Print what those verbs have set as TOML", report_export, export_lines},
    {"copy-settings", "[REVISION]", "Print them as a box that follows this one gets them",
     report_settings_copy, settings_copy_lines},
    {"update-lists", "", "Download the lists now", update_lists, message_line},
    {"skip-validation", "NAME [DURATION]", "Set a negative trust anchor, for 1h by default",
     skip_validation, message_line},
    {"resume-validation", "NAME", "Remove it", resume_validation, message_line},
});

struct Parameter {
  bool is_option() const { return !value_name.empty(); }

  std::string name;
  bool is_required;
  std::string value_name;  // Of an option.
  bool takes_pattern = false;
};

std::vector<Parameter> parameters_of(const Verb& verb) {
  std::vector<Parameter> parameters;
  bool follows_option = false;
  for (std::string_view word : split_words(verb.usage)) {
    const bool is_required = !word.starts_with('[');
    if (!is_required) word.remove_prefix(1);
    if (word.ends_with(']')) word.remove_suffix(1);
    if (std::exchange(follows_option, word.starts_with("--"))) {
      parameters.back().value_name = word;
    } else if (word == "NAME|PATTERN") {
      parameters.push_back({.name = "name", .is_required = is_required, .takes_pattern = true});
    } else {
      parameters.push_back({to_lower(follows_option ? word.substr(2) : word), is_required});
    }
  }
  return parameters;
}

Error usage_error(const Verb& verb, std::string_view what) {
  return {
      fmt::format("{}; the usage is: {}", what, trim(fmt::format("{} {}", verb.name, verb.usage)))};
}

template <typename T, typename Target>
Status assign_parsed(Result<T> parsed, Target& target) {
  if (!parsed) return parsed.error();
  target = std::move(*parsed);
  return {};
}

Status parse_argument(const Parameter& parameter, std::string_view text, VerbArguments& arguments) {
  const std::string& name = parameter.name;
  arguments.texts[name] = trim(text);
  if (parameter.is_option()) return {};
  if (parameter.takes_pattern) {
    // What is no pattern is refused early; the verb refuses the root.
    return plain_name_of(text) ? Status() : check_rule(text);
  }
  if (name == "name") return assign_parsed(parse_user_name(text), arguments.name);
  if (name == "duration") return assign_parsed(parse_duration(text), arguments.duration);
  if (name == "client") return assign_parsed(Prefix::parse(text), arguments.client);
  if (name != "limit") return {};
  const std::optional<std::uint64_t> limit = parse_unsigned(text);
  if (!limit) return Error{fmt::format("\"{}\" is no limit; give a whole number", printable(text))};
  arguments.limit = static_cast<std::size_t>(std::min<std::uint64_t>(*limit, max_recent_queries));
  return {};
}

Status parse_cursor(const Json& cursor, VerbArguments& arguments) {
  if (!cursor.is_array() || !std::ranges::all_of(cursor, &Json::is_number_unsigned)) {
    return Error{"the cursor is not one that an earlier result gave"};
  }
  arguments.cursor = cursor.get<std::vector<std::uint64_t>>();
  return {};
}

}  // namespace

std::string_view VerbArguments::text(std::string_view key) const {
  const auto found = texts.find(key);
  return found == texts.end() ? std::string_view() : found->second;
}

std::span<const Verb> all_verbs() { return verb_table; }

VerbTexts all_verb_options() {
  VerbTexts options;
  for (const Verb& verb : verb_table) {
    for (const Parameter& parameter : parameters_of(verb)) {
      if (parameter.is_option()) options.emplace(parameter.name, parameter.value_name);
    }
  }
  return options;
}

Result<const Verb*> find_verb(std::string_view name) {
  std::vector<std::string> known;
  for (const Verb& verb : verb_table) {
    if (verb.name == name) return &verb;
    known.emplace_back(verb.name);
  }
  return Error{fmt::format(R"(there is no verb "{}"; the nearest is "{}")", printable(name),
                           nearest_word(name, known))};
}

Result<VerbArguments> parse_arguments(const Verb& verb, const Json& arguments) {
  VerbArguments parsed;
  for (const Parameter& parameter : parameters_of(verb)) {
    const std::string& name = parameter.name;
    const auto value = arguments.find(name);
    const bool is_absent = value == arguments.end() || value->is_null();
    if (is_absent && !parameter.is_required) continue;
    if (!is_absent && value->is_structured())
      return usage_error(verb, "the " + name + " is not text");
    const std::string text = is_absent ? "" : unquoted(*value);
    // A form sends the fields that were left empty too.
    if (trim(text).empty() && parameter.is_option() && !parameter.is_required) continue;
    if (trim(text).empty()) return usage_error(verb, "the " + name + " is missing");
    if (const Status status = parse_argument(parameter, text, parsed); !status)
      return status.error();
  }
  if (const auto cursor = arguments.find("cursor"); cursor != arguments.end()) {
    if (const Status status = parse_cursor(*cursor, parsed); !status) return status.error();
  }
  return parsed;
}

Result<Json> name_arguments(const Verb& verb, std::span<const std::string> words,
                            const VerbTexts& options) {
  std::vector<Parameter> parameters = parameters_of(verb);
  Json arguments = Json::object();
  for (const auto& [name, value] : options) {
    if (value.empty()) continue;
    const auto known = std::ranges::find(parameters, name, &Parameter::name);
    if (known == parameters.end() || !known->is_option())
      return usage_error(verb, "it takes no --" + name);
    arguments[name] = value;
  }
  std::erase_if(parameters, [](const Parameter& parameter) { return parameter.is_option(); });
  if (words.size() > parameters.size()) return usage_error(verb, "there are too many arguments");
  for (std::size_t i = 0; i < words.size(); ++i) arguments[parameters[i].name] = words[i];
  if (const auto parsed = parse_arguments(verb, arguments); !parsed) return parsed.error();
  return arguments;
}

}  // namespace anamed
