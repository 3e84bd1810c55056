#include "policy/policy.h"

#include "policy/filter.h"
#include "policy/local_data.h"
#include "policy/route_table.h"

namespace anamed {

Policy::Policy() : Policy(nullptr, nullptr) {}

Policy::Policy(std::shared_ptr<const LocalData> local, std::shared_ptr<const Filter> filter)
    : local_(std::move(local)),
      filter_(std::move(filter)),
      routes_(std::make_shared<RouteTable>()) {
  if (!local_) local_ = std::make_shared<LocalData>();
  if (!filter_) filter_ = std::make_shared<Filter>(BlockingSettings());
}

Policy Policy::with_routes(std::vector<Route> routes) const {
  Policy changed = *this;
  changed.routes_ = std::make_shared<RouteTable>(std::move(routes));
  return changed;
}

ClientView Policy::view_of(const IpAddress& client,
                           std::span<const std::string> device_labels) const {
  return filter_->clients().view_of(client, device_labels);
}

std::size_t Policy::group_of(const IpAddress& client,
                             std::span<const std::string> device_labels) const {
  return filter_->clients().group_of(client, device_labels);
}

bool Policy::uses_devices() const { return filter_->clients().uses_devices(); }

std::optional<LocalAnswer> Policy::answer(const Question& question, ClientView view,
                                          Hop hop) const {
  std::optional<LocalAnswer> answer = local_->answer(question, *routes_);
  if (answer && answer->origin == LocalAnswer::Origin::local_data && answer->rrset) return answer;
  for (const RrSet& rrset : resolver_records_) {
    if (rrset.type == question.type && rrset.owner == question.name)
      return LocalAnswer{.rrset = rrset};
  }
  if (answer && answer->origin == LocalAnswer::Origin::local_data) return answer;
  if (std::optional<LocalAnswer> blocked = filter_->answer(question, view, hop))
    answer = std::move(blocked);
  return answer;
}

std::optional<LocalAnswer> Policy::screen(const Question& asked, const RrSet& rrset,
                                          ClientView view) const {
  std::optional<LocalAnswer> answer = filter_->screen(asked, rrset, view);
  if (answer) return answer;
  answer = filter_->screen_rebinding(asked, rrset, view);
  if (answer && may_be_private(asked.name, rrset.owner)) answer.reset();
  return answer;
}

// The user chose the local names, and the servers of any route but the one for everything.
bool Policy::may_be_private(NameView asked, NameView owner) const {
  const auto is_routed = [&](NameView name) {
    const Route* route = route_for(name);
    return route != nullptr && !route->zone.is_root();
  };
  return is_routed(asked) || is_routed(owner) || local_->answer({asked, RrType::a}, *routes_);
}

bool Policy::is_allowed(const Question& question, ClientView view, Hop hop) const {
  return filter_->is_allowed(question, view, hop);
}

std::optional<std::pair<std::string, DecidingRule>> Policy::exception_for(const Question& question,
                                                                          ClientView view,
                                                                          Hop hop) const {
  const std::optional<Decision> decision = filter_->decide_on(question, view, hop);
  if (!decision || !decision->allows()) return std::nullopt;
  return std::pair(decision->match.list->name, decision->deciding_rule(question.name));
}

bool Policy::filters(ClientView view) const { return filter_->filters(view); }

std::vector<Device> Policy::devices() const { return local_->devices(); }

const Route* Policy::route_for(NameView name) const { return routes_->find(name); }

}  // namespace anamed
