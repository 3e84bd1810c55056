#include "resolver/lookup/error_report.h"

#include "base/log.h"
#include "resolver/lookup/lookup.h"

namespace anamed {
namespace {

// _er.TYPE.NAME.CODE._er.AGENT, or nothing if that is too long: RFC 9567 §6.1.1.
std::optional<Name> report_name(const Question& question, Ede code, NameView agent) {
  std::optional<Name> name = child_of(agent, "_er");
  if (name) name = child_of(*name, std::to_string(static_cast<unsigned>(code)));
  if (name) name = replace_suffix(question.name, NameView(), *name);
  if (name) name = child_of(*name, std::to_string(code_of(question.type)));
  return name ? child_of(*name, "_er") : name;
}

// Not a fault that the zone inherits from above, nor one that our own limits or clock may explain.
bool is_zones_own_fault(const Context& context, const Entry& bogus) {
  const Reason& reason = *bogus.verdict.reason;
  const bool is_in_parent = reason.type == RrType::ds && reason.name == bogus.zone;
  return fault_of(reason) == Fault::zone_owner && !is_resolution_limit(reason) &&
         reason.name.is_within(bogus.zone) && !is_in_parent &&
         !context.services().clock_recovery.is_behind(context.clock().wall());
}

// Whether the name is local, routed or blocked, for this client or for most.
bool stays_at_home(const Context& context, const Question& question) {
  const Policy& policy = context.policy();
  const Route* route = policy.route_for(question.name);
  return (route != nullptr && !route->zone.is_root()) ||
         policy.answer(question, ClientView::standard) ||
         policy.answer(question, context.resolution->request.view);
}

// The report is not validated, so it cannot cause another. A cached answer to it means that the
// agent has been told.
Task<bool> send_report(Context context, Question report) {
  const LookupOptions options{.purpose = Purpose::unchecked};
  if (known_step(context, report, options) ||
      context.in_flight_table().find(report, options.purpose) ||
      !context.services().error_reports.spend(context.clock().now())) {
    co_return false;
  }
  log_line(LogLevel::debug, "reporting a DNSSEC fault as {}", report.name.to_string());
  std::vector<EntryPointer> following;
  const Result<ChainStep, Failure> step = co_await find_step(context, report, options, following);
  co_return static_cast<bool>(step);
}

}  // namespace

void report_error(const Context& context, const Entry& bogus, NameView agent) {
  const Question& question = context.in_flight->question;
  const std::optional<Ede> code = ede_of(*bogus.verdict.reason);
  if (!code || context.is_traced() || context.is_for_cd_client() ||
      !is_zones_own_fault(context, bogus) || stays_at_home(context, question)) {
    return;
  }
  std::optional<Name> name = report_name(question, *code, agent);
  if (!name) return;
  Question report{std::move(*name), RrType::txt};
  if (!stays_at_home(context, report))
    context.services().background.add(send_report(context.aside(), std::move(report)));
}

}  // namespace anamed
