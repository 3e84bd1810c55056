#pragma once

#include <map>

#include "daemon/control/json_text.h"
#include "daemon/serve/pauses.h"
#include "daemon/stored/stored_settings.h"

namespace anamed {

inline constexpr std::size_t max_settings_copy_size = std::size_t{32} << 20;

// What a box hands to those that follow it: the result of the verb `copy-settings`.
struct SettingsCopy {
  // Fails for what is no such result, and for settings in a format that this release cannot read.
  static Result<SettingsCopy> parse(std::string_view text);
  Json to_json() const;

  std::string release;
  std::string follows;                     // The URL that it follows itself, if any.
  std::string revision;                    // Another one after each change, reload or restart.
  bool is_new = false;                     // It has never stored a setting.
  std::optional<StoredSettings> settings;  // Left out for who has this revision already.
  std::map<Pauses::Who, Duration> pauses;  // What is left of each.
  std::string unknown_part;                // Of the settings; a later release has added it.
};

}  // namespace anamed
