#include "daemon/sources/local_sources.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "base/file_stamp.h"
#include "base/memory.h"
#include "base/text_file.h"
#include "dns/master_file.h"

namespace anamed {

LocalSources::LocalSources(LocalSettings settings) : settings_(std::move(settings)) {
  for (std::size_t index = 0; index < settings_.zones.size(); ++index) {
    const std::string& path = settings_.zones[index].file;
    if (!path.empty()) sources_.push_back({Kind::zone, path, index});
  }
  for (const std::string& path : settings_.hosts_files) sources_.push_back({Kind::hosts, path});
  for (const std::string& path : settings_.lease_files) sources_.push_back({Kind::leases, path});
}

Status LocalSources::load(const std::function<bool(const std::string& path)>& may_lack) {
  for (Source& source : sources_) {
    Result<Contents> contents = read(source);
    if (contents) {
      source.contents = std::move(*contents);
    } else if (source.kind != Kind::zone && may_lack(source.path)) {
      source.problem = contents.error().message + "; its names are not served";
    } else {
      return contents.error();  // A zone without its records would deny that they exist.
    }
  }
  return build();
}

std::vector<const FileWatch*> LocalSources::watches() const {
  std::vector<const FileWatch*> watches;
  watches.reserve(sources_.size());
  for (const Source& source : sources_) watches.push_back(&source.watch);
  return watches;
}

std::optional<UnixTime> LocalSources::next_lease_expiry() const {
  std::optional<UnixTime> first;
  for (const Source& source : sources_) {
    const std::optional<UnixTime>& expiry = source.contents.leases.next_expiry;
    if (expiry && (!first || *expiry < *first)) first = expiry;
  }
  return first;
}

bool LocalSources::poll() {
  std::vector<bool> is_due;
  for (Source& source : sources_) {
    std::optional<UnixTime>& expiry = source.contents.leases.next_expiry;
    const bool has_expired = expiry && *expiry <= wall_clock_now();
    if (has_expired) expiry.reset();
    is_due.push_back(source.watch.has_changed() || has_expired);
  }
  if (std::ranges::count(is_due, true) == 0) return false;
  for (std::size_t index = 0; index < sources_.size(); ++index) {
    Source& source = sources_[index];
    // A refused file may have clashed with one that has changed since.
    if (!is_due[index] && source.problem.empty()) continue;
    const Status updated = update(source);
    const std::string before = std::exchange(
        source.problem, updated ? "" : updated.error().message + "; the last good data stays");
    const bool is_routine = source.kind == Kind::leases && updated && before.empty();
    if ((is_due[index] || source.problem != before) && !is_routine) log_status(source.status());
  }
  return true;
}

Status LocalSources::update(Source& source) {
  Result<Contents> contents = read(source);
  if (!contents) return contents.error();
  if (!contents->format_problem.empty()) return Error{contents->format_problem};
  std::swap(source.contents, *contents);
  Status built = build();
  if (!built) source.contents = std::move(*contents);
  return built;
}

Result<LocalSources::Contents> LocalSources::read(Source& source) const {
  Contents contents{.modified = source.watch.before_reading(source.path).modified()};
  // The DHCP server may start after us.
  if (source.kind == Kind::leases && access(source.path.c_str(), F_OK) != 0 && errno == ENOENT) {
    return Contents{};
  }
  const Status status = source.kind == Kind::zone    ? read_zone(source, contents)
                        : source.kind == Kind::hosts ? read_hosts(source, contents)
                                                     : read_lease_files(source, contents);
  if (!status) return status.error();
  return contents;
}

Status LocalSources::read_hosts(const Source& source, Contents& contents) const {
  bool has_leases = false;
  Status status =
      for_each_line(source.path, max_local_file_size, [&](std::string_view line, std::size_t at) {
        read_hosts_line(contents.hosts, line, at, settings_);
        if (contents.hosts.hosts.size() > 0 || has_leases) return;
        has_leases = detect_lease_format(line) > LeaseFormat::unknown;
      });
  if (contents.hosts.hosts.size() > 0) {
    return_free_memory();  // That of the list's growth, before the table is built.
    return status;
  }
  if (has_leases) {
    contents.format_problem = "it is a lease file; name it in local.lease-files";
  } else if (contents.hosts.unusable.count > 0) {
    contents.format_problem = "no line of it is ADDRESS NAME; check that it is a hosts file";
  }
  return status;
}

Status LocalSources::read_lease_files(Source& source, Contents& contents) const {
  Result<std::string> newest = read_text_file(source.path, max_local_file_size);
  if (!newest) return newest.error();
  const LeaseFormat format = detect_lease_format(*newest);
  if (format == LeaseFormat::unknown) {
    contents.format_problem =
        "its format is unknown; give a lease file of dnsmasq, odhcpd, Kea or ISC dhcpd";
  }
  std::vector<std::string> texts;
  // Kea's clean-up moves the leases to FILE.1, and joins that with FILE.2 into FILE.completed,
  // which then becomes FILE.2. FILE has only what has changed since.
  for (const char* suffix : {".2", ".1", ".completed"}) {
    const std::string path = source.path + suffix;
    if (format != LeaseFormat::kea || !source.watch.before_reading(path).modified()) continue;
    Result<std::string> older = read_text_file(path, max_local_file_size);
    if (!older) return older.error();
    texts.push_back(std::move(*older));
  }
  texts.push_back(std::move(*newest));
  contents.leases = read_leases(texts, settings_, wall_clock_now());
  return {};
}

Status LocalSources::read_zone(Source& source, Contents& contents) const {
  const Result<std::string> text = read_text_file(source.path, max_local_file_size);
  if (!text) return text.error();
  const MasterFileOptions options{.file_name = source.path,
                                  .origin = settings_.zones[source.zone_index].zone,
                                  .default_ttl = settings_.ttl};
  MasterFileParser parser(options, [&](const MasterEntry& entry) {
    const std::string_view path = entry.included_file.empty() ? source.path : entry.included_file;
    if (contents.records.empty() || contents.records.back().path != path)
      contents.records.push_back({std::string(path)});
    contents.records.back().records.push_back(entry.record);
  });
  parser.before_each_include([&](const std::string& path) { source.watch.before_reading(path); });
  parser.skip_invalid_service_records([&](const std::string& message) {
    UnusableLines& skipped = contents.skipped_records;
    if (skipped.count++ < max_unusable_shown) skipped.first.push_back(message);
  });
  return parser.add_whole_text(*text);
}

Status LocalSources::build() {
  LocalFiles files;
  files.zones.resize(settings_.zones.size());
  for (const Source& source : sources_) {
    if (source.kind == Kind::zone) files.zones[source.zone_index] = source.contents.records;
    if (source.kind == Kind::hosts) files.hosts.push_back(&source.contents.hosts);
    if (source.kind == Kind::leases) files.leases.push_back(&source.contents.leases);
  }
  Result<std::shared_ptr<const LocalData>> built = LocalData::build(settings_, files);
  if (!built) return built.error();
  data_ = std::move(*built);
  return {};
}

std::vector<SourceStatus> LocalSources::status() const {
  std::vector<SourceStatus> all;
  all.reserve(sources_.size());
  for (const Source& source : sources_) all.push_back(source.status());
  if (const UnusableLines& skipped = settings_.skipped_records; skipped.count > 0) {
    all.push_back({.name = "local.records",
                   .kind = "zone",
                   .source = settings_.records.path,
                   .entries = settings_.records.records.size(),
                   .updated = FileStamp::of(settings_.records.path).modified()});
    all.back().set_unusable(skipped);
  }
  return all;
}

SourceStatus LocalSources::Source::status() const {
  constexpr std::array<std::string_view, 3> kinds{"zone", "hosts", "leases"};
  SourceStatus status{.name = path,
                      .kind = kinds[static_cast<std::size_t>(kind)],
                      .source = path,
                      .entries = contents.hosts.hosts.size(),
                      .updated = contents.modified,
                      .problem = problem.empty() ? contents.format_problem : problem};
  for (const RecordFile& file : contents.records) status.entries += file.records.size();
  for (const Lease& lease : contents.leases.leases) status.entries += lease.name.is_root() ? 0 : 1;
  status.set_unusable(kind == Kind::leases ? contents.leases.unusable : contents.hosts.unusable);
  if (kind == Kind::zone) {
    status.unusable_lines = contents.skipped_records.count;
    status.first_unusable = contents.skipped_records.first;
  }
  if (problem.empty() && !contents.modified)
    status.problem = "there is no such file yet; check the path, or start the DHCP server";
  return status;
}

}  // namespace anamed
