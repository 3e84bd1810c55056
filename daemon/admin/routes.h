#pragma once

#include <mutex>

#include "daemon/admin/history.h"
#include "daemon/admin/http_server.h"
#include "daemon/admin/settings.h"
#include "daemon/admin/sign_in.h"
#include "daemon/control/control.h"

namespace anamed {

// What the admin listener answers. Every call is thread-safe.
class AdminRoutes {
 public:
  AdminRoutes(Control& control, AdminSettings settings);

  HttpResponse respond(const HttpRequest& request);

  // The history rests while no query is answered. Call the first when one has been, and the second
  // after the time that the first gives.
  Duration open_history_period();
  void close_history_period();

 private:
  HttpResponse route(const HttpRequest& request);
  HttpResponse set_session(const HttpRequest& request, Ttl lifetime) const;
  HttpResponse report_health() const;
  HttpResponse report_history();
  void extend_history();  // With the lock held.
  HttpResponse export_queries(Json arguments);
  HttpResponse call_verb(std::string_view verb, const HttpRequest& request);

  Control& control_;
  const AdminSettings settings_;
  GuessLimiter guesses_;
  std::mutex history_lock_;
  History history_;
  bool is_period_open_ = false;
};

}  // namespace anamed
