#pragma once

#include <atomic>
#include <list>
#include <thread>

#include "daemon/control/control.h"
#include "daemon/serve/state_folder.h"
#include "daemon/sources/file_notices.h"
#include "net/descriptor.h"

namespace anamed {

inline constexpr std::size_t max_control_connections = 32;  // More wait their turn.

// Serves the control socket, each connection on a thread of its own so that none delays another.
class ControlServer {
 public:
  // Idle without a listener.
  ControlServer(Control& control, StateFolder& folder, std::string folder_path,
                Descriptor listener);
  ControlServer(const ControlServer&) = delete;
  ~ControlServer();  // Finishes the requests that it has read.

 private:
  struct Connection {
    explicit Connection(Descriptor accepted) : socket(std::move(accepted)) {}

    Descriptor socket;
    std::atomic<bool> is_finished = false;
    std::jthread thread;
  };

  void accept_until_closed();
  void wait_for_client();
  void start_answering(Descriptor socket);

  Control& control_;
  StateFolder& folder_;
  const std::string folder_path_;
  FileNotices removals_;
  Descriptor listener_;
  std::atomic<bool> is_closing_ = false;
  std::list<Connection> connections_;
  std::thread thread_;
};

}  // namespace anamed
