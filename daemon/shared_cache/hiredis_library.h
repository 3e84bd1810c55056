#pragma once

#include <hiredis/hiredis.h>

#include "base/result.h"

namespace anamed {

// hiredis writes the commands and reads the replies. The connection is our own, as the version in
// Debian 12 has no TLS. It is loaded only when there is a shared cache.
struct HiredisLibrary {
  static Result<const HiredisLibrary*> load();

  decltype(&redisFormatCommandArgv) format_command;
  decltype(&redisFreeCommand) free_command;
  decltype(&redisReaderCreate) create_reader;
  decltype(&redisReaderFree) free_reader;
  decltype(&redisReaderFeed) feed;
  decltype(&redisReaderGetReply) get_reply;
  decltype(&freeReplyObject) free_reply;
};

}  // namespace anamed
