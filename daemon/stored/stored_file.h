#pragma once

#include "base/result.h"
#include "daemon/control/json_text.h"
#include "daemon/stored/stored_settings.h"

namespace anamed {

inline constexpr int stored_settings_version = 1;
inline constexpr std::size_t max_stored_file_size = std::size_t{128} << 20;

std::string stored_settings_path(const std::string& state_folder);

// Until that file has been written, this gives the chosen names of earlier versions, if any.
Result<StoredSettings> read_stored_settings(const std::string& state_folder);
Status write_stored_settings(const std::string& state_folder, const StoredSettings& settings);

// The file's form, in which one box also hands its settings to another.
Json stored_to_json(const StoredSettings& settings);
StoredSettings stored_from_json(const Json& file);  // Throws the library's exceptions.

}  // namespace anamed
