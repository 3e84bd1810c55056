#include "cache/journal.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "base/files.h"
#include "base/random.h"
#include "cache/file_check.h"

namespace anamed {
namespace {

constexpr std::uint64_t journal_slack = 1 << 20;
constexpr std::size_t changes_replayed_at_once = 64;

class JournalFile {
 public:
  JournalFile(const std::string& path, int flags)
      : descriptor_(open(path.c_str(), flags | O_CLOEXEC, 0600)) {}
  JournalFile(const JournalFile&) = delete;
  ~JournalFile() {
    if (descriptor_ >= 0) close(descriptor_);
  }

  int get() const { return descriptor_; }
  std::uint64_t size() const {
    struct stat file{};
    return fstat(descriptor_, &file) == 0 ? static_cast<std::uint64_t>(file.st_size) : 0;
  }

 private:
  int descriptor_;
};

// The points that reached the disk whole. Empty if the file is damaged.
std::vector<PointHeader> whole_points(const JournalFile& file) {
  std::vector<PointHeader> points;
  const auto header_at = [&](std::uint64_t offset) {
    const std::optional<PointHeader> header = PointHeader::read(file.get(), offset);
    const bool is_ours = header && (offset == 0 || header->journal_id == points[0].journal_id);
    return is_ours ? header : std::nullopt;
  };
  std::uint64_t end = 0;
  while (const std::optional<PointHeader> header = header_at(end)) {
    if (!read_point(file.get(), *header, [](std::string_view, ByteView) {})) break;
    points.push_back(*header);
    end = header->end();
  }
  if (points.empty()) return {};
  // A point is begun only once the one before it is synced, so a cut tears none but the last.
  const std::uint64_t size = file.size();
  for (end += journal_block_size; end < size; end += journal_block_size) {
    if (header_at(end)) return {};
  }
  return points;
}

}  // namespace

Journal::LastRun Journal::begin_run() {
  unlink((path_ + ".new").c_str());
  const JournalFile file(path_, O_RDWR);
  const std::optional<PointHeader> first = PointHeader::read(file.get(), 0);
  if (!first) {
    discard();
    return LastRun::unknown;
  }
  const std::uint64_t last_block = (file.size() - 1) / journal_block_size * journal_block_size;
  const std::optional<PointHeader> last = PointHeader::read(file.get(), last_block);
  if (!last || last->journal_id != first->journal_id || !last->marks_clean_stop) {
    return LastRun::cut_short;
  }
  if (ftruncate(file.get(), static_cast<off_t>(last_block)) != 0 || fsync(file.get()) != 0) {
    discard();
    return LastRun::unknown;
  }
  id_ = first->journal_id;
  end_ = last_block;
  return LastRun::stopped_cleanly;
}

void Journal::end_run() {
  const JournalFile file(path_, O_WRONLY);
  if (end_ == 0 || file.size() != end_) return discard();
  PointWriter mark(file.get(), {.offset = end_, .journal_id = id_, .marks_clean_stop = true});
  mark.finish();  // If this fails, the next start replays the journal, which is as good.
}

DatabaseError Journal::replay(
    const std::function<DatabaseError(std::span<const Change>)>& apply) const {
  const JournalFile file(path_, O_RDONLY);
  const std::vector<PointHeader> points = whole_points(file);
  if (points.empty()) return {MDB_CORRUPTED};
  DatabaseError error;
  std::vector<Change> changes;
  const auto take = [&](std::string_view key, ByteView value) {
    if (error) return;
    changes.push_back({std::string(key), Bytes(value.begin(), value.end())});
    if (changes.size() < changes_replayed_at_once) return;
    error = apply(changes);
    changes.clear();
  };
  for (const PointHeader& point : points) {
    if (!read_point(file.get(), point, take)) return {MDB_CORRUPTED};
  }
  return error ? error : apply(changes);
}

DatabaseError Journal::make_point(const std::shared_ptr<Database>& database) {
  const JournalFile file(path_, O_WRONLY);
  // By the time that it is this long, about half of it has been superseded.
  const std::uint64_t longest =
      std::min(database->capacity(), 2 * database->used_bytes() + journal_slack);
  const bool can_append = is_of_this_run_ && !database->changed_keys().are_all() && end_ != 0 &&
                          end_ < longest && file.size() == end_;
  const DatabaseError error = can_append ? append(file.get(), database) : rewrite(database);
  if (error) {
    end_ = 0;
    return error;
  }
  database->changed_keys().clear();
  ++points_made_;
  return {};
}

DatabaseError Journal::append(int descriptor, const std::shared_ptr<Database>& database) {
  PointWriter point(descriptor, {.offset = end_, .journal_id = id_});
  Cursor cursor(database);
  const Cursor::Visit visit(cursor);  // This is the only thread that writes, so none is held up.
  for (const std::string& key : database->changed_keys().listed()) {
    point.add(key, cursor.seek(key) && cursor.key() == key ? cursor.value() : ByteView());
  }
  return database->is_damaged() ? DatabaseError{MDB_CORRUPTED} : finish(point);
}

DatabaseError Journal::rewrite(const std::shared_ptr<Database>& database) {
  const std::string new_path = path_ + ".new";
  const JournalFile file(new_path, O_WRONLY | O_CREAT | O_TRUNC);
  if (file.get() < 0) return {errno};
  id_ = random_u64();
  PointWriter point(file.get(), {.journal_id = id_});
  Cursor cursor(database);
  const Cursor::Visit visit(cursor);
  for (bool found = cursor.seek(header_key().successor()); found; found = cursor.next()) {
    point.add(cursor.key(), cursor.value());
  }
  DatabaseError error = database->is_damaged() ? DatabaseError{MDB_CORRUPTED} : finish(point);
  if (!error && std::rename(new_path.c_str(), path_.c_str()) != 0) error = {errno};
  if (error) {
    unlink(new_path.c_str());
    return error;
  }
  sync_folder_of(path_);
  is_of_this_run_ = true;
  return {};
}

DatabaseError Journal::finish(PointWriter& point) {
  if (const DatabaseError error = point.finish()) return error;
  end_ = point.header().end();
  bytes_written_ += end_ - point.header().offset;
  return {};
}

void Journal::discard() {
  end_ = 0;
  if (unlink(path_.c_str()) == 0) return sync_folder_of(path_);
  // The folder cannot be written, but the old points must still not bring back what was flushed.
  const JournalFile file(path_, O_WRONLY | O_TRUNC);
  if (file.get() >= 0) fsync(file.get());
}

}  // namespace anamed
