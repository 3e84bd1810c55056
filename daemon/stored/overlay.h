#pragma once

#include "daemon/config/config.h"
#include "daemon/sources/policy_sources.h"
#include "daemon/stored/stored_settings.h"

namespace anamed {

// The parts of a Config that stored settings add to, as the file has them.
struct FileSettings {
  PolicySettings policy;
  std::vector<DeviceName> device_names;
  QueryLogSettings query_log;
};

// What a Config was made of.
struct SettingsLayers {
  FileSettings file;
  StoredSettings stored;
  std::string problem;  // Why the stored settings could not be read. They are then never written.
  std::vector<std::string> warnings;  // That, and each stored value that is not in force.
  std::uint64_t revision = 0;         // Random, so that it differs after a restart too.
};

// Makes the configuration that of its file and these settings, in the place of any earlier ones.
// Where both say something about one thing, the file wins.
void lay_over(Config& config, StoredSettings stored, UnixTime now);

// Lays the state folder's settings over a configuration that was just read, and loads the files
// that both name. Stored settings never make it fail. It writes nothing.
Result<std::unique_ptr<PolicySources>> load_with_stored_settings(
    Config& config, const PolicySources* previous = nullptr,
    Strictness strictness = Strictness::strict);

}  // namespace anamed
