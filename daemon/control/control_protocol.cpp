#include "daemon/control/control_protocol.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>

#include <nlohmann/json.hpp>

#include "daemon/serve/state_folder.h"

namespace anamed {
namespace {

constexpr int control_protocol_version = 1;
constexpr std::size_t max_control_reply = std::size_t{256} << 20;
constexpr const char* no_control_reply = "the daemon did not reply; see its log";

void set_socket_timeouts(const Descriptor& connection, Ttl timeout) {
  const timeval limit{.tv_sec = timeout.count()};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    setsockopt(connection.get(), SOL_SOCKET, option, &limit, sizeof limit);
  }
}

void send_json_line(const Descriptor& connection, const Json& json) {
  const std::string line = to_text(json) + '\n';
  for (std::string_view rest = line; !rest.empty();) {
    const ssize_t sent = send(connection.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return;  // The other side finds the line missing.
    rest.remove_prefix(std::max<ssize_t>(sent, 0));
  }
}

// Anything but an object if no whole line of JSON came.
Json receive_json_line(const Descriptor& connection, std::size_t limit) {
  std::string line;
  std::array<char, 4096> buffer{};
  while (!line.ends_with('\n') && line.size() <= limit) {
    const ssize_t size = recv(connection.get(), buffer.data(), buffer.size(), 0);
    if (size == 0 || (size < 0 && errno != EINTR)) break;
    line.append(buffer.data(), std::max<ssize_t>(size, 0));
  }
  return line.size() > limit ? Json() : Json::parse(line, nullptr, false);
}

bool is_readable_within(const Descriptor& connection, Ttl time) {
  pollfd wanted{.fd = connection.get(), .events = POLLIN};
  const auto milliseconds = static_cast<int>(std::chrono::milliseconds(time).count());
  return poll(&wanted, 1, milliseconds) != 0;
}

// A request without a verb is refused at once, even while a reload keeps all others waiting.
bool is_daemon_responsive(const std::string& state_folder) {
  const Result<Descriptor> probe = connect_for_control(state_folder);
  if (!probe) return false;
  send_json_line(*probe, Json::object());
  return is_readable_within(*probe, control_patience);
}

// A busy daemon gets minutes, and a frozen one seconds.
Status wait_for_control_reply(const Descriptor& connection, const std::string& state_folder) {
  const auto deadline = steady_clock_now() + control_reply_timeout;
  while (!is_readable_within(connection, control_patience)) {
    if (!is_daemon_responsive(state_folder) && !is_readable_within(connection, 0s))
      return unresponsive_daemon_error();
    if (steady_clock_now() >= deadline) return Error{no_control_reply};
  }
  return {};
}

Result<Json> run_control_request(Control& control, Json request) {
  if (!request.is_object() || !request["verb"].is_string()) {
    return Error{fmt::format("a request is one line of JSON, of up to {} bytes, with a verb",
                             max_control_request)};
  }
  if (request["version"] != control_protocol_version) {
    return Error{"the running daemon is another version of anamed; restart it"};
  }
  return control.call(request["verb"].get<std::string>(), request["arguments"]);
}

}  // namespace

void answer_control_request(Control& control, const Descriptor& connection) {
  set_socket_timeouts(connection, control_request_timeout);
  const Result<Json> result =
      run_control_request(control, receive_json_line(connection, max_control_request));
  send_json_line(connection,
                 result ? Json{{"result", *result}} : Json{{"error", result.error().message}});
}

Result<Json> call_daemon(const std::string& state_folder, std::string_view verb,
                         const Json& arguments) {
  const Result<Descriptor> connection = connect_for_control(state_folder);
  if (!connection) return connection.error();
  set_socket_timeouts(*connection, control_reply_timeout);
  send_json_line(*connection,
                 {{"version", control_protocol_version}, {"verb", verb}, {"arguments", arguments}});
  if (const Status came = wait_for_control_reply(*connection, state_folder); !came)
    return came.error();
  Json reply = receive_json_line(*connection, max_control_reply);
  if (reply.contains("result")) return std::move(reply["result"]);
  if (reply.contains("error")) return Error{reply["error"].get<std::string>()};
  return Error{no_control_reply};
}

}  // namespace anamed
