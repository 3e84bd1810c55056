#include "daemon/sqlite_library.h"

#include <mutex>
#include <optional>

#include "base/shared_library.h"

namespace anamed {
namespace {

std::optional<SqliteLibrary> open_sqlite() {
  SharedLibrary library("libsqlite3.so.0");
  SqliteLibrary sqlite{};
  library.bind(sqlite.open_v2, "sqlite3_open_v2");
  library.bind(sqlite.close, "sqlite3_close");
  library.bind(sqlite.busy_timeout, "sqlite3_busy_timeout");
  library.bind(sqlite.exec, "sqlite3_exec");
  library.bind(sqlite.errmsg, "sqlite3_errmsg");
  library.bind(sqlite.errcode, "sqlite3_errcode");
  library.bind(sqlite.prepare_v2, "sqlite3_prepare_v2");
  library.bind(sqlite.bind_int64, "sqlite3_bind_int64");
  library.bind(sqlite.bind_blob, "sqlite3_bind_blob");
  library.bind(sqlite.step, "sqlite3_step");
  library.bind(sqlite.finalize, "sqlite3_finalize");
  library.bind(sqlite.column_name, "sqlite3_column_name");
  library.bind(sqlite.column_int64, "sqlite3_column_int64");
  library.bind(sqlite.column_blob, "sqlite3_column_blob");
  library.bind(sqlite.column_text, "sqlite3_column_text");
  library.bind(sqlite.column_bytes, "sqlite3_column_bytes");
  library.bind(sqlite.deserialize, "sqlite3_deserialize");
  if (!library.is_whole()) return std::nullopt;
  return sqlite;
}

}  // namespace

Result<const SqliteLibrary*> SqliteLibrary::load() {
  static std::mutex mutex;
  static std::optional<SqliteLibrary> library;
  const std::lock_guard lock(mutex);
  if (!library) library = open_sqlite();
  if (!library) return Error{"libsqlite3.so.0 cannot be loaded; install the package libsqlite3-0"};
  return &*library;
}

}  // namespace anamed
