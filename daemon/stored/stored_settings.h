#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/time.h"

namespace anamed {

// What was set from the page or with `anamed ctl`. Values are kept as text, and checked each time
// that they are laid over the configuration file's. docs/page.md describes each.

inline constexpr std::size_t max_stored_rules = 100'000;
inline constexpr std::size_t max_stored_entries = 2000;  // Local names, devices, a group's clients.
inline constexpr Duration longest_timed_rule = std::chrono::days{365};

inline constexpr const char* list_always = "always";
inline constexpr const char* list_never = "never";

struct StoredRule {
  std::string text;
  bool allows = false;
  std::string group;  // Empty for everyone.
  std::optional<UnixTime> added;
  std::optional<UnixTime> until;
};

struct StoredList {
  bool operator==(const StoredList&) const = default;

  std::string name;
  std::string url;
  bool allows = false;
  bool is_for_everyone = true;
};

struct StoredLocalName {
  bool operator==(const StoredLocalName&) const = default;

  std::string name;
  std::string value;  // An address, or the target of a CNAME.
};

// A group of its own, or what is added to the file's group of that name.
struct StoredGroup {
  std::string name;
  std::vector<std::string> clients;
  // Always, never or some hours, by a blocklist's name. The others apply as they would anyway.
  std::map<std::string, std::string> lists;
  bool safe_search = false;
};

struct StoredSettings {
  // Whether the same lists and local names would be read for both.
  bool has_sources_of(const StoredSettings& other) const {
    return lists == other.lists && disabled_lists == other.disabled_lists &&
           local_names == other.local_names;
  }

  std::vector<StoredRule> rules;  // Oldest first.
  std::vector<StoredList> lists;
  std::set<std::string> disabled_lists;  // The file's too.
  std::vector<StoredLocalName> local_names;
  std::map<std::string, std::string> device_names;  // By MAC address or address.
  std::vector<StoredGroup> groups;
  std::optional<Ttl> keep_log;
  std::string copied_from;  // The URL of a followed box, until they are edited here.
};

}  // namespace anamed
