#include "daemon/serve/state_folder.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <pwd.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <thread>

#include "base/files.h"
#include "daemon/config/server_config.h"

namespace anamed {
namespace {

constexpr const char* control_socket_name = "control.sock";
constexpr int control_backlog = 64;

// Calls bind or connect. A path too long for a socket address goes by way of the open folder.
int at_control_socket(int (*call)(int, const sockaddr*, socklen_t), const Descriptor& socket,
                      const std::string& folder_path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  std::string path = fmt::format("{}/{}", folder_path, control_socket_name);
  Descriptor folder;
  if (path.size() >= sizeof address.sun_path) {
    folder = Descriptor(::open(folder_path.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
    if (!folder) return errno;
    path = fmt::format("/proc/self/fd/{}/{}", folder.get(), control_socket_name);
  }
  path.copy(address.sun_path, path.size());
  return call(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0
             ? 0
             : errno;
}

Descriptor new_stream_socket() {
  return Descriptor(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
}

// Once a frozen daemon's backlog is full, connect would wait for ever. This makes it give EAGAIN.
Descriptor new_client_socket() {
  Descriptor client = new_stream_socket();
  const timeval limit{.tv_sec = control_patience.count()};
  setsockopt(client.get(), SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
  return client;
}

// A daemon that was just killed may hold the lock for a moment longer.
bool is_held_by_another(const Descriptor& folder) {
  for (int tries = 0; tries < 20; ++tries) {
    if (flock(folder.get(), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return false;
    std::this_thread::sleep_for(25ms);
  }
  return true;
}

}  // namespace

Result<StateFolder> StateFolder::open(const std::string& path, const std::string& user) {
  StateFolder state;
  state.path_ = path;
  const bool is_new = access(path.c_str(), F_OK) != 0;
  const Status made = make_folders(path, 0755);  // The user has to pass through those above.
  state.folder_ = Descriptor(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!state.folder_) {
    state.problem_ = made || !is_new ? describe_errno(errno) : "it is missing and cannot be made";
    return state;
  }
  if (is_held_by_another(state.folder_)) {
    return Error{fmt::format(
        "another anamed is already running with the state folder {}; stop it, or give this one "
        "its own server.state-dir",
        path)};
  }
  remove_unfinished_files(path);
  if (!is_new) return state;
  fchmod(state.folder_.get(), 0750);
  const passwd* account = user.empty() ? nullptr : getpwnam(user.c_str());
  if (account != nullptr && fchown(state.folder_.get(), account->pw_uid, account->pw_gid) != 0) {
    state.problem_ = describe_errno(errno);
  }
  return state;
}

Result<Descriptor> StateFolder::listen_for_control() const {
  std::string problem = problem_;
  if (problem.empty()) {
    unlinkat(folder_.get(), control_socket_name, 0);
    Descriptor listener = new_stream_socket();
    fchmod(listener.get(), 0660);  // Its file gets this mode, less the umask.
    int failure = at_control_socket(bind, listener, path_);
    if (failure == 0) {  // Nobody can connect before it listens.
      if (fchmodat(folder_.get(), control_socket_name, 0660, 0) == 0 &&
          listen(listener.get(), control_backlog) == 0) {
        return listener;
      }
      failure = errno;
    }
    // A socket that could not be removed is left from when the folder was writable.
    problem = failure == EADDRINUSE ? "it is read-only" : describe_errno(failure);
  }
  return Error{fmt::format(
      "cannot write to the state folder {} ({}), so nothing is kept across restarts and `anamed "
      "ctl` will not work; let the daemon's user write there, or change server.state-dir",
      path_, problem)};
}

Descriptor StateFolder::restore() {
  if (faccessat(folder_.get(), control_socket_name, F_OK, 0) == 0 || errno != ENOENT) return {};
  if (struct stat folder{}; fstat(folder_.get(), &folder) == 0 && folder.st_nlink == 0) {
    Result<StateFolder> again = open(path_, "");
    if (!again || !again->folder_) return {};
    *this = std::move(*again);
  }
  Result<Descriptor> listener = listen_for_control();
  return listener ? std::move(*listener) : Descriptor();
}

bool has_daemon(const std::string& state_folder) {
  const int failure = at_control_socket(connect, new_client_socket(), state_folder);
  return failure == 0 || failure == EAGAIN;
}

std::string folder_of_live_daemon() {
  std::string own = default_state_folder();
  if (has_daemon(own)) return own;
  const int failure = at_control_socket(connect, new_client_socket(), system_state_folder);
  if (failure == 0 || failure == EAGAIN || failure == EACCES) return system_state_folder;
  // Neither runs, but one may be starting.
  const bool has_own = access(own.c_str(), F_OK) == 0;
  return !has_own && access(system_state_folder, F_OK) == 0 ? system_state_folder : own;
}

std::string folder_to_ask(const Config& config) {
  const std::string& folder = config.server.state_folder;
  const bool means_system =
      folder == default_state_folder() && !has_daemon(folder) && has_daemon(system_state_folder);
  return means_system ? system_state_folder : folder;
}

Result<Descriptor> connect_for_control(const std::string& state_folder) {
  int failure = 0;
  for (int tries = 0; tries < 20; ++tries) {
    Descriptor connection = new_client_socket();
    failure = at_control_socket(connect, connection, state_folder);
    if (failure == 0) return connection;
    if (failure == EAGAIN) return unresponsive_daemon_error();
    if (failure != ENOENT && failure != ECONNREFUSED) break;
    std::this_thread::sleep_for(50ms);
  }
  return Error{fmt::format("cannot reach a daemon at {}/{}: {}; {}", state_folder,
                           control_socket_name, describe_errno(failure),
                           failure == EACCES
                               ? "run this as root, or as the daemon's user or group"
                               : "is it running? If so, give the same -c FILE as it has")};
}

Error unresponsive_daemon_error() {
  return {
      "the daemon does not respond, so it is frozen or still starting; try again, or restart it"};
}

}  // namespace anamed
