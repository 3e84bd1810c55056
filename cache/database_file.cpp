#include "cache/database_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef STATX_SIZE  // Before 1.2.5, musl has neither statx nor its types.
#include <linux/stat.h>
#endif

#include <algorithm>

#include "base/files.h"
#include "base/log.h"
#include "cache/file_check.h"

namespace anamed {
namespace {

constexpr std::uint64_t spare_disk_bytes = 256 << 10;

std::string_view describe(FileState state) {
  switch (state) {
    case FileState::unknown_format:
      return "has a format that this version does not know";
    case FileState::cut_off:
      return "may be damaged, as the machine stopped while it was in use";
    default:
      return "is damaged";
  }
}

void log_discarded(const std::string& path, FileState state) {
  log_line(LogLevel::warning, "the cache file {} {}; it is set aside and the cache starts empty",
           path, describe(state));
}

DatabaseError write_header(Database& database, bool is_synced) {
  const std::array header{header_record(is_synced)};
  return database.apply(header);
}

DatabaseError copy_records(const std::shared_ptr<Database>& source, Database& target) {
  Cursor cursor(source);
  Key from = header_key().successor();
  while (target.used_bytes() < eviction_start(target.capacity())) {
    const std::vector<Change> records = cursor.read_batch(from, Key().end_of_prefix());
    if (records.empty()) break;
    const DatabaseError error = target.apply(records);
    if (error) return error.is_full() ? DatabaseError{} : error;
  }
  return {};
}

bool is_deleted(int descriptor) {
  struct stat file{};
  return fstat(descriptor, &file) != 0 || file.st_nlink == 0;
}

}  // namespace

DatabaseError remove_records(const std::shared_ptr<Database>& database, std::string_view prefix) {
  Cursor cursor(database);
  const Key until = Key(prefix).end_of_prefix();
  Key from(std::max(prefix, header_key().successor().view()));
  for (;;) {
    std::vector<Change> records = cursor.read_batch(from, until);
    if (records.empty()) return {database->is_damaged() ? MDB_CORRUPTED : 0};
    for (Change& record : records) record.value.clear();
    if (const DatabaseError error = database->apply(records)) return error;
  }
}

DatabaseFile::DatabaseFile(const CacheOptions& options, Evictor& evictor)
    : folder_(options.folder),
      path_(folder_ + "/cache.mdb"),
      capacity_(std::clamp(options.size, min_cache_size, max_cache_size)),
      evictor_(evictor),
      max_stale_at_start_(options.max_stale),
      journal_(folder_ + "/cache.journal"),
      keeps_journal_(options.sync_interval > 0s) {
  if (!folder_.empty() && lock_folder()) take_over_files();
  if (!database_) rebuild(nullptr);
  if (lock_ && !keeps_journal_) journal_.discard();
  if (keeps_journal_ && has_unsynced_changes()) {
    // After an upgrade the file has records and no journal, so its first point is due at once.
    const bool lacks_journal =
        database_ && database_->records() > 1 && access(journal_.path().c_str(), F_OK) != 0;
    unsynced_since_ = steady_clock_now() - (lacks_journal ? options.sync_interval : Duration{});
  }
  after_writing();
  bytes_written_ = 0;
}

DatabaseFile::~DatabaseFile() {
  if (is_on_disk_ && file_mark() != written_) return;
  const bool is_journal_current =
      keeps_journal_ && !(has_unsynced_changes() && journal_.make_point(database_));
  // The header must not say "synced" on the disk before all other pages are there.
  if (!is_on_disk_ || database_->sync() || write_header(*database_, true) || database_->sync()) {
    return;
  }
  is_journal_current ? journal_.end_run() : journal_.discard();
}

Status DatabaseFile::lock_folder() {
  if (lock_ && !is_deleted(fileno(lock_.get()))) return {};
  if (Status made = make_folders(folder_); !made) return made;
  lock_.reset(std::fopen((folder_ + "/cache.lock").c_str(), "ae"));
  if (!lock_) return Error{DatabaseError{errno}.text()};
  if (flock(fileno(lock_.get()), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    lock_.reset();
    return Error{"another process is using it"};
  }
  unlink((path_ + ".new").c_str());
  return {};
}

// After a run that was cut short, the file is trusted only if the machine has not restarted since.
// Any other may be a mix of old and new pages, and one of the old ones may hold a header that says
// "synced".
void DatabaseFile::take_over_files() {
  const Journal::LastRun last_run = journal_.begin_run();
  const FileState state = check_cache_file(path_);
  if (last_run == Journal::LastRun::cut_short && state != FileState::left_open) {
    return restore_from_journal();
  }
  if (state == FileState::closed || state == FileState::left_open) {
    return adopt_file(state == FileState::closed && last_run == Journal::LastRun::stopped_cleanly);
  }
  journal_.discard();
  if (state != FileState::absent) log_discarded(path_, state);
}

void DatabaseFile::adopt_file(bool is_as_journal) {
  struct stat file{};
  stat(path_.c_str(), &file);
  const auto size = static_cast<std::uint64_t>(file.st_size);
  const bool fits = size <= capacity_;
  const auto opened = Database::open(path_, fits ? capacity_ : size + size / 4);
  if (!opened) return;
  if (!fits) {              // An LMDB file never shrinks, so the records move to a new one.
    unlink(path_.c_str());  // Eviction is about to change it, while its header says "synced".
    sync_folder_of(path_);
    evict_to_fit(*opened);
    log_line(LogLevel::info, "the cache file {} is larger than cache.size; keeping what fits",
             path_);
    return rebuild(*opened);
  }
  database_ = *opened;
  is_on_disk_ = true;
  DatabaseError error = write_header(*database_, false);
  if (!error) error = database_->sync();
  if (error) return recover_from(error);
  if (is_as_journal) database_->changed_keys().clear();
}

DatabaseError DatabaseFile::evict_to_fit(const std::shared_ptr<Database>& database) {
  return evictor_.evict(
      {database, eviction_goal(capacity_), wall_clock_now(), max_stale_at_start_});
}

void DatabaseFile::restore_from_journal() {
  is_restoring_ = true;
  rebuild(nullptr);
  if (std::exchange(is_restoring_, false) && database_) {
    log_line(LogLevel::info,
             "the last run was cut short; the cache starts from its last durable point, with {} "
             "records",
             database_->records() - 1);
  }
}

DatabaseError DatabaseFile::replay_journal(const std::shared_ptr<Database>& target) {
  const DatabaseError error = journal_.replay([&](std::span<const Change> changes) {
    DatabaseError failure;
    while (!failure && !changes.empty()) {
      const std::size_t count = std::min(changes.size(), target->batch_size());
      if (target->used_bytes() > eviction_start(capacity_)) failure = evict_to_fit(target);
      if (!failure) failure = target->apply(changes.first(count));
      changes = changes.subspan(count);
    }
    return failure;
  });
  if (!error.is_damage() && !error.is_full()) return error;
  is_restoring_ = false;
  journal_.discard();
  log_discarded(journal_.path(), FileState::damaged);
  return error;
}

bool DatabaseFile::has_unsynced_changes() const {
  return lock_ && database_ && !database_->changed_keys().is_empty();
}

std::optional<Duration> DatabaseFile::time_until_sync(Instant now, Duration interval) const {
  if (!unsynced_since_ || interval == 0s) return std::nullopt;
  return std::clamp(*unsynced_since_ + interval - now, Duration{}, interval);
}

void DatabaseFile::sync_if_due(Instant now, Duration interval, bool has_flushed) {
  if (std::exchange(keeps_journal_, interval > 0s) && !keeps_journal_ && lock_) {
    journal_.discard();
    journal_warning_.clear();
    if (database_) database_->changed_keys() = {};
  }
  if (!keeps_journal_ || !has_unsynced_changes()) {
    if (has_flushed && lock_ && !database_) journal_.discard();
    return unsynced_since_.reset();
  }
  if (!unsynced_since_) unsynced_since_ = now;
  if (!has_flushed && now - *unsynced_since_ < interval) return;
  const DatabaseError error = journal_.make_point(database_);
  unsynced_since_ = error ? std::optional(now) : std::nullopt;
  if (error && has_flushed) journal_.discard();  // Or else what was flushed could come back.
  std::string warning;
  if (error && !error.is_damage()) {  // Damage is dealt with before the next write.
    warning = fmt::format(
        "cannot make a durable point in {}: {}; a power cut would lose what the cache has learned; "
        "make room there, or set cache.sync-interval = \"0s\"",
        journal_.path(), error.text());
    if (warning != journal_warning_) log_line(LogLevel::warning, "{}", warning);
  }
  journal_warning_ = std::move(warning);
}

void DatabaseFile::before_writing(Instant now) {
  // Writing into pages that someone else has changed is not safe.
  if ((is_on_disk_ && file_mark() != written_) || (database_ && database_->is_damaged())) {
    recover_from({MDB_CORRUPTED});
  } else if (is_on_disk_ && is_deleted(database_->descriptor())) {
    log_line(LogLevel::warning, "the cache file {} was removed; writing it again", path_);
    rebuild(database_);
  } else if (!warning_.empty() && !next_try_) {
    next_try_ = now + disk_retry_interval;
  } else if (!warning_.empty() && now >= *next_try_) {
    next_try_ = now + disk_retry_interval;
    if (!database_) {
      rebuild(nullptr);
    } else {
      std::ignore = move_to_disk(std::shared_ptr(database_));
    }
  }
}

void DatabaseFile::after_writing() {
  if (!is_on_disk_) return;
  bytes_written_ += database_->take_bytes_written();
  if (file_mark() == written_) return;
  // A file's time advances in steps of some milliseconds, so another program's write just after
  // ours could leave it as it is. Once it is set back by a second, any write changes it.
  const std::array<timespec, 2> times{
      {{0, UTIME_OMIT}, {static_cast<time_t>(file_mark().seconds - 1), 0}}};
  futimens(database_->descriptor(), times.data());
  written_ = file_mark();
}

void DatabaseFile::recover_from(DatabaseError error) {
  if (error.is_damage()) {
    log_discarded(is_on_disk_ ? path_ : "in memory", FileState::damaged);
    rebuild(nullptr);
  } else if (error.is_full()) {
    log_line(LogLevel::info, "the cache ran out of pages before eviction freed any; compacting it");
    rebuild(database_);
  } else if (is_on_disk_) {
    // LMDB reports a short write as EIO.
    const DatabaseError cause = has_room_for(0) ? error : DatabaseError{ENOSPC};
    move_to_memory(std::shared_ptr(database_), cause.text());
  } else {
    rebuild(nullptr);
  }
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the source may be the one that is replaced.
void DatabaseFile::rebuild(std::shared_ptr<Database> source) {
  if (folder_.empty()) return move_to_memory(source, {});
  if (const Status moved = move_to_disk(source); !moved) {
    move_to_memory(source, moved.error().message);
  }
}

Status DatabaseFile::move_to_disk(const std::shared_ptr<Database>& source) {
  const bool had_lock = lock_ != nullptr;
  if (Status locked = lock_folder(); !locked) return locked;
  if (!had_lock) journal_.discard();  // It has missed every flush since the start.
  unlink(path_.c_str());
  if (!has_room_for(source ? source->used_bytes() : 0)) return Error{DatabaseError{ENOSPC}.text()};
  const std::string new_path = path_ + ".new";
  DatabaseError error = create(new_path, source);
  if (!error && rename(new_path.c_str(), path_.c_str()) != 0) error = {errno};
  if (error) {
    unlink(new_path.c_str());
    database_ = source;
    return Error{error.text()};
  }
  if (!warning_.empty()) log_line(LogLevel::info, "the cache is back in its file, {}", path_);
  is_on_disk_ = true;
  warning_.clear();
  next_try_.reset();
  after_writing();
  return {};
}

void DatabaseFile::move_to_memory(const std::shared_ptr<Database>& source, std::string_view cause) {
  if (lock_)
    unlink(path_.c_str());  // At the next start it would still hold what is flushed from now on.
  is_on_disk_ = false;
  database_.reset();
  const int memory = memfd_create("anamed-cache", MFD_CLOEXEC);
  DatabaseError error{memory < 0 ? errno : 0};
  if (!error) {
    error = create(fmt::format("/proc/self/fd/{}", memory), source);
    close(memory);
  }
  std::string warning;
  if (error) {
    warning = fmt::format(
        "the cache has neither a file nor memory ({}), so answers are slow; lower cache.size, and "
        "check that /proc is mounted and the state folder can be written",
        error.text());
  } else if (!cause.empty()) {
    warning = fmt::format(
        "cannot write the cache file {}: {}; the cache stays in memory until the folder can be "
        "written and has room",
        path_, cause);
  }
  if (!warning.empty() && warning != warning_) log_line(LogLevel::warning, "{}", warning);
  warning_ = std::move(warning);
}

DatabaseError DatabaseFile::create(const std::string& path,
                                   const std::shared_ptr<Database>& source) {
  const auto created = Database::open(path, capacity_);
  if (!created) return created.error();
  DatabaseError error = write_header(**created, false);
  if (!error && source) error = copy_records(source, **created);
  if (!error && is_restoring_) {
    error = replay_journal(*created);
    if (!is_restoring_) error = remove_records(*created, {});
  }
  if (!error) database_ = *created;
  return error;
}

bool DatabaseFile::has_room_for(std::uint64_t bytes) const {
  struct statvfs disk{};
  if (statvfs(folder_.c_str(), &disk) != 0 || disk.f_blocks == 0) return true;
  return std::uint64_t{disk.f_bavail} * disk.f_frsize >= bytes + spare_disk_bytes;
}

DatabaseFile::FileMark DatabaseFile::file_mark() const {
  struct statx file{};  // Under libfaketime, fstat's times would move with the clock.
  syscall(SYS_statx, database_->descriptor(), "", AT_EMPTY_PATH, STATX_SIZE | STATX_MTIME, &file);
  return {file.stx_size, file.stx_mtime.tv_sec, file.stx_mtime.tv_nsec};
}

}  // namespace anamed
