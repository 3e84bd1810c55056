#pragma once

#include <functional>

#include "daemon/sources/file_watch.h"
#include "daemon/sources/source_status.h"
#include "policy/local_data.h"

namespace anamed {

inline constexpr std::size_t max_local_file_size = std::size_t{64} << 20;

// The files of local names, and the LocalData that they make. For one thread at a time.
class LocalSources {
 public:
  explicit LocalSources(LocalSettings settings);

  // A hosts or lease file that cannot be read is left out if `may_lack` its path.
  Status load(const std::function<bool(const std::string& path)>& may_lack);
  bool poll();  // Takes in the files that have changed and are good. Says whether any has changed.

  std::vector<const FileWatch*> watches() const;
  std::optional<UnixTime> next_lease_expiry() const;
  bool has_files() const { return !sources_.empty(); }
  const std::shared_ptr<const LocalData>& data() const { return data_; }
  std::vector<SourceStatus> status() const;

 private:
  enum class Kind : std::uint8_t { zone, hosts, leases };

  struct Contents {
    std::vector<RecordFile> records;
    UnusableLines skipped_records;  // Each with its file's name.
    HostFile hosts;
    LeaseFile leases;
    std::string format_problem;  // Why a file that is not empty gives nothing.
    std::optional<UnixTime> modified;
  };

  struct Source {
    SourceStatus status() const;

    Kind kind;
    std::string path;
    std::size_t zone_index = 0;
    FileWatch watch;
    Contents contents;
    std::string problem;
  };

  Result<Contents> read(Source& source) const;
  Status read_hosts(const Source& source, Contents& contents) const;
  Status read_lease_files(Source& source, Contents& contents) const;
  Status read_zone(Source& source, Contents& contents) const;
  Status update(Source& source);
  Status build();

  LocalSettings settings_;
  std::vector<Source> sources_;
  std::shared_ptr<const LocalData> data_;
};

}  // namespace anamed
