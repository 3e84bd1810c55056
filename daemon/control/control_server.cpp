#include "daemon/control/control_server.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>

#include "base/log.h"
#include "daemon/control/control_protocol.h"

namespace anamed {
namespace {

constexpr Duration socket_check_interval = 5min;
constexpr int removal_time_ms = 1000;  // `rm -r` would fail if the socket came back sooner.

}  // namespace

ControlServer::ControlServer(Control& control, StateFolder& folder, std::string folder_path,
                             Descriptor listener)
    : control_(control),
      folder_(folder),
      folder_path_(std::move(folder_path)),
      listener_(std::move(listener)) {
  if (listener_) thread_ = std::thread([this] { accept_until_closed(); });
}

ControlServer::~ControlServer() {
  if (!listener_) return;
  is_closing_ = true;
  shutdown(listener_.get(), SHUT_RDWR);
  thread_.join();
  for (const Connection& connection : connections_) shutdown(connection.socket.get(), SHUT_RD);
}

// Whoever empties the state folder to be rid of the cache removes the socket too.
void ControlServer::wait_for_client() {
  while (!is_closing_) {
    removals_.watch({folder_path_}, FileNotices::Changes::removal_from_folder);
    if (const Descriptor restored = folder_.restore()) {
      dup3(restored.get(), listener_.get(), O_CLOEXEC);
      log_line(LogLevel::warning, "the control socket was removed, and has been made again");
    }
    std::array<pollfd, 2> wanted{
        {{listener_.get(), POLLIN, 0}, {removals_.descriptor(), POLLIN, 0}}};
    const auto wait = static_cast<int>(removals_.longest_wait(socket_check_interval) / 1ms);
    if (poll(wanted.data(), wanted.size(), wait) > 0 && poll(wanted.data(), 1, removal_time_ms) > 0)
      return;
  }
}

void ControlServer::accept_until_closed() {
  for (wait_for_client(); !is_closing_; wait_for_client()) {
    Descriptor socket(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    if (!socket && errno == EINVAL) return;
    std::erase_if(connections_, [](const Connection& each) { return each.is_finished.load(); });
    if (socket) {
      start_answering(std::move(socket));
    } else {
      std::this_thread::sleep_for(100ms);  // Descriptors have run out.
    }
    if (connections_.size() >= max_control_connections) connections_.pop_front();  // Waits for it.
  }
}

void ControlServer::start_answering(Descriptor socket) {
  Connection& connection = connections_.emplace_back(std::move(socket));
  try {
    connection.thread = std::jthread([this, &connection] {
      answer_control_request(control_, connection.socket);
      shutdown(connection.socket.get(), SHUT_RDWR);
      connection.is_finished = true;
    });
  } catch (const std::system_error& error) {
    log_line(LogLevel::warning, "cannot start a thread for a control request: {}", error.what());
    connections_.pop_back();
  }
}

}  // namespace anamed
