#include "daemon/control/actions.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "daemon/config/quantities.h"
#include "daemon/serve/service.h"
#include "daemon/shared_cache/shared_cache.h"
#include "daemon/stored/overlay.h"
#include "responder/forecast.h"

namespace anamed {
namespace {

Json done(const std::string& message) {
  log_line(LogLevel::info, "on request: {}", message);
  return {{"message", message}};
}

// Once we say so, not even a power cut brings it back.
Json flush_cached(Service& service, const Name& name, bool is_of_zone) {
  std::string message = "flushed " + name.to_string() + (is_of_zone ? " and all below it" : "");
  if (const std::shared_ptr<Forecast>& forecast = service.config().responder.forecast)
    forecast->forget_name(name, is_of_zone);
  if (SharedCache* shared = service.shared_cache()) {
    if (!shared->flush(name, is_of_zone))
      message += "; the other nodes follow when the shared cache is back";
  } else {
    is_of_zone ? service.cache().flush_zone(name) : service.cache().flush_name(name);
    service.cache().write_now();
  }
  return done(message);
}

std::string whom(const std::optional<Prefix>& client) {
  return client ? client->to_string() : "everyone";
}

Status check_duration(Duration duration, Duration most) {
  if (1s <= duration && duration <= most) return {};
  return Error{"the duration must be from 1s to " + duration_to_string(most)};
}

}  // namespace

Result<Json> reload_config(Service& service, const VerbArguments& /*arguments*/) {
  const Result<std::vector<std::string>> waiting_keys = service.reload();
  if (!waiting_keys) return waiting_keys.error();
  std::string message = "reloaded";
  for (const std::string& key : *waiting_keys) message += "; " + key + " needs a restart";
  return Json{{"message", message}, {"needs_restart", *waiting_keys}};
}

Result<Json> flush_cached_name(Service& service, const VerbArguments& arguments) {
  return flush_cached(service, arguments.name, false);
}

Result<Json> flush_cached_zone(Service& service, const VerbArguments& arguments) {
  return flush_cached(service, arguments.name, true);
}

Result<Json> pause_blocking(Service& service, const VerbArguments& arguments) {
  const Duration duration = arguments.duration.value_or(0s);
  Status status = check_duration(duration, longest_pause);
  if (status) status = service.pauses().pause(arguments.client, duration);
  if (!status) return status.error();
  return done(fmt::format("blocking is paused for {}, for {}", whom(arguments.client),
                          duration_to_string(duration)));
}

Result<Json> resume_blocking(Service& service, const VerbArguments& arguments) {
  if (arguments.client && !service.pauses().remaining().contains(arguments.client)) {
    return Error{whom(arguments.client) + " has no pause of its own; `resume` alone ends them all"};
  }
  service.pauses().resume(arguments.client);
  return done("the pause has ended for " + whom(arguments.client));
}

Result<Json> drain_node(Service& service, const VerbArguments& /*arguments*/) {
  service.set_draining(true);
  return done("health checks fail from now on; other queries are still answered");
}

Result<Json> undrain_node(Service& service, const VerbArguments& /*arguments*/) {
  service.set_draining(false);
  return done("health checks pass again");
}

Result<Json> edit_settings(Service& service, const VerbArguments& arguments, EditFunction edit) {
  if (const Status editable = service.follower().check_editable(); !editable)
    return editable.error();
  const SettingsLayers& layers = *service.config().layers;
  if (!layers.problem.empty()) return Error{layers.problem};
  StoredSettings stored = layers.stored;
  const Result<std::string> message = edit({stored, service.config(), arguments, wall_clock_now()});
  if (!message) return message.error();
  const Result<std::uint32_t> change = service.change_settings(std::move(stored));
  if (!change) return change.error();
  Json result = done(*message);
  result["change"] = *change;
  return result;
}

Result<Json> undo_latest_change(Service& service, const VerbArguments& arguments) {
  const std::string_view given = arguments.text("change");
  const std::optional<std::uint64_t> number = parse_unsigned(given);
  if (!given.empty() && !number) return Error{"give the number of a change, or nothing"};
  if (const Status undone = service.undo_change(number); !undone) return undone.error();
  return done("the latest change is undone");
}

Result<Json> update_lists(Service& service, const VerbArguments& /*arguments*/) {
  if (std::ranges::none_of(service.config().policy.blocking.lists, &ListSettings::is_download)) {
    return done("no list has a URL, so there is nothing to download");
  }
  service.sources().download_now();
  return done("the downloads have begun; `status` shows how they went");
}

Result<Json> skip_validation(Service& service, const VerbArguments& arguments) {
  const Duration duration = arguments.duration.value_or(1h);
  if (const Status status = check_duration(duration, longest_negative_anchor); !status) {
    return status.error();
  }
  NegativeAnchors anchors = service.facts().negative_anchors;
  anchors.ends[arguments.name] = service.thread().loop().wall() + std::chrono::ceil<Ttl>(duration);
  if (anchors.ends.size() > max_negative_anchors) {
    return Error{
        fmt::format("{} are set already; remove some, or use dnssec.negative-trust-anchors",
                    max_negative_anchors)};
  }
  if (const Status set = service.set_negative_anchors(std::move(anchors)); !set) return set.error();
  return done(fmt::format("{} is not validated for {}", arguments.name.to_string(),
                          duration_to_string(duration)));
}

Result<Json> resume_validation(Service& service, const VerbArguments& arguments) {
  NegativeAnchors anchors = service.facts().negative_anchors;
  if (anchors.ends.erase(arguments.name) == 0) {
    return Error{fmt::format("skip-validation is not in force at {}; `status` shows where it is",
                             arguments.name.to_string())};
  }
  if (const Status set = service.set_negative_anchors(std::move(anchors)); !set) return set.error();
  return done(arguments.name.to_string() + " is validated again");
}

}  // namespace anamed
