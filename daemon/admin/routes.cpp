#include "daemon/admin/routes.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "daemon/admin/guard.h"
#include "daemon/admin/metrics.h"
#include "daemon/admin/page_files.h"
#include "daemon/control/verbs.h"
#include "daemon/explain/explain.h"
#include "daemon/query_log/log_verbs.h"

namespace anamed {
namespace {

constexpr std::string_view api_prefix = "/api/";
constexpr const char* plain_text_type = "text/plain; charset=utf-8";

// Every other verb changes something or sends queries, and so needs POST.
constexpr auto looking_verbs = std::to_array<std::string_view>(
    {"status", "stats", "top", "recent", "lookup", "search", "export-log", "devices", "anames",
     "settings", "export", "copy-settings"});

// The response is made in memory. `anamed ctl export-log` has no such limit.
constexpr std::uint64_t max_rows_in_download = 100'000;

constexpr auto safety_headers = std::to_array<std::pair<const char*, const char*>>({
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
});

HttpResponse json_response(const Json& body, unsigned status = 200) {
  return {status, "application/json", to_text(body) + "\n"};
}

HttpResponse error_response(const Refusal& refusal) {
  HttpResponse response = json_response({{"error", refusal.message}}, refusal.status);
  if (refusal.status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  if (refusal.retry_after > 0s) {
    response.headers.emplace_back("Retry-After", std::to_string(refusal.retry_after.count()));
  }
  return response;
}

HttpResponse wrong_method(const std::string& allowed) {
  HttpResponse response = error_response({405, "this path takes " + allowed});
  response.headers.emplace_back("Allow", allowed);
  return response;
}

bool only_looks(const HttpRequest& request) {
  return request.method == "GET" || request.method == "HEAD";
}

}  // namespace

AdminRoutes::AdminRoutes(Control& control, AdminSettings settings)
    : control_(control), settings_(std::move(settings)), history_(steady_clock_now()) {}

HttpResponse AdminRoutes::respond(const HttpRequest& request) {
  HttpResponse response = route(request);
  response.headers.insert(response.headers.end(), safety_headers.begin(), safety_headers.end());
  return response;
}

HttpResponse AdminRoutes::route(const HttpRequest& request) {
  if (const auto refusal = check_host(request, settings_)) return error_response(*refusal);
  if (request.is_too_large) {
    return error_response(
        {413, "the body is over " + std::to_string(max_admin_body_size) + " bytes"});
  }
  const std::string_view path = request.path;
  const bool is_verb = path.starts_with(api_prefix) && path != "/api/history";
  if (!is_verb && !only_looks(request)) return wrong_method("GET, HEAD");
  if (path == "/healthz") return report_health();
  if (std::optional<HttpResponse> file = find_page_file(path)) return std::move(*file);

  if (const auto refusal = check_authority(request, settings_, guesses_)) {
    return error_response(*refusal);
  }
  if (path == "/api/sign-in") return set_session(request, session_lifetime);
  if (path == "/api/sign-out") return set_session(request, 0s);
  if (is_verb) return call_verb(path.substr(api_prefix.size()), request);
  if (path == "/api/history") return report_history();
  if (path == "/metrics") {
    return {200, "text/plain; version=0.0.4; charset=utf-8", to_metrics(control_.snapshot())};
  }
  return error_response({404, "there is no such path; try /, /metrics, /healthz or /api/status"});
}

HttpResponse AdminRoutes::set_session(const HttpRequest& request, Ttl lifetime) const {
  if (request.method != "POST") return wrong_method("POST");
  HttpResponse response = json_response({{"signed_in", lifetime > 0s && !settings_.token.empty()}});
  response.headers.emplace_back("Set-Cookie", session_cookie(request, settings_, lifetime));
  return response;
}

// A clock that is behind is no failure, as names still resolve.
HttpResponse AdminRoutes::report_health() const {
  const Snapshot snapshot = control_.snapshot();
  if (snapshot.is_draining) return {503, plain_text_type, "draining\n"};
  for (const Reason& warning : snapshot.health.warnings) {
    if (warning.why != Why::clock_behind) return {503, plain_text_type, describe(warning) + "\n"};
  }
  return {200, plain_text_type, "ok\n"};
}

void AdminRoutes::extend_history() {
  if (!is_period_open_) history_.skip_to(steady_clock_now());
  const Snapshot snapshot = control_.snapshot();
  history_.add(snapshot.responder, steady_clock_now());
}

Duration AdminRoutes::open_history_period() {
  const std::lock_guard held(history_lock_);
  history_.skip_to(steady_clock_now());
  is_period_open_ = true;
  return history_.rest_of_period();
}

void AdminRoutes::close_history_period() {
  const std::lock_guard held(history_lock_);
  extend_history();
  is_period_open_ = false;
}

HttpResponse AdminRoutes::report_history() {
  if (const std::optional<Json> logged = control_.logged_history()) return json_response(*logged);
  const std::lock_guard held(history_lock_);
  extend_history();
  return json_response(history_.to_json(wall_clock_now()));
}

HttpResponse AdminRoutes::export_queries(Json arguments) {
  const std::string limit(trim(unquoted(arguments["limit"])));
  if (limit.empty() || parse_unsigned(limit) > max_rows_in_download)
    arguments["limit"] = max_rows_in_download;
  HttpResponse response{200, "text/csv; charset=utf-8"};
  Json next;
  const Status status = for_each_log_page(
      export_verb, std::move(arguments),
      [&](const Json& each) { return control_.call(export_verb, each); },
      [&](const Json& page) {
        response.body += csv_lines(page);
        next = page.at("next");
        return true;
      });
  if (!status) return error_response({400, status.error().message});
  response.headers.emplace_back("Content-Disposition", "attachment; filename=\"queries.csv\"");
  if (!next.is_null()) response.headers.emplace_back("Anamed-Next", to_text(next));
  return response;
}

HttpResponse AdminRoutes::call_verb(std::string_view verb, const HttpRequest& request) {
  // It would record queries whatever admin.recent-queries says.
  if (verb == "tail") return error_response({404, "tail is for `anamed ctl`; use /api/recent"});
  if (const auto found = find_verb(verb); !found && verb != explain_verb)
    return error_response({404, found.error().message});
  const bool is_looking = std::ranges::count(looking_verbs, verb) > 0;
  if (request.method != "POST" && !(is_looking && only_looks(request))) {
    return wrong_method(is_looking ? "GET, HEAD, POST" : "POST");
  }
  Json arguments = request.parameters;
  if (request.method == "POST") {
    // No form of another site can send this type, in a browser of any age.
    if (!to_lower(request.header("content-type")).starts_with("application/json")) {
      return error_response({415, "send the header \"Content-Type: application/json\""});
    }
    if (!request.body.empty()) arguments = Json::parse(request.body, nullptr, false);
  }
  if (!arguments.is_object()) {
    return error_response({400, R"(the body must be a JSON object, such as {"name": "example"})"});
  }
  if (verb == export_verb) return export_queries(std::move(arguments));
  const Result<Json> result = control_.call(verb, arguments);
  return result ? json_response(*result) : error_response({400, result.error().message});
}

}  // namespace anamed
