#pragma once

#include <string>

#include "base/result.h"
#include "base/time.h"
#include "net/descriptor.h"

namespace anamed {

struct Config;

// For a daemon to accept a connection, or to give some sign of life on one.
inline constexpr Ttl control_patience = 5s;

// A daemon's hold on its state folder, which keeps any other daemon out.
class StateFolder {
 public:
  // Makes a missing folder, for `user` if one is named. Only another daemon's hold is an error.
  static Result<StateFolder> open(const std::string& path, const std::string& user);

  // A socket for the daemon's user and group only. The error says what the daemon must do without.
  Result<Descriptor> listen_for_control() const;

  // If the socket's file or the whole folder has been removed, makes and holds them again and gives
  // the new socket. Otherwise, or if that fails, gives none.
  Descriptor restore();

 private:
  std::string path_;
  Descriptor folder_;
  std::string problem_;  // Why there is no descriptor.
};

bool has_daemon(const std::string& state_folder);  // One that this user may ask.

// Where to look for the daemon if the configuration names no state folder: in this user's own if a
// daemon runs there, and otherwise in the system's if one does or may.
std::string folder_of_live_daemon();

// The state folder of the daemon that runs with this configuration, or would.
std::string folder_to_ask(const Config& config);

// Waits a moment for a daemon that is just starting.
Result<Descriptor> connect_for_control(const std::string& state_folder);

Error unresponsive_daemon_error();

}  // namespace anamed
