#include "daemon/sources/list_source.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>

#include "base/files.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/text_file.h"
#include "daemon/sources/https_download.h"
#include "net/descriptor.h"
#include "policy/list_reader.h"

namespace anamed {
namespace {

struct ListContents {
  std::shared_ptr<const RuleSet> rules;
  std::string flaw;  // Why it is not a list; empty if it is one.
  bool is_empty = false;
};

Result<ListContents> read_list(const std::string& path, const ListSettings& settings) {
  if (std::cmp_greater(FileStamp::of(path).size, settings.max_size)) {
    return Error{fmt::format("{} is larger than {} bytes; raise the list's max-size", path,
                             settings.max_size)};
  }
  ListReader reader(settings.subdomains);
  const Status status =
      for_each_line(path, settings.max_size,
                    [&](std::string_view line, std::size_t number) { reader.read(line, number); });
  if (!status) return status.error();
  ListContents contents{reader.finish()};
  if (reader.is_web_page()) {
    auto nothing = std::make_shared<RuleSet>();
    nothing->seal();
    return ListContents{nothing, "it is an HTML page, not a list; use the raw file's URL"};
  }
  if (contents.rules->size() > 0) return contents;
  const std::vector<std::string>& unusable = contents.rules->unusable.first;
  contents.is_empty = unusable.empty();
  contents.flaw = unusable.empty()
                      ? "it is empty, so it has no usable line"
                      : fmt::format("it has no usable line (line {})", unusable.front());
  return contents;
}

Status copy_with_time(const std::string& from, const std::string& to) {
  std::error_code error;
  std::filesystem::remove(to, error);
  std::filesystem::copy_file(from, to, error);
  if (!error)
    std::filesystem::last_write_time(to, std::filesystem::last_write_time(from, error), error);
  return error ? Error{error.message()} : Status();
}

// A power cut leaves the old file or the whole new one, and after this returns, the new one.
Status move_durably(const std::string& from, const std::string& to) {
  const Descriptor file(open(from.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file || fsync(file.get()) != 0 || std::rename(from.c_str(), to.c_str()) != 0)
    return Error{describe_errno(errno)};
  sync_folder_of(to);
  return {};
}

}  // namespace

std::string saved_lists_folder(const std::string& state_folder) { return state_folder + "/lists"; }

ListSource::ListSource(ListSettings given, const std::string& state_folder)
    : settings(std::move(given)),
      saved_path(fmt::format("{}/v1-{:016x}.list", saved_lists_folder(state_folder),
                             stable_hash(as_bytes(settings.source)))),
      path(settings.is_download() ? saved_path : settings.source) {}

Status ListSource::read() {
  const FileStamp before = watch.before_reading(path);
  Result<ListContents> contents = read_list(path, settings);
  if (!contents) return contents.error();
  if (settings.is_download() && !contents->flaw.empty()) return Error{contents->flaw};
  problem = contents->flaw;
  if (!problem.empty()) {
    // Whoever empties a file may mean it, so then a restart does not bring the old rules back.
    const bool is_empty = contents->is_empty;
    if (!has_rules() && !is_empty) read_saved_copy();
    if (has_rules()) {
      problem += is_empty ? "; the last good copy stays until the daemon is restarted"
                          : "; the last good copy stays";
      return {};
    }
  }
  stamp = before;
  rules = std::move(contents->rules);
  return {};
}

bool ListSource::has_rules() const { return rules && rules->size() > 0; }

void ListSource::read_saved_copy() {
  Result<ListContents> saved = read_list(saved_path, settings);
  if (!saved || !saved->flaw.empty()) return;
  stamp = FileStamp::of(saved_path);
  rules = std::move(saved->rules);
}

void ListSource::save_copy() const {
  const FileStamp saved = FileStamp::of(saved_path);
  if (!problem.empty() || !has_rules() ||
      (saved.size == stamp.size && saved.modified() == stamp.modified())) {
    return;
  }
  const std::string draft = saved_path + ".part";
  Status status = make_folders(std::filesystem::path(draft).parent_path());
  if (status) status = copy_with_time(path, draft);
  // A file that has changed since it was read may be no list any more.
  if (status && FileStamp::of(path) == stamp) status = move_durably(draft, saved_path);
  unlink(draft.c_str());
  if (!status) {
    log_line(LogLevel::warning, "cannot keep a copy of {} in {}: {}", path, saved_path,
             status.error().message);
  }
}

Status ListSource::take_download(const std::string& from) {
  Result<ListContents> contents = read_list(from, settings);
  if (!contents) return contents.error();
  if (!contents->flaw.empty()) return Error{contents->flaw};
  if (const Status moved = move_durably(from, path); !moved)
    return Error{fmt::format("cannot save {}: {}", path, moved.error().message)};
  stamp = FileStamp::of(path);
  rules = std::move(contents->rules);
  return {};
}

bool ListSource::take_rules_of(const ListSource& other) {
  if (!other.has_rules() || other.path != path ||
      other.settings.subdomains != settings.subdomains ||
      std::cmp_greater(other.stamp.size, settings.max_size)) {
    return false;
  }
  stamp = other.stamp;
  rules = other.rules;
  return watch.before_reading(path) == other.stamp;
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
  status.patterns = rules->pattern_count();
  status.set_unusable(rules->unusable);
  const bool allows = settings.kind == ListSettings::Kind::allow;
  status.set_lost_exceptions(allows ? rules->unusable : rules->lost_exceptions);
  return status;
}

}  // namespace anamed
