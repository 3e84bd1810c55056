#include "responder/forecast.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "dns/rdata.h"

namespace anamed {
namespace {

constexpr Duration one_use = 1s;  // Questions about a name within this time count as one use.
constexpr Duration burst_length = 2500ms;
constexpr Duration least_time_for_an_answer = 3ms;  // A question after this was not sent with it.
constexpr Ttl renewal_lead = 2s;                    // Ages are whole seconds, so at least 1 s.
constexpr Ttl least_renewed_lifetime = 10s;
constexpr double credit_per_question = 1.5;  // More than 1, as it fades until it is needed.
constexpr int bursts_remembered = 8;
constexpr int follower_share = 3;  // A follower has come in at least one burst in so many.
constexpr int times_asked_afterwards = 2;

constexpr UseHistory::Types type_bit(std::size_t index) {
  return static_cast<UseHistory::Types>(1U << index);
}

void shift_in_zero(std::uint8_t& recent) { recent = static_cast<std::uint8_t>(recent << 1U); }

std::optional<Name> end_of_aliases(const Answer& answer) {
  std::optional<Name> end;
  for (const AnswerRrSet& each : answer.answer) {
    if (each.rrset->type == RrType::cname) end = parse_target(each.rrset->rdatas.front());
  }
  return end;
}

}  // namespace

std::size_t Forecast::index_of(RrType type) {
  return static_cast<std::size_t>(std::ranges::find(types, type) - types.begin());
}

bool Forecast::covers(RrType type) { return index_of(type) < types.size(); }

Forecast::Plan Forecast::note_question(NameView name, RrType type, const Asker& asker, bool waits,
                                       Instant now) {
  const Key key = NameHash()(name);
  const std::size_t index = index_of(type);
  const std::scoped_lock lock(mutex_);
  UsedName& used = note_use(name, key, now);
  used.asker = asker;
  // Only a name that has come again earns anything, and each type only once for each use.
  if (!used.history.is_empty() && (used.types_of_use & type_bit(index)) == 0) {
    change_credit(credit_per_question, now);
    used.history.add_types(type_bit(index));
  }
  const bool starts_use = used.types_of_use == 0;
  used.types_of_use |= type_bit(index);
  for (std::size_t each = 0; each < types.size(); ++each) {
    if (starts_use || each == index) schedule(key, used, each, now);
  }

  Plan plan;
  Client& client = client_at(asker.client, now);
  follow_burst(client, key, used, now, plan);
  client.types_of_burst |= type_bit(index);
  expect_other_types(client, key, used, type, waits, now, plan);
  // If the alias has expired, its target need not wait for it. If not, the two fetches are merged.
  // Either way the question needs it, so it costs no credit.
  if (waits && used.alias_target) plan.now.push_back({{*used.alias_target, type}, asker});
  set_alarm(plan);
  return plan;
}

Forecast::Plan Forecast::note_answer(const Question& question, const Answer& answer, Instant now) {
  const Key key = NameHash()(question.name);
  const std::size_t index = index_of(question.type);
  const std::scoped_lock lock(mutex_);
  UsedName* used = find(key);
  if (used == nullptr) return {};
  Plan plan;
  // What failed, is stale or is not fetched at all is left until a client asks again.
  if (answer.keep_for <= 0s || answer.source == Source::local || answer.source == Source::blocked) {
    cancel(key, *used, index);
    return plan;
  }
  Freshness& freshness = used->answers[index];
  const Ttl renewable_in =
      std::max(answer.keep_for - renewal_lead,
               std::min(answer.refresh_after.value_or(Ttl::max()), answer.keep_for));
  // Only the part of an alias chain that expired is new, so one answer may understate the lifetime.
  const Ttl known = freshness.until == Instant{} ? Ttl{} : freshness.lifetime;
  freshness.lifetime =
      std::max(answer.keep_for, answer.source == Source::resolved ? known * 7 / 8 : known);
  freshness.until = now + std::max(renewable_in, 1s);
  const std::optional<Name> target = end_of_aliases(answer);
  used->alias_target = target ? std::make_unique<Name>(*target) : nullptr;
  schedule(key, *used, index, now);
  set_alarm(plan);
  return plan;
}

Forecast::Plan Forecast::take_due(Instant now) {
  const std::scoped_lock lock(mutex_);
  Plan plan;
  while (!schedule_.empty() && std::get<Instant>(*schedule_.begin()) <= now) {
    const auto [due, key, index] = *schedule_.begin();
    UsedName& used = *find(key);
    cancel(key, used, index);
    const bool is_too_late = now > due + used.answers[index].lifetime;  // The host was suspended.
    if (!is_too_late && spend_credit(now))
      plan.now.push_back({{used.name, types[index]}, used.asker, true});
  }
  if (alarm_ <= now) alarm_ = Instant::max();
  set_alarm(plan);
  return plan;
}

void Forecast::forget() {
  const std::scoped_lock lock(mutex_);
  schedule_.clear();
  names_.clear();
  used_once_.clear();
  used_again_.clear();
  clients_.clear();
}

void Forecast::forget_name(NameView name, bool with_all_below) {
  const auto matches = [&](NameView other) {
    return with_all_below ? other.is_within(name) : other == name;
  };
  const std::scoped_lock lock(mutex_);
  for (UsedNames* names : {&used_once_, &used_again_}) {
    for (auto next = names->begin(); next != names->end();) {
      const auto used = next++;
      if (used->alias_target && matches(*used->alias_target)) used->alias_target.reset();
      if (matches(used->name)) drop(*names, used);
    }
  }
}

Forecast::UsedName* Forecast::find(Key key) {
  const auto found = names_.find(key);
  return found == names_.end() ? nullptr : &*found->second;
}

Forecast::UsedName& Forecast::note_use(NameView name, Key key, Instant now) {
  const auto found = names_.find(key);
  if (found == names_.end()) {
    if (used_once_.size() == max_forecast_names) drop(used_once_, std::prev(used_once_.end()));
    used_once_.push_front({.name = name, .last_use = now});
    return *names_.emplace(key, used_once_.begin()).first->second;
  }
  UsedName& used = *found->second;
  if (now < used.last_use + one_use) return used;
  used_again_.splice(used_again_.begin(), used.history.is_empty() ? used_once_ : used_again_,
                     found->second);
  if (used_again_.size() > max_forecast_names) drop(used_again_, std::prev(used_again_.end()));
  used.history.add_use(std::chrono::floor<Ttl>(now - std::exchange(used.last_use, now)));
  used.types_of_use = 0;
  return used;
}

void Forecast::drop(UsedNames& names, UsedNames::iterator used) {
  const Key key = NameHash()(used->name);
  for (std::size_t index = 0; index < types.size(); ++index) cancel(key, *used, index);
  names_.erase(key);
  names.erase(used);
}

Forecast::Client& Forecast::client_at(const IpAddress& address, Instant now) {
  if (clients_.size() == max_forecast_clients && !clients_.contains(address)) {
    clients_.erase(std::ranges::min_element(
        clients_, {}, [](const auto& each) { return each.second.last_question; }));
  }
  Client& client = clients_[address];
  client.last_question = now;
  return client;
}

// The first name of a client's burst leads it, and the rest follow that name.
void Forecast::follow_burst(Client& client, Key key, UsedName& used, Instant now, Plan& plan) {
  if (client.types_of_burst == 0 || now >= client.burst_began + burst_length) {
    client.leader = key;
    client.burst_began = now;
    client.types_before = std::exchange(client.types_of_burst, 0);
    return expect_followers(client, used, now, plan);
  }
  UsedName* leader = find(client.leader);
  if (leader == nullptr || leader == &used) return;
  std::vector<Follower>& followers = leader->followers;
  auto follower = std::ranges::find(followers, key, &Follower::key);
  if (follower == followers.end() && followers.size() < max_followers) {
    follower = followers.insert(follower, {key, 0});
  } else if (follower == followers.end()) {
    follower = std::ranges::min_element(followers, {}, [](const Follower& each) {
      return std::pair(std::popcount(each.seen), each.seen);
    });
    if (std::popcount(follower->seen) > 1 || follower->seen == 1) return;
    *follower = {key, 0};
  }
  follower->seen |= 1U;
}

void Forecast::expect_followers(const Client& client, UsedName& leader, Instant now, Plan& plan) {
  for (Follower& follower : leader.followers) {
    const bool is_likely = std::popcount(follower.seen) * follower_share > leader.bursts_led;
    shift_in_zero(follower.seen);
    const UsedName* used = is_likely ? find(follower.key) : nullptr;
    for (std::size_t index = 0; used != nullptr && index < types.size(); ++index) {
      if ((client.types_before & type_bit(index)) != 0 && used->answers[index].until <= now &&
          spend_credit(now))
        plan.now.push_back({{used->name, types[index]}, leader.asker});
    }
  }
  std::erase_if(leader.followers, [](const Follower& each) { return each.seen == 0; });
  leader.bursts_led = std::min(leader.bursts_led + 1, bursts_remembered);
}

// Some clients ask for AAAA only when they have the answer for A. This needs no credit: it ends
// as soon as the client stops asking for what was fetched.
void Forecast::expect_other_types(Client& client, Key key, const UsedName& used, RrType type,
                                  bool waits, Instant now, Plan& plan) {
  if (client.awaited == key && now < client.wait_began + burst_length) {
    if (now >= client.wait_began + least_time_for_an_answer)
      client.asked_afterwards[index_of(type)] |= 1U;
    return;
  }
  if (!waits) return;
  client.awaited = key;
  client.wait_began = now;
  for (std::size_t index = 0; index < types.size(); ++index) {
    const int lately = std::popcount(client.asked_afterwards[index] & 0b111U);
    if (types[index] != type && lately >= times_asked_afterwards)
      plan.now.push_back({{used.name, types[index]}, used.asker});
    shift_in_zero(client.asked_afterwards[index]);
  }
}

void Forecast::schedule(Key key, UsedName& used, std::size_t type, Instant now) {
  Freshness& freshness = used.answers[type];
  std::optional<Instant> due;
  if (freshness.lifetime >= least_renewed_lifetime) {
    // The present use has its own answers, which are on their way.
    const Instant earliest = std::max({freshness.until, now, used.last_use + burst_length});
    const Ttl idle = std::chrono::floor<Ttl>(earliest - used.last_use);
    if (const std::optional<Ttl> time =
            used.history.time_to_fetch(type_bit(type), idle, freshness.lifetime - renewal_lead))
      due = std::max(earliest, used.last_use + *time);
  }
  if (due == freshness.due) return;
  cancel(key, used, type);
  freshness.due = due;
  if (due) schedule_.emplace(*due, key, type);
}

void Forecast::cancel(Key key, UsedName& used, std::size_t type) {
  if (const std::optional<Instant> due = std::exchange(used.answers[type].due, std::nullopt))
    schedule_.erase({*due, key, type});
}

void Forecast::set_alarm(Plan& plan) {
  if (schedule_.empty() || std::get<Instant>(*schedule_.begin()) >= alarm_) return;
  plan.alarm = alarm_ = std::get<Instant>(*schedule_.begin());
}

void Forecast::change_credit(double amount, Instant now) {
  if (now > credit_counted_) {
    const std::chrono::duration<double> passed = now - std::exchange(credit_counted_, now);
    credit_ *= std::exp2(-passed / forecast_credit_half_life);
  }
  credit_ = std::min(credit_ + amount, max_forecast_credit);
}

bool Forecast::spend_credit(Instant now) {
  change_credit(0, now);
  if (credit_ < 1) return false;
  --credit_;
  return true;
}

}  // namespace anamed
