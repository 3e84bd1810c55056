#include "resolver/shared_probes.h"

namespace anamed {

SharedProbes::Lead::Lead(SharedProbes& probes, Name name, Addressee addressee)
    : probes_(probes),
      name_(std::move(name)),
      addressee_(std::move(addressee)),
      is_listed_(probes.leads_.try_emplace(name_, this).second) {}

void SharedProbes::Lead::withdraw() {
  if (std::exchange(is_listed_, false)) probes_.leads_.erase(name_);
}

void SharedProbes::Lead::finish(const Outcome& outcome) {
  withdraw();
  for (const Waiter& waiter : waiters_) {
    Outcome copy = outcome;
    if (copy) copy->server = nullptr;
    waiter->fill(std::move(copy));
  }
}

SharedProbes::Waiter SharedProbes::join(NameView name, const Addressee& addressee) {
  const auto lead = leads_.find(name);
  if (lead == leads_.end() || lead->second->addressee_ != addressee) return nullptr;
  return lead->second->waiters_.emplace_back(std::make_shared<Waiter::element_type>());
}

}  // namespace anamed
