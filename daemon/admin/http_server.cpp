#include "daemon/admin/http_server.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <microhttpd.h>

#include "base/shared_library.h"
#include "base/text.h"
#include "net/socket_address.h"

namespace anamed {
namespace {

constexpr const char* microhttpd_file = "libmicrohttpd.so.12";

struct Microhttpd {
  static Result<Microhttpd> load();

  decltype(&MHD_start_daemon) start_daemon;
  decltype(&MHD_stop_daemon) stop_daemon;
  decltype(&MHD_get_connection_values) get_connection_values;
  decltype(&MHD_get_connection_info) get_connection_info;
  decltype(&MHD_create_response_from_buffer) create_response_from_buffer;
  decltype(&MHD_add_response_header) add_response_header;
  decltype(&MHD_queue_response) queue_response;
  decltype(&MHD_destroy_response) destroy_response;
};

Result<Microhttpd> Microhttpd::load() {
  SharedLibrary library(microhttpd_file);
  Microhttpd functions{};
  library.bind(functions.start_daemon, "MHD_start_daemon");
  library.bind(functions.stop_daemon, "MHD_stop_daemon");
  library.bind(functions.get_connection_values, "MHD_get_connection_values");
  library.bind(functions.get_connection_info, "MHD_get_connection_info");
  library.bind(functions.create_response_from_buffer, "MHD_create_response_from_buffer");
  library.bind(functions.add_response_header, "MHD_add_response_header");
  library.bind(functions.queue_response, "MHD_queue_response");
  library.bind(functions.destroy_response, "MHD_destroy_response");
  if (library.is_whole()) return functions;
  return Error{
      fmt::format("admin.listen needs libmicrohttpd ({}); install libmicrohttpd12", dlerror())};
}

MHD_Result collect_value(void* map, MHD_ValueKind, const char* name, const char* value) {
  std::string& joined = (*static_cast<std::map<std::string, std::string>*>(map))[to_lower(name)];
  if (!joined.empty()) joined += ',';
  joined += value != nullptr ? value : "";
  return MHD_YES;
}

IpAddress address_of_client(const MHD_ConnectionInfo* info) {
  return info != nullptr ? endpoint_of(*info->client_addr).address.unmapped() : IpAddress();
}

class MicrohttpdServer final : public HttpServer {
 public:
  MicrohttpdServer(Microhttpd library, PemIdentity identity, Handler handler)
      : library_(library), identity_(std::move(identity)), handler_(std::move(handler)) {}
  ~MicrohttpdServer() override {
    if (daemon_ != nullptr) library_.stop_daemon(daemon_);
  }

  Status listen_on(const Descriptor& listener);

 private:
  static MHD_Result on_request(void* server, MHD_Connection* connection, const char* path,
                               const char* method, const char* version, const char* body,
                               std::size_t* body_size, void** state);
  static void on_completed(void*, MHD_Connection*, void** state, MHD_RequestTerminationCode) {
    delete static_cast<HttpRequest*>(std::exchange(*state, nullptr));
  }
  MHD_Result respond(MHD_Connection* connection, const HttpRequest& request) const;

  Microhttpd library_;
  PemIdentity identity_;
  Handler handler_;
  MHD_Daemon* daemon_ = nullptr;
};

Status MicrohttpdServer::listen_on(const Descriptor& listener) {
  const bool uses_tls = !identity_.certificates.empty();
  const unsigned flags = MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION |
                         MHD_USE_ITC | (uses_tls ? MHD_USE_TLS : MHD_NO_FLAG);
  // The library closes the socket that it is given. For plain HTTP the list ends early.
  daemon_ = library_.start_daemon(
      flags, 0, nullptr, nullptr, &on_request, this,                        //
      MHD_OPTION_LISTEN_SOCKET, fcntl(listener.get(), F_DUPFD_CLOEXEC, 0),  //
      MHD_OPTION_CONNECTION_LIMIT, max_admin_connections,                   //
      MHD_OPTION_PER_IP_CONNECTION_LIMIT, max_admin_connections_per_client,
      MHD_OPTION_CONNECTION_TIMEOUT, admin_idle_seconds,    //
      MHD_OPTION_NOTIFY_COMPLETED, &on_completed, nullptr,  //
      uses_tls ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, identity_.certificates.c_str(),
      MHD_OPTION_HTTPS_MEM_KEY, identity_.key.c_str(),  //
      MHD_OPTION_HTTPS_PRIORITIES, "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2", MHD_OPTION_END);
  if (daemon_ != nullptr) return {};
  return Error{uses_tls
                   ? "libmicrohttpd cannot serve TLS with admin.certificate and admin.private-key; "
                     "give it an RSA, ECDSA or Ed25519 key in PEM form"
                   : "the admin listener cannot start; raise the limits on threads and files"};
}

// Called for the headers, then for each piece of the body, then once more.
MHD_Result MicrohttpdServer::on_request(void* server, MHD_Connection* connection, const char* path,
                                        const char* method, const char*, const char* body,
                                        std::size_t* body_size, void** state) {
  const auto& self = *static_cast<MicrohttpdServer*>(server);
  if (*state == nullptr) {
    auto* request = new HttpRequest{.method = method, .path = path};
    *state = request;
    self.library_.get_connection_values(connection, MHD_HEADER_KIND, &collect_value,
                                        &request->headers);
    self.library_.get_connection_values(connection, MHD_GET_ARGUMENT_KIND, &collect_value,
                                        &request->parameters);
    self.library_.get_connection_values(connection, MHD_COOKIE_KIND, &collect_value,
                                        &request->cookies);
    request->client = address_of_client(
        self.library_.get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS));
    request->is_too_large =
        parse_unsigned(request->header("content-length")).value_or(0) > max_admin_body_size;
    return request->is_too_large ? self.respond(connection, *request) : MHD_YES;
  }
  auto& request = *static_cast<HttpRequest*>(*state);
  if (*body_size == 0) return self.respond(connection, request);
  // No response can be queued in the middle of a chunked body, so the connection is closed.
  if (request.body.size() + *body_size > max_admin_body_size) return MHD_NO;
  request.body.append(body, std::exchange(*body_size, 0));
  return MHD_YES;
}

MHD_Result MicrohttpdServer::respond(MHD_Connection* connection, const HttpRequest& request) const {
  HttpResponse response = handler_(request);
  MHD_Response* queued = library_.create_response_from_buffer(
      response.body.size(), response.body.data(), MHD_RESPMEM_MUST_COPY);
  if (queued == nullptr) return MHD_NO;
  library_.add_response_header(queued, "Content-Type", response.content_type.c_str());
  for (const auto& [name, value] : response.headers) {
    library_.add_response_header(queued, name.c_str(), value.c_str());
  }
  const MHD_Result result = library_.queue_response(connection, response.status, queued);
  library_.destroy_response(queued);
  return result;
}

}  // namespace

std::string_view HttpRequest::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? std::string_view() : trim(found->second);
}

Result<std::unique_ptr<HttpServer>> HttpServer::start(const Descriptor& listener,
                                                      PemIdentity identity, Handler handler) {
  const Result<Microhttpd> library = Microhttpd::load();
  if (!library) return library.error();
  auto server =
      std::make_unique<MicrohttpdServer>(*library, std::move(identity), std::move(handler));
  if (const Status started = server->listen_on(listener); !started) return started.error();
  return std::unique_ptr<HttpServer>(std::move(server));
}

}  // namespace anamed
