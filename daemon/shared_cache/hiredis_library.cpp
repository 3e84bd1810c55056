#include "daemon/shared_cache/hiredis_library.h"

#include <mutex>
#include <optional>

#include "base/shared_library.h"

// The file must be of the version whose headers we were built with.
#define ANAMED_QUOTED(text) #text
#define ANAMED_HIREDIS_FILE(version) "libhiredis.so." ANAMED_QUOTED(version)

namespace anamed {
namespace {

constexpr const char* hiredis_file = ANAMED_HIREDIS_FILE(HIREDIS_SONAME);

std::optional<HiredisLibrary> open_hiredis() {
  SharedLibrary library(hiredis_file);
  HiredisLibrary hiredis{};
  library.bind(hiredis.format_command, "redisFormatCommandArgv");
  library.bind(hiredis.free_command, "redisFreeCommand");
  library.bind(hiredis.create_reader, "redisReaderCreate");
  library.bind(hiredis.free_reader, "redisReaderFree");
  library.bind(hiredis.feed, "redisReaderFeed");
  library.bind(hiredis.get_reply, "redisReaderGetReply");
  library.bind(hiredis.free_reply, "freeReplyObject");
  if (!library.is_whole()) return std::nullopt;
  return hiredis;
}

}  // namespace

Result<const HiredisLibrary*> HiredisLibrary::load() {
  static std::mutex mutex;
  static std::optional<HiredisLibrary> library;
  const std::lock_guard lock(mutex);
  if (!library) library = open_hiredis();
  if (!library) return Error{std::string(hiredis_file) + " cannot be loaded; install hiredis"};
  return &*library;
}

}  // namespace anamed
