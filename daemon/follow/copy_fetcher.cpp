#include "daemon/follow/copy_fetcher.h"

#include <fmt/core.h>
#include <pthread.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "daemon/sources/https_download.h"

namespace anamed {
namespace {

constexpr std::size_t max_refusal_size = 1024;

Error explain_refusal(const HttpReply& reply) {
  if (reply.status == 401) return {"it refuses the token; give its admin.token as follow.token"};
  const Json body =
      reply.body.size() <= max_refusal_size ? Json::parse(reply.body, nullptr, false) : Json();
  const std::string said = body.is_object() && body.contains("error") ? field(body, "error") : "";
  if (reply.status == 404 && said.starts_with("there is no verb")) {
    return {"it runs an earlier release, which cannot be followed; upgrade it"};
  }
  if (!said.empty()) return {"it says: " + printable(said)};
  return {fmt::format("it answers with HTTP status {}; check follow.url", reply.status)};
}

}  // namespace

CopyFetcher::CopyFetcher(FollowSettings settings, ResolveHost resolve, Report report)
    : settings_(std::move(settings)), resolve_(std::move(resolve)), report_(std::move(report)) {
  thread_ = std::thread([this] {
    pthread_setname_np(pthread_self(), "anamed-follow");
    for (Duration pause{}; alarm_.sleep(pause); pause = settings_.interval) {
      Result<SettingsCopy> copy = fetch();
      if (!alarm_.is_stopped()) report_(std::move(copy));
    }
  });
}

CopyFetcher::~CopyFetcher() {
  alarm_.stop();
  thread_.join();
}

void CopyFetcher::set_revision(std::string revision) {
  // It goes into a URL.
  if (revision.size() > 64 || !std::ranges::all_of(revision, is_digit)) revision.clear();
  const std::lock_guard held(revision_lock_);
  revision_ = std::move(revision);
}

// The first box's name may be one of the very settings that it gives, and so may go away.
Result<std::vector<IpAddress>> CopyFetcher::addresses_of(const Name& host) {
  Result<std::vector<IpAddress>> found = wait_for_addresses(resolve_, host, alarm_);
  if (found) latest_addresses_ = std::move(*found);
  if (!latest_addresses_.empty()) return latest_addresses_;
  return Error{found ? "it has no address"
                     : found.error().message + ", or give the name in local.records"};
}

Result<SettingsCopy> CopyFetcher::fetch() {
  if (!settings_.fault.empty()) return Error{settings_.fault};
  std::string url = settings_.url + "api/copy-settings";
  {
    const std::lock_guard held(revision_lock_);
    if (!revision_.empty()) url += "?revision=" + revision_;
  }
  const Download request{.url = std::move(url),
                         .ca_file = settings_.ca_file,
                         .max_size = max_settings_copy_size,
                         .resolve = [this](const Name& host) { return addresses_of(host); },
                         .is_cancelled = alarm_.is_stopped(),
                         .owner = "follow."};
  const Result<HttpReply> reply = call_http_api(request, settings_.token);
  if (!reply) return reply.error();
  if (reply->status != 200) return explain_refusal(*reply);
  return SettingsCopy::parse(reply->body);
}

}  // namespace anamed
