#include "daemon/explain/explain.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "daemon/devices/settings.h"
#include "daemon/explain/deciding_rule.h"
#include "daemon/explain/report.h"
#include "daemon/explain/typed_question.h"
#include "daemon/setup/private_resolver.h"
#include "policy/filter.h"
#include "responder/device_directory.h"

namespace anamed {
namespace {

std::string text_argument(const Json& arguments, const char* name) {
  const auto value = arguments.find(name);
  return value == arguments.end() ? "" : unquoted(*value);
}

ClientView view_for(const Subject& subject, const ClientRules& rules, const Policy& policy) {
  const bool is_paused = std::ranges::any_of(rules.paused, [&](const std::optional<Prefix>& who) {
    return !who || (subject.client && who->contains(*subject.client));
  });
  const ClientView view =
      subject.has_client()
          ? policy.view_of(subject.client.value_or(IpAddress()), subject.device_labels)
          : ClientView::standard;
  return is_paused ? with_lists_paused(view) : view;
}

}  // namespace

Result<Subject> Subject::parse(const Json& arguments) {
  Result<Question> question =
      parse_typed_question(text_argument(arguments, "name"), text_argument(arguments, "type"));
  if (!question) return question.error();
  Subject subject{.question = std::move(*question),
                  .dnssec_ok = text_argument(arguments, "dnssec") == "true"};
  if (const std::string client = text_argument(arguments, "client"); !trim(client).empty()) {
    const Result<IpAddress> address = IpAddress::parse(trim(client));
    const Result<ClientSelector> device = parse_client_selector(client);
    if (address) {
      subject.client = address->unmapped();
    } else if (device && !device->prefix) {
      subject.device_labels = {device->label};
    } else {
      return address.error();
    }
  }
  return subject;
}

Status Subject::identify(const DeviceDirectory& devices) {
  if (client) {
    const std::span<const std::string> labels = devices.labels_of(*client);
    device_labels.assign(labels.begin(), labels.end());
    return {};
  }
  const std::string label = device_labels.front();
  for (const KnownDevice& device : devices.devices()) {
    if (std::ranges::count(device.labels, label) == 0) continue;
    if (!device.addresses.empty()) client = device.addresses.front();
    device_labels = device.labels;
    return {};
  }
  if (MacAddress::parse(label)) return {};  // A group may name a device that is away.
  return Error{fmt::format("{} is no address and no known device; `anamed ctl devices` lists them",
                           in_quotes(label))};
}

Json explain(const Subject& subject, const ClientRules& rules, PrivateResolver& resolver,
             const std::function<Answer(const Request&)>& from_cache) {
  Request request{.question = subject.question,
                  .dnssec_ok = subject.dnssec_ok,
                  .view = view_for(subject, rules, *resolver.setup().policy),
                  .dns64 = dns64_number_for(resolver.setup().settings.dns64,
                                            subject.client.value_or(*IpAddress::parse("::1"))),
                  .sender = subject.client,
                  .trace = std::make_shared<Trace>()};
  const auto admits = [&](const Prefix& prefix) { return prefix.contains(*subject.client); };
  if (subject.client && std::ranges::none_of(rules.allow, admits)) {
    const Reason reason{.why = Why::client_not_allowed, .detail = subject.client->to_string()};
    return explanation_to_json(request, {.rcode = Rcode::refused, .reasons = {reason}});
  }
  const Answer answer = resolver.run(resolver.resolver().resolve(request));
  Json explanation = explanation_to_json(request, answer);
  add_deciding_rule(explanation, request, answer, *resolver.setup().policy);
  if (!from_cache) return explanation;
  request.may_wait = false;
  request.trace = std::make_shared<Trace>();
  const Answer cached = from_cache(request);
  const bool is_complete = std::ranges::count(cached.reasons, Why::overloaded, &Reason::why) == 0;
  if (is_complete && (cached.source == Source::cache || cached.source == Source::synthesized)) {
    explanation["cached"] = explanation_to_json(request, cached);
  }
  return explanation;
}

}  // namespace anamed
