#include <unistd.h>

#include <csignal>
#include <tuple>

#include "base/log_queue.h"
#include "daemon/admin/admin_server.h"
#include "daemon/commands/commands.h"
#include "daemon/control/control_server.h"
#include "daemon/serve/privileges.h"
#include "daemon/serve/service.h"
#include "daemon/serve/service_manager.h"
#include "daemon/serve/state_folder.h"
#include "daemon/serve/usable_cores.h"
#include "daemon/stored/overlay.h"
#include "daemon/version.h"
#include "validator/public_key.h"

namespace anamed {
namespace {

// Held back from every thread until the main one asks, so that none can end a start-up.
sigset_t block_control_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGHUP, SIGINT, SIGTERM}) sigaddset(&signals, number);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A closed log pipe and a file past its size limit are to be errors, not the end.
  for (const int number : {SIGPIPE, SIGXFSZ}) std::signal(number, SIG_IGN);
  return signals;
}

void log_listeners(const ListenSockets& sockets, std::size_t threads) {
  std::string places;
  for (const ListenSocket& socket : sockets) {
    if (socket.transport == ClientTransport::tcp) continue;
    places += (places.empty() ? "" : ", ") + socket.endpoint.to_string();
    if (socket.transport != ClientTransport::udp) {
      places += fmt::format(" ({})", socket.is_plain_http ? "http" : to_string(socket.transport));
    }
  }
  log_line(LogLevel::info, "anamed {} is listening on {} with {} thread{}", version(), places,
           threads, threads == 1 ? "" : "s");
}

// The balancer gets time to notice. Another signal ends that at once.
void drain_before_stopping(Service& service, const sigset_t& signals) {
  const Duration time = service.drain_before_stopping();
  if (time == 0s) return;
  log_line(LogLevel::info, "draining");
  service.thread().loop().post([&] { service.set_draining(true); });
  const timespec length{.tv_sec = static_cast<time_t>(time / 1s),
                        .tv_nsec = static_cast<long>(time % 1s / 1ns)};
  sigset_t stopping = signals;
  sigdelset(&stopping, SIGHUP);
  sigtimedwait(&stopping, nullptr, &length);
}

// The watchdog is fed from here, for as long as no worker is stuck. The service's thread reads
// and writes files, and a disk that stalls it is no reason to have systemd end a working resolver.
void serve_until_stopped(Service& service, const sigset_t& signals) {
  notify_service_manager("READY=1");
  const std::optional<Ttl> feeding = watchdog_interval();
  const timespec interval{.tv_sec = static_cast<time_t>(feeding.value_or(1h).count())};
  for (int number = 0; number != SIGINT && number != SIGTERM;) {
    // It logs the outcome.
    if (number == SIGHUP) service.thread().loop().post([&] { std::ignore = service.reload(); });
    for (const auto& worker : service.workers()) {
      if (!worker->is_waiting()) worker->visit([](const Worker::Parts&) {});
    }
    notify_service_manager("WATCHDOG=1");
    number = sigtimedwait(&signals, nullptr, &interval);
  }
  notify_service_manager("STOPPING=1");
  drain_before_stopping(service, signals);
  log_line(LogLevel::info, "stopping");
}

// The page is never served without the token or the certificate that it is meant to have.
Result<AdminListener> open_admin_listener(const Config& config) {
  for (const auto& [key, fault] : config.optional_faults) {
    if (key.starts_with("admin.")) return Error{fault};
  }
  return AdminListener::open(config.admin);
}

void warn_of_missing_part(Service& service, const std::string& text) {
  service.thread().wait_for([&] {
    service.add_lasting_warning({text, "Plain DNS is served. Mend that, and restart anamed."});
  });
}

Status serve(ServiceParts parts, const sigset_t& signals) {
  const ServerSettings server = parts.config.server;
  Result<StateFolder> folder = StateFolder::open(server.state_folder, server.user);
  if (!folder) return folder.error();
  const std::size_t threads = server.threads > 0 ? server.threads : usable_cores();
  parts.shares = share_descriptors(threads);
  std::vector<Error> skipped;
  Result<std::vector<ListenSockets>> sockets =
      bind_listen_sockets(server.listen, threads, &skipped);
  if (!sockets) return sockets.error();
  Result<AdminListener> admin_listener = open_admin_listener(parts.config);
  load_crypto_configuration();
  if (Status dropped = become_user(server.user); !dropped) return dropped;
  log_listeners(sockets->front(), threads);
  parts.sockets = std::move(*sockets);

  Descriptor control_socket;
  if (Result<Descriptor> opened = folder->listen_for_control()) {
    control_socket = std::move(*opened);
  } else {
    log_line(LogLevel::warning, "{}", opened.error().message);
    parts.state_warning = opened.error().message;
  }
  const Result<std::unique_ptr<Service>> service = Service::start(std::move(parts));
  if (!service) return service.error();
  Control control(**service);
  for (const Error& error : skipped) warn_of_missing_part(**service, error.message);
  const auto admin_server = admin_listener ? AdminServer::start(control, (*service)->reply_signal(),
                                                                std::move(*admin_listener))
                                           : admin_listener.error();
  if (!admin_server) {
    warn_of_missing_part(**service, "the status page is off: " + admin_server.error().message);
  }
  const ControlServer control_server(control, *folder, server.state_folder,
                                     std::move(control_socket));
  serve_until_stopped(**service, signals);
  return {};
}

}  // namespace

int run_serve(CommandLine& line) {
  ConfigSource source;
  std::vector<std::string> addresses;
  line.option("-c,--config", "FILE", source.path, "The configuration; without it, the defaults");
  line.option("--listen", "ADDR", addresses, "Listen here instead of at server.listen");
  if (const std::optional<int> status = line.parse()) return *status;
  for (const std::string& address : addresses) {
    const Result<Endpoint> endpoint = Endpoint::parse(address, dns_port);
    if (!endpoint) return report({"--listen: " + endpoint.error().message}, exit_bad_input);
    source.listen.push_back(*endpoint);
  }

  const sigset_t signals = block_control_signals();
  const BackgroundLog log;
  if (source.path.empty() && (access(installed_config_path, F_OK) == 0 || errno == EACCES)) {
    log_line(LogLevel::warning, "ignoring {0} and using the defaults; to use it, give -c {0}",
             installed_config_path);
  }
  Result<Config> config = source.load();
  if (!config) return report(config.error(), exit_bad_input);
  auto sources = load_with_stored_settings(*config, nullptr, Strictness::lenient);
  if (!sources) return report(sources.error(), exit_bad_input);
  set_log_level(config->log_level);
  const Status served = serve({source, std::move(*config), std::move(*sources)}, signals);
  if (!served) log_line(LogLevel::error, "{}", served.error().message);
  return served ? 0 : exit_failed;
}

}  // namespace anamed
