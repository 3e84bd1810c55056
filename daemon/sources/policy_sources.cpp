#include "daemon/sources/policy_sources.h"

#include <poll.h>

#include <algorithm>
#include <mutex>

#include "base/log.h"
#include "base/memory.h"
#include "daemon/sources/file_notices.h"
#include "daemon/sources/list_downloader.h"
#include "daemon/sources/local_sources.h"
#include "policy/filter.h"

namespace anamed {
namespace {

// Workers keep the old policy until their questions end.
constexpr Duration time_until_memory_is_free = 12s;

const char* outcome_of_failure(const ListSource& list) {
  return list.has_rules() ? "; the last good copy stays" : "; the list is not in force";
}

// Whether each list that has hours applies now.
std::vector<bool> lists_within_hours(const BlockingSettings& blocking, unsigned minute) {
  std::vector<bool> within;
  for (const ClientGroup& group : blocking.groups) {
    for (const auto& [list, hours] : group.hours) within.push_back(hours.contains(minute));
  }
  return within;
}

}  // namespace

// The watcher and the downloader read into copies of their own, and hand in the result.
class PolicySources::State {
 public:
  State(PolicySettings settings, std::string state_folder)
      : state_folder_(std::move(state_folder)),
        local_sources_(std::move(settings.local)),
        blocking_(std::move(settings.blocking)) {}

  ~State() {
    downloader_.reset();
    alarm_.stop();
    if (watcher_.joinable()) watcher_.join();
  }

  Status load(const State* previous, Strictness strictness) {
    const auto may_lack = [&](const std::string& path) {
      return strictness == Strictness::lenient || (previous != nullptr && previous->lacks(path));
    };
    if (Status loaded = local_sources_.load(may_lack); !loaded) return loaded;
    take_local_data();
    for (const ListSettings& settings : blocking_.lists) {
      ListSource& list = lists_.emplace_back(settings, state_folder_);
      if (!settings.is_enabled) continue;
      if (previous != nullptr && previous->share_rules_with(list)) continue;
      if (settings.is_download() && !FileStamp::of(list.path).modified()) continue;
      const Status read = list.read();
      if (read) continue;
      if (!settings.is_download() && !may_lack(list.path)) return read.error();
      list.problem = settings.is_download() ? "the saved copy is unusable: " + read.error().message
                                            : read.error().message + outcome_of_failure(list);
    }
    make_filter();
    return {};
  }

  void start(Hooks hooks) {
    for (const SourceStatus& source : status()) log_status(source);
    const std::lock_guard lock(mutex_);
    hooks_ = std::move(hooks);
    const std::string folder = saved_lists_folder(state_folder_);
    remove_unused_copies(folder, lists_);
    std::vector<ListSource> files;
    std::vector<ListSource> downloads;
    for (const ListSource& list : lists_) {
      if (list.settings.is_enabled)
        (list.settings.is_download() ? downloads : files).push_back(list);
    }
    if (!downloads.empty()) {
      downloader_ =
          std::make_unique<ListDownloader>(std::move(downloads), folder, hooks_.resolve,
                                           [this](const ListSource& list) { take(list); });
    }
    if (!lists_.empty() || local_sources_.has_files())
      watcher_ = std::thread(&State::watch, this, std::move(files));
  }

  std::shared_ptr<const Policy> policy() const {
    const std::lock_guard lock(mutex_);
    return std::make_shared<const Policy>(local_, filter_);
  }

  std::vector<SourceStatus> status() const {
    const std::lock_guard lock(mutex_);
    std::vector<SourceStatus> all;
    all.reserve(lists_.size() + local_status_.size());
    for (const ListSource& list : lists_) all.push_back(list.status());
    all.insert(all.end(), local_status_.begin(), local_status_.end());
    return all;
  }

  void set_rules_and_groups(BlockingSettings blocking) {
    const std::lock_guard lock(mutex_);
    blocking_ = std::move(blocking);
    make_filter();
  }

  void download_now() {
    const std::lock_guard lock(mutex_);
    if (downloader_) downloader_->download_now();
  }

  void look_at_clock() {
    alarm_.wake();
    const std::lock_guard lock(mutex_);
    if (downloader_) downloader_->look_at_clock();
  }

 private:
  bool lacks(const std::string& path) const {
    return std::ranges::any_of(status(), [&](const SourceStatus& source) {
      return source.source == path && !source.updated && !source.problem.empty();
    });
  }

  bool share_rules_with(ListSource& list) const {
    const std::lock_guard lock(mutex_);
    return std::ranges::any_of(lists_,
                               [&](const ListSource& own) { return list.take_rules_of(own); });
  }

  void watch(std::vector<ListSource> files) {
    pthread_setname_np(pthread_self(), "anamed-files");
    for (const ListSource& list : files) list.save_copy();
    std::vector<const FileWatch*> watches = local_sources_.watches();
    for (const ListSource& list : files) watches.push_back(&list.watch);
    FileNotices notices;
    while (!alarm_.is_stopped()) {
      const std::vector<std::string> paths = paths_of(watches);
      notices.watch(paths);
      take_changes(files);
      const Instant looked = steady_clock_now();
      const Duration rest = std::min(time_until_due(), return_memory_if_due(looked));
      // A zone file may have come to include another, which has yet to be watched.
      if (std::ranges::none_of(watches, &FileWatch::is_changing) && paths_of(watches) == paths) {
        alarm_.sleep(notices.longest_wait(rest), notices.descriptor(), POLLIN);
      }
      // A writer gets time to go on, and a busy folder cannot keep this thread busy.
      const Duration early = looked + watch_interval - steady_clock_now();
      if (early > 0s) alarm_.sleep(std::min(early, watch_interval));
    }
  }

  static std::vector<std::string> paths_of(const std::vector<const FileWatch*>& watches) {
    std::vector<std::string> paths;
    for (const FileWatch* each : watches) each->add_paths_to(paths);
    return paths;
  }

  void take_changes(std::vector<ListSource>& files) {
    if (local_sources_.poll() && take_local_data()) publish();
    if (follow_hours()) publish();
    for (ListSource& list : files) {
      if (!list.watch.has_changed()) continue;
      const Status read = list.read();
      if (!read) list.problem = read.error().message + outcome_of_failure(list);
      take(list);
      list.save_copy();
    }
  }

  // Lists' hours begin and end at whole minutes.
  Duration time_until_due() const {
    const auto now = std::chrono::floor<Duration>(std::chrono::system_clock::now());
    const Duration rest_of_minute = 1min - now.time_since_epoch() % 1min;
    const std::optional<UnixTime> expiry = local_sources_.next_lease_expiry();
    const bool expires_sooner = expiry && *expiry < wall_clock_now() + 1min;
    return expires_sooner ? std::min(rest_of_minute, *expiry - now) : rest_of_minute;
  }

  // Gives how soon to call it again.
  Duration return_memory_if_due(Instant now) {
    if (has_published_.exchange(false) && !std::exchange(owes_last_return_, true)) {
      next_memory_return_ = now + time_until_memory_is_free / 2;
    } else if (next_memory_return_ && *next_memory_return_ <= now) {
      return_free_memory();
      next_memory_return_.reset();
      if (std::exchange(owes_last_return_, false)) {
        next_memory_return_ = now + time_until_memory_is_free / 2;
      }
    }
    return next_memory_return_ ? *next_memory_return_ - now : Duration::max();
  }

  bool follow_hours() {
    const std::lock_guard lock(mutex_);
    if (within_hours_.empty() ||
        within_hours_ == lists_within_hours(blocking_, minute_of_week(wall_clock_now()))) {
      return false;
    }
    make_filter();
    return true;
  }

  bool take_local_data() {
    const std::lock_guard lock(mutex_);
    local_status_ = local_sources_.status();
    return std::exchange(local_, local_sources_.data()) != local_sources_.data();
  }

  void take(const ListSource& list) {
    {
      const std::lock_guard lock(mutex_);
      for (ListSource& own : lists_) {
        if (own.settings.name == list.settings.name) own = list;
      }
      make_filter();
    }
    if (list.problem.empty()) publish();
    log_status(list.status());
  }

  void make_filter() {
    std::vector<std::shared_ptr<const RuleSet>> rules;
    rules.reserve(lists_.size());
    for (const ListSource& list : lists_) rules.push_back(list.rules);
    const unsigned minute = blocking_.groups.empty() ? 0 : minute_of_week(wall_clock_now());
    within_hours_ = lists_within_hours(blocking_, minute);
    filter_ = std::make_shared<const Filter>(blocking_, rules, minute);
  }

  // In order, so that the newest policy is the last one published.
  void publish() {
    const std::lock_guard publishing(publish_mutex_);
    if (hooks_.publish) hooks_.publish(policy());
    has_published_ = true;
    alarm_.wake();
  }

  const std::string state_folder_;
  LocalSources local_sources_;  // The watcher's, once it runs.
  Hooks hooks_;
  Alarm alarm_;
  std::mutex publish_mutex_;
  std::atomic<bool> has_published_ = true;
  std::optional<Instant> next_memory_return_;  // These two are the watcher's.
  bool owes_last_return_ = false;

  mutable std::mutex mutex_;  // For all below. Never held while a list is read.
  std::vector<ListSource> lists_;
  std::vector<SourceStatus> local_status_;
  BlockingSettings blocking_;
  std::vector<bool> within_hours_;  // As filter_ has it.
  std::shared_ptr<const LocalData> local_;
  std::shared_ptr<const Filter> filter_;
  std::unique_ptr<ListDownloader> downloader_;
  std::thread watcher_;
};

PolicySources::PolicySources(std::unique_ptr<State> state) : state_(std::move(state)) {}
PolicySources::~PolicySources() = default;

Result<std::unique_ptr<PolicySources>> PolicySources::load(PolicySettings settings,
                                                           std::string state_folder,
                                                           const PolicySources* previous,
                                                           Strictness strictness) {
  auto state = std::make_unique<State>(std::move(settings), std::move(state_folder));
  const Status loaded =
      state->load(previous != nullptr ? previous->state_.get() : nullptr, strictness);
  if (!loaded) return loaded.error();
  return std::unique_ptr<PolicySources>(new PolicySources(std::move(state)));
}

void PolicySources::start(Hooks hooks) { state_->start(std::move(hooks)); }
std::shared_ptr<const Policy> PolicySources::policy() const { return state_->policy(); }
std::vector<SourceStatus> PolicySources::status() const { return state_->status(); }
void PolicySources::look_at_clock() { state_->look_at_clock(); }

void PolicySources::download_now() { state_->download_now(); }

void PolicySources::set_rules_and_groups(BlockingSettings blocking) {
  state_->set_rules_and_groups(std::move(blocking));
}

std::vector<std::string> PolicySources::warnings() const {
  std::vector<std::string> all;
  for (const SourceStatus& source : status())
    std::ranges::move(source.warnings(), std::back_inserter(all));
  return all;
}

}  // namespace anamed
