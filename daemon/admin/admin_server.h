#pragma once

#include <thread>

#include "daemon/admin/routes.h"
#include "responder/reply_signal.h"

namespace anamed {

// What may need privileges: the port and the key.
struct AdminListener {
  static Result<AdminListener> open(const AdminSettings& settings);  // Empty without admin.listen.

  AdminSettings settings;
  Descriptor socket;
  PemIdentity identity;
};

// The status page, the metrics and the JSON API. No worker ever waits for any of it.
class AdminServer {
 public:
  // Null for an empty listener.
  static Result<std::unique_ptr<AdminServer>> start(Control& control, ReplySignal& replies,
                                                    AdminListener listener);

 private:
  AdminServer(Control& control, AdminListener listener);
  Status serve(PemIdentity identity);
  void run_maintenance(ReplySignal& replies, const std::stop_token& stop);
  void renew_certificate();

  AdminListener listener_;
  AdminRoutes routes_;
  std::unique_ptr<HttpServer> http_;
  std::jthread maintenance_;
};

}  // namespace anamed
