#pragma once

#include "base/file_stamp.h"
#include "sync/zone_store.h"
#include "sync/zone_text.h"

namespace anamed {

struct ZoneFileSettings {
  std::string source;
  std::string output;                // Empty to rewrite the source.
  std::vector<std::string> command;  // Run after each write, if there is one.
};

// A zone in a master file. With an output of its own, the siblings and the serial that count are
// those last written there, and all else is the source's.
class FileStore final : public ZoneStore {
 public:
  FileStore(AnameZone empty_zone, ZoneFileSettings settings);

  Result<bool> refresh() override;
  const AnameZone& zone() const override { return zone_; }
  CommitReport commit(std::span<const SiblingChange> changes, bool all_resolved) override;

 private:
  bool is_in_place() const { return settings_.output == settings_.source; }
  bool have_files_changed() const;
  Status load();
  Status load_earlier_output();
  Result<std::string> read_watched(const std::string& path);
  std::string render(const AnameZone& wanted, std::uint32_t serial) const;
  std::uint32_t next_serial(bool siblings_changed) const;
  Status write(std::span<const SiblingChange> changes);
  std::string pending_path() const { return settings_.output + ".pending"; }
  Status run_pending_command() const;

  const AnameZone empty_zone_;
  ZoneFileSettings settings_;
  AnameZone zone_;
  std::optional<ZoneText> source_;
  std::string published_text_;
  std::optional<std::uint32_t> published_serial_;
  std::map<std::string, FileStamp>
      stamps_;                // Of the files as they were read; empty after an error.
  bool is_compared_ = false;  // Whether the output is known to match the source.
};

}  // namespace anamed
