#include "daemon/sources/list_source.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>

#include "base/hash.h"
#include "base/text_file.h"
#include "daemon/sources/https_download.h"
#include "net/descriptor.h"
#include "policy/list_reader.h"

namespace anamed {
namespace {

Result<std::shared_ptr<const RuleSet>> read_list(const std::string& path,
                                                 const ListSettings& settings) {
  if (std::cmp_greater(FileStamp::of(path).size, settings.max_size)) {
    return Error{fmt::format("{} is larger than {} bytes; raise the list's max-size", path,
                             settings.max_size)};
  }
  ListReader reader(settings.subdomains);
  const Status status =
      for_each_line(path, settings.max_size,
                    [&](std::string_view line, std::size_t number) { reader.read(line, number); });
  if (!status) return status.error();
  std::shared_ptr<const RuleSet> rules = reader.finish();
  if (!settings.is_download()) return rules;
  if (reader.is_web_page()) return Error{"it is an HTML page, not a list; use the raw file's URL"};
  if (rules->size() == 0) return Error{"it is empty, or has no usable line; check the URL"};
  return rules;
}

}  // namespace

std::string saved_lists_folder(const std::string& state_folder) { return state_folder + "/lists"; }

ListSource::ListSource(ListSettings given, const std::string& state_folder)
    : settings(std::move(given)), path(settings.source) {
  if (!settings.is_download()) return;
  path = fmt::format("{}/v1-{:016x}.list", saved_lists_folder(state_folder),
                     stable_hash(as_bytes(settings.source)));
}

Status ListSource::read() {
  const FileStamp before = watch.before_reading(path);
  Result<std::shared_ptr<const RuleSet>> contents = read_list(path, settings);
  if (!contents) return contents.error();
  stamp = before;
  rules = std::move(*contents);
  return {};
}

Status ListSource::take_download(const std::string& from) {
  Result<std::shared_ptr<const RuleSet>> contents = read_list(from, settings);
  if (!contents) return contents.error();
  if (std::rename(from.c_str(), path.c_str()) != 0)
    return Error{fmt::format("cannot save {}: {}", path, describe_errno(errno))};
  stamp = FileStamp::of(path);
  rules = std::move(*contents);
  return {};
}

bool ListSource::take_rules_of(const ListSource& other) {
  if (!other.rules || other.path != path || other.settings.subdomains != settings.subdomains ||
      std::cmp_greater(other.stamp.size, settings.max_size) ||
      watch.before_reading(path) != other.stamp) {
    return false;
  }
  stamp = other.stamp;
  rules = other.rules;
  return true;
}

SourceStatus ListSource::status() const {
  const bool is_download = settings.is_download();
  SourceStatus status{
      .name = settings.name,
      .kind = settings.kind == ListSettings::Kind::allow ? "allowlist" : "blocklist",
      .source = is_download ? without_secrets(settings.source) : path,
      .updated = stamp.modified(),
      .problem = problem};
  status.is_overdue =
      is_download && status.updated && *status.updated + 2 * settings.refresh < wall_clock_now();
  if (!rules) return status;
  status.entries = rules->size();
  status.set_unusable(rules->unusable);
  return status;
}

}  // namespace anamed
