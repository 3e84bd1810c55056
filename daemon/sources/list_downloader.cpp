#include "daemon/sources/list_downloader.h"

#include <dirent.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "base/files.h"
#include "base/free_with.h"
#include "daemon/sources/https_download.h"

namespace anamed {
namespace {

// A copy from the future shows that a clock was wrong, so its age is unknown.
Ttl time_until_refresh(const ListSource& list) {
  const std::optional<UnixTime> saved = list.stamp.modified();
  const UnixTime now = wall_clock_now();
  return saved && *saved <= now ? std::max(*saved + list.settings.refresh - now, Ttl{}) : Ttl{};
}

}  // namespace

ListDownloader::ListDownloader(std::vector<ListSource> lists, std::string folder,
                               ResolveHost resolve, Report report)
    : folder_(std::move(folder)), resolve_(std::move(resolve)), report_(std::move(report)) {
  const Clock::time_point now = Clock::now();
  for (ListSource& list : lists) {
    const Clock::time_point due = now + time_until_refresh(list);
    jobs_.push_back({std::move(list), due});
  }
  thread_ = std::thread([this] { run(); });
}

ListDownloader::~ListDownloader() {
  alarm_.stop();
  thread_.join();
}

void ListDownloader::download_now() {
  is_wanted_now_ = true;
  alarm_.wake();
}

void ListDownloader::run() {
  for (Duration pause{}; alarm_.sleep(pause);) {
    if (is_wanted_now_.exchange(false)) {
      for (Job& job : jobs_) job.due = std::min(job.due, Clock::now());
    }
    Job& next = *std::ranges::min_element(jobs_, {}, &Job::due);
    const bool is_due = next.due <= Clock::now();
    if (is_due) attempt(next);
    pause = is_due ? Duration()
                   : std::min<Duration>(std::chrono::ceil<Duration>(next.due - Clock::now()), 1h);
  }
}

void ListDownloader::attempt(Job& job) {
  ListSource& list = job.list;
  const Status status = download(list);
  if (alarm_.is_stopped()) return;
  job.due =
      Clock::now() + (status ? list.settings.refresh : std::min(job.retry, list.settings.refresh));
  job.retry = status ? first_download_retry : std::min(2 * job.retry, longest_download_retry);
  list.problem =
      status ? ""
             : fmt::format("the download of {} failed: {}; {}",
                           without_secrets(list.settings.source), status.error().message,
                           list.rules ? "the last good copy stays" : "the list is not in force");
  report_(list);
}

Status ListDownloader::download(ListSource& list) {
  if (Status made = make_folders(folder_); !made) return made;
  const Download download{
      .url = list.settings.source,
      .ca_file = list.settings.ca_file,
      .max_size = list.settings.max_size,
      .path = list.path + ".part",
      .resolve = [this](const Name& host) { return wait_for_addresses(resolve_, host, alarm_); },
      .is_cancelled = alarm_.is_stopped()};
  Status status = download_over_https(download);
  if (status) status = list.take_download(download.path);
  if (!status) unlink(download.path.c_str());
  return status;
}

void remove_unused_copies(const std::string& folder, const std::vector<ListSource>& lists) {
  const Owned<DIR, closedir> entries(opendir(folder.c_str()));
  while (const dirent* entry = entries ? readdir(entries.get()) : nullptr) {
    const std::string_view name = entry->d_name;
    const std::string path = fmt::format("{}/{}", folder, name);
    const bool is_ours =
        name.starts_with("v1-") && (name.ends_with(".list") || name.ends_with(".list.part"));
    if (is_ours && std::ranges::count(lists, path, &ListSource::saved_path) == 0)
      unlink(path.c_str());
  }
}

}  // namespace anamed
