#include "daemon/admin/admin_server.h"

#include <poll.h>

#include <stop_token>

#include "base/log.h"
#include "base/text_file.h"
#include "daemon/serve/certificate_watch.h"
#include "daemon/sources/alarm.h"

namespace anamed {
namespace {

constexpr std::size_t max_admin_pem_size = 1 << 20;
constexpr Duration longest_admin_rest = 5min;

Result<PemIdentity> read_pem_identity(const AdminSettings& settings) {
  if (settings.certificate_file.empty()) return PemIdentity{};
  Result<std::string> certificates = read_text_file(settings.certificate_file, max_admin_pem_size);
  if (!certificates) return certificates.error();
  Result<std::string> key = read_text_file(settings.key_file, max_admin_pem_size);
  if (!key) return key.error();
  return PemIdentity{std::move(*certificates), std::move(*key)};
}

}  // namespace

Result<AdminListener> AdminListener::open(const AdminSettings& settings) {
  if (!settings.listen) return AdminListener{};
  Result<PemIdentity> identity = read_pem_identity(settings);
  if (!identity) return identity.error();
  auto sockets = bind_listen_sockets({{*settings.listen, ListenProtocol::https}}, 1);
  if (!sockets) return Error{"admin.listen: " + sockets.error().message};
  return AdminListener{settings, std::move(sockets->front().front().descriptor),
                       std::move(*identity)};
}

AdminServer::AdminServer(Control& control, AdminListener listener)
    : listener_(std::move(listener)), routes_(control, listener_.settings) {}

Result<std::unique_ptr<AdminServer>> AdminServer::start(Control& control, ReplySignal& replies,
                                                        AdminListener listener) {
  if (!listener.socket) return std::unique_ptr<AdminServer>();
  std::unique_ptr<AdminServer> server(new AdminServer(control, std::move(listener)));
  if (const Status served = server->serve(server->listener_.identity); !served) {
    return served.error();
  }
  server->maintenance_ =
      std::jthread(std::bind_front(&AdminServer::run_maintenance, server.get(), std::ref(replies)));
  const AdminSettings& settings = server->listener_.settings;
  log_line(LogLevel::info, "the status page is at {}://{}/",
           settings.certificate_file.empty() ? "http" : "https", settings.listen->to_string());
  return server;
}

// Connections that come between two servers wait in the socket's queue.
Status AdminServer::serve(PemIdentity identity) {
  http_.reset();
  auto http = HttpServer::start(listener_.socket, identity,
                                std::bind_front(&AdminRoutes::respond, &routes_));
  if (!http) return http.error();
  http_ = std::move(*http);
  listener_.identity = std::move(identity);
  return {};
}

void AdminServer::run_maintenance(ReplySignal& replies, const std::stop_token& stop) {
  const ServerSettings files{.certificate_file = listener_.settings.certificate_file,
                             .key_file = listener_.settings.key_file};
  CertificateWatch watch(files);
  Alarm alarm;
  const std::stop_callback on_stop(stop, [&] { alarm.stop(); });
  std::atomic<bool> has_replied = false;
  const auto await_reply = [&] {
    has_replied = false;
    replies.call_at_next_reply([&] {
      has_replied = true;
      alarm.wake();
    });
  };
  await_reply();
  FileNotices notices;
  constexpr Instant no_period = Instant::max();
  Instant period_end = no_period;
  while (!alarm.is_stopped()) {
    watch_certificate(files, notices);
    if (watch.load_if_changed(files)) renew_certificate();
    if (period_end <= steady_clock_now()) {
      period_end = no_period;
      await_reply();
      routes_.close_history_period();
    }
    if (has_replied && period_end == no_period) {
      const Duration rest_of_period = routes_.open_history_period();
      period_end = steady_clock_now() + rest_of_period;
    }
    const Duration rest =
        period_end == no_period ? longest_admin_rest : period_end - steady_clock_now();
    alarm.sleep(notices.longest_wait(rest), notices.descriptor(), POLLIN);
    if (pollfd notice{notices.descriptor(), POLLIN, 0}; poll(&notice, 1, 0) > 0) {
      alarm.sleep(certificate_settling_time);
    }
  }
  replies.call_at_next_reply({});
}

void AdminServer::renew_certificate() {
  Result<PemIdentity> identity = read_pem_identity(listener_.settings);
  const Status served = identity ? serve(std::move(*identity)) : identity.error();
  if (served) return;
  log_line(LogLevel::warning, "the status page keeps its certificate: {}", served.error().message);
  if (const Status restored = serve(listener_.identity); !restored) {
    log_line(LogLevel::error, "{}", restored.error().message);
  }
}

}  // namespace anamed
