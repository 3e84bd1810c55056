#include "daemon/query_log/log_store.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>

#include "base/files.h"
#include "base/log.h"
#include "daemon/query_log/block_summary.h"
#include "net/descriptor.h"

namespace anamed {
namespace {

constexpr std::array sqlite_file_endings = {"-wal", "-shm", ""};
constexpr const char* damaged_log_ending = ".damaged";
constexpr Ttl longest_block_span = 6h;

}  // namespace

LogStore::LogStore(const std::string& folder)
    : path_(fmt::format("{}/{}", folder, query_log_file_name)) {}

void LogStore::set_bounds(Ttl keep, std::uint64_t size) {
  keep_ = keep;
  size_ = size;
}

std::size_t LogStore::block_size_limit() const {
  return static_cast<std::size_t>(std::min<std::uint64_t>(max_block_size, size_ / 16));
}

// The rest is for the journal, which holds a block and its pieces when that is sealed.
std::uint64_t LogStore::file_size_limit() const {
  return size_ - query_log_journal_size - 3 * block_size_limit();
}

bool LogStore::open() {
  if (file_ && !file_->is_still_at(path_)) {
    log_line(LogLevel::warning, "{} was removed; a new query log is begun", path_);
    close();
  }
  if (file_) return true;
  LogResult<> loaded = load();
  if (!loaded && loaded.error().is_damage) {
    set_aside(loaded.error().message);
    loaded = load();
  }
  if (!loaded) report({loaded.error().message});
  return file_ != nullptr;
}

LogResult<> LogStore::load() {
  LogResult<std::unique_ptr<LogFile>> file = LogFile::open(path_);
  if (!file) return file.error();
  LogResult<std::vector<BlockHeader>> headers = (*file)->read_headers();
  if (!headers) return headers.error();
  LogResult<LogBlock> pieces = (*file)->read_pieces();
  if (!pieces) return pieces.error();
  if (pieces->header.count == 0 && !headers->empty())
    pieces->header.first_id = headers->back().end_id();
  file_ = std::move(*file);
  sealed_ = std::move(*headers);
  open_block_ = OpenBlock(std::move(*pieces));
  return {};
}

void LogStore::close() {
  dropped_ += open_block_.unwritten_count();
  file_.reset();
  sealed_ = {};
  open_block_ = OpenBlock();
  problem_.clear();
}

Status LogStore::erase() {
  open_block_.drop_unwritten();
  close();
  damage_.clear();
  for (const std::string& database : {path_, path_ + damaged_log_ending}) {
    for (const char* ending : sqlite_file_endings) {
      if (unlink((database + ending).c_str()) == 0 || errno == ENOENT) continue;
      return Error{fmt::format("cannot remove {}{}: {}", database, ending, describe_errno(errno))};
    }
  }
  sync_folder_of(path_);  // Or a power cut could bring it back.
  return {};
}

void LogStore::set_aside(const std::string& why) {
  close();
  const std::string aside = path_ + damaged_log_ending;
  for (const char* ending : sqlite_file_endings) {
    unlink((aside + ending).c_str());
    std::rename((path_ + ending).c_str(), (aside + ending).c_str());
  }
  damage_ = fmt::format(
      "the query log was damaged ({}), so a new one is begun; the old one is set "
      "aside as {}, which you can delete",
      why, aside);
  log_line(LogLevel::warning, "{}", damage_);
}

Error LogStore::report(const LogFault& fault) {
  if (fault.is_damage) {
    set_aside(fault.message);
    return {damage_};
  }
  std::string problem =
      fmt::format("the query log is dropping queries: {}: {}", path_, fault.message);
  if (problem != problem_) log_line(LogLevel::warning, "{}", problem);
  problem_ = std::move(problem);
  return {problem_};
}

void LogStore::add(const AnsweredQuery& query, ByteView client) {
  const LogBlock& block = open_block_.block();
  // Blocks expire whole, so a short span keeps a query on disk only a little past its time.
  const Ttl span = std::min(keep_ / 8, longest_block_span);
  const bool is_too_long =
      query.time > block.header.earliest + span || query.time < block.header.latest - span - 1min;
  if (block.header.count >= max_block_rows || block.size() >= block_size_limit() ||
      (block.header.count > 0 && is_too_long)) {
    if (const LogResult<> sealed = seal(); !sealed) {
      close();  // Or each further query of this batch would wait for the disk again.
      report(sealed.error());
    }
  }
  if (file_) {
    open_block_.add(query, client);
  } else {
    ++dropped_;
  }
}

void LogStore::write() {
  if (!has_unwritten()) return;
  const LogBlock piece = open_block_.unwritten_piece();
  LogResult<> written = make_room_for(piece.size());
  if (written) written = file_->add_piece(piece);
  if (written) {
    open_block_.mark_written();
    problem_.clear();
    return;
  }
  dropped_ += open_block_.unwritten_count();
  open_block_.drop_unwritten();
  report(written.error());
}

LogResult<> LogStore::seal() {
  LogBlock block = open_block_.block();
  const std::optional<DecodedBlock> decoded = DecodedBlock::decode(open_block_.block());
  if (!decoded) return LogFault{"its newest block is malformed", true};
  block[Column::summary] = BlockSummary::encode(*decoded);
  if (LogResult<> made = make_room_for(block.size()); !made) return made;
  if (LogResult<> stored = file_->replace_pieces_with(block); !stored) return stored;
  sealed_.push_back(block.header);
  open_block_ = OpenBlock({.header = {.first_id = block.header.end_id()}});
  problem_.clear();
  return file_->tidy(file_size_limit());
}

LogResult<> LogStore::make_room_for(std::size_t bytes) {
  for (bool has_removed = false;; has_removed = true) {
    const LogResult<std::uint64_t> in_use = file_->bytes_in_use();
    if (!in_use) return in_use.error();
    if (sealed_.empty() || *in_use + bytes <= file_size_limit())
      return has_removed ? file_->tidy(file_size_limit()) : LogResult<>();
    if (LogResult<> removed = remove_oldest(); !removed) return removed;
  }
}

LogResult<> LogStore::remove_oldest() {
  LogResult<> removed = file_->remove_block(sealed_.front().first_id);
  if (removed) sealed_.erase(sealed_.begin());
  return removed;
}

void LogStore::expire(UnixTime now) {
  if (!file_) return;
  LogResult<> result = remove_expired(now);
  if (result) result = make_room_for(0);
  if (!result) report(result.error());
}

// After a step of the clock, an expired block can lie between others.
LogResult<> LogStore::remove_expired(UnixTime now) {
  const BlockHeader open_header = open_block_.block().header;
  const bool is_open_expired = open_header.count > 0 && open_header.latest < cutoff(now);
  if (is_open_expired) {
    if (LogResult<> removed = file_->replace_pieces_with({}); !removed) return removed;
    open_block_ = OpenBlock({.header = {.first_id = open_header.end_id()}});
  }
  LogResult<> result;
  const std::size_t count = std::erase_if(sealed_, [&](const BlockHeader& header) {
    if (header.latest >= cutoff(now) || !result) return false;
    result = file_->remove_block(header.first_id);
    return static_cast<bool>(result);
  });
  return result && (is_open_expired || count > 0) ? file_->tidy(file_size_limit()) : result;
}

LogUsage LogStore::usage() const {
  LogUsage usage{.dropped = dropped_, .problem = problem_.empty() ? damage_ : problem_};
  for (const BlockHeader& header : headers()) {
    usage.rows += header.count;
    usage.oldest = std::min(usage.oldest.value_or(header.earliest), header.earliest);
  }
  for (const char* ending : {"", "-wal"}) {
    struct stat status{};
    if (stat((path_ + ending).c_str(), &status) == 0)
      usage.bytes += static_cast<std::uint64_t>(status.st_size);
  }
  return usage;
}

std::vector<BlockHeader> LogStore::headers() const {
  std::vector<BlockHeader> all = sealed_;
  if (open_block_.block().header.count > 0) all.push_back(open_block_.block().header);
  return all;
}

bool LogStore::is_sealed(const BlockHeader& header) const {
  return header.first_id != open_block_.block().header.first_id;
}

LogResult<> LogStore::read(Column column, LogBlock& block) {
  if (is_sealed(block.header))
    return file_->read_column(block.header.first_id, column, block[column]);
  block[column] = open_block_.block()[column];
  return {};
}

}  // namespace anamed
