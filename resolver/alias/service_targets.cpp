#include "resolver/alias/service_targets.h"

#include <algorithm>

#include "base/random.h"
#include "policy/records.h"
#include "resolver/alias/answering.h"
#include "resolver/alias/chain.h"
#include "resolver/alias/dns64.h"

namespace anamed {
namespace {

constexpr Ttl failed_target_retry = 5s;

struct ServiceRecord {
  bool is_alias() const { return priority == 0; }

  std::uint16_t priority;
  Name target;
  ByteView rdata;
};

// The records that a client would use, the best first: RFC 9460 §2.4 and §2.5.
std::vector<ServiceRecord> usable_records(const RrSet& rrset) {
  std::vector<ServiceRecord> records;
  for (const ByteView rdata : rrset.rdatas) {
    std::optional<Name> target =
        rdata.size() > 2 ? Name::from_wire(rdata.subspan(2)) : std::nullopt;
    if (!target) return {};
    records.push_back({load_u16(rdata.data()), std::move(*target), rdata});
    if (!records.back().is_alias() && records.back().target.is_root())
      records.back().target = rrset.owner;
  }
  std::ranges::stable_sort(records, {}, &ServiceRecord::priority);
  const auto aliases =
      static_cast<std::uint32_t>(std::ranges::count_if(records, &ServiceRecord::is_alias));
  if (aliases == 0) return records;
  ServiceRecord& chosen = records[aliases == 1 ? 0 : random_below(aliases)];
  if (chosen.target.is_root()) return {};  // The service does not exist.
  return {std::move(chosen)};
}

// With address hints, a client could reach a blocked target without ever asking for its name.
std::optional<LocalAnswer> blocked_target_with_hints(const Context& context, const RrSet& rrset,
                                                     ClientView view) {
  const Policy& policy = context.policy();
  if (!policy.filters(view)) return std::nullopt;
  for (const ServiceRecord& record : usable_records(rrset)) {
    if (record.target == rrset.owner ||
        addresses_in(make_rrset(rrset.owner, rrset.type, rrset.ttl, record.rdata)).empty()) {
      continue;
    }
    std::optional<LocalAnswer> answer = policy.answer({record.target, RrType::a}, view, Hop::later);
    if (answer && answer->origin == LocalAnswer::Origin::blocked && answer->reason &&
        !policy.is_allowed(context.resolution->request.question, view)) {
      return answer;
    }
  }
  return std::nullopt;
}

// The owner itself exists, so the list's answer becomes a NODATA.
void screen_hinted_targets(const Context& context, RrType type, ClientView view, Answer& answer) {
  const AnswerRrSet* found = find_in_answer(answer, type);
  if (found == nullptr || answer.source == Source::local) return;
  std::optional<LocalAnswer> blocked = blocked_target_with_hints(context, *found->rrset, view);
  if (!blocked) return;
  const Question question{found->rrset->owner, type};
  const Reason reason = *blocked->reason;
  const Ttl ttl = std::min(found->ttl, ChainStep::from_policy(std::move(*blocked)).ttl);
  context.trace(trace_event::Policy{question, describe(reason)});
  answer.answer.erase(answer.answer.begin() + (found - answer.answer.data()));
  answer.authority = {{std::make_shared<const RrSet>(made_up_soa(question.name, ttl)), ttl}};
  answer.security = Security::insecure;
  answer.source = Source::blocked;
  answer.keep_for = std::min(answer.keep_for, ttl);
  answer.reasons.insert(answer.reasons.begin(), reason);
}

// The look-ups for one answer's targets. It lasts as long as any of them.
class ServiceWalk : public std::enable_shared_from_this<ServiceWalk> {
 public:
  ServiceWalk(const Context& context, LookupOptions options)
      : context_(context.deeper()), options_(options) {
    // Clients' own questions come first.
    if (context.services().background.size() >= max_background_tasks / 2)
      options_.reach = std::min(options.reach, LookupOptions::Reach::cache);
  }

  void follow(const RrSet& rrset) {
    ++unfinished_;
    for (const ServiceRecord& record : usable_records(rrset)) {
      look_up({record.target, RrType::a});
      look_up({record.target, RrType::aaaa});
      if (record.is_alias()) look_up({record.target, rrset.type});
    }
    finish_one();
  }

  void add_to(Answer& answer) const {
    if (unfinished_ > 0) answer.keep_for = {};
    for (const auto& [type, found] : found_) {
      if (found.rcode == Rcode::server_failure || found.rcode == Rcode::refused) {
        answer.keep_for = std::min(answer.keep_for, failed_target_retry);
        continue;
      }
      depend_on_answer(answer, found);
      if (!may_show(found, type, answer)) continue;
      // The TTLs of a local answer do not count down.
      if (found.source != Source::local) answer.source = std::max(answer.source, Source::cache);
      for (const AnswerRrSet& each : found.answer) add_additional(answer, each);
      for (const AnswerRrSet& proof : found.authority) add_additional(answer, proof);  // §4.3
    }
  }

  Slot<std::optional<bool>>& all_done() { return all_done_; }

 private:
  void look_up(const Question& question) {
    if (asked_.size() == max_service_lookups || std::ranges::count(asked_, question) > 0) return;
    asked_.push_back(question);
    ++unfinished_;
    // With DNS64: §4.2.1.
    context_.services().background.add(answer_for_target(context_, question, options_),
                                       [self = shared_from_this(), type = question.type](
                                           Answer found) { self->take(type, std::move(found)); });
  }

  void take(RrType type, Answer found) {
    std::shared_ptr<const RrSet> next;
    if (!is_address_type(type)) {
      screen_hinted_targets(context_, type, options_.client, found);
      if (const AnswerRrSet* records = find_in_answer(found, type)) next = records->rrset;
    }
    found_.emplace_back(type, std::move(found));
    if (next) follow(*next);
    finish_one();
  }

  void finish_one() {
    if (--unfinished_ == 0) all_done_.fill(true);
  }

  // Additional has no room for the reason that a blocked or a stale answer comes with. And the
  // LAN's names are shown only for the LAN's own records.
  static bool may_show(const Answer& found, RrType type, const Answer& answer) {
    return find_in_answer(found, type) != nullptr && found.source != Source::blocked &&
           found.source != Source::stale && (found.source != Source::local || answer.authoritative);
  }

  static void add_additional(Answer& answer, const AnswerRrSet& each) {
    const auto is_same = [&](const AnswerRrSet& other) {
      return other.rrset->type == each.rrset->type && other.rrset->owner == each.rrset->owner;
    };
    if (each.is_extra || std::ranges::any_of(answer.answer, is_same) ||
        std::ranges::any_of(answer.additional, is_same)) {
      return;
    }
    answer.additional.push_back({each.rrset, each.ttl, true});
  }

  Context context_;
  LookupOptions options_;
  std::vector<Question> asked_;
  std::vector<std::pair<RrType, Answer>> found_;
  int unfinished_ = 0;
  Slot<std::optional<bool>> all_done_;
};

}  // namespace

Task<Answer> answer_with_service_targets(Context context, LookupOptions options) {
  const Question& question = context.resolution->request.question;
  Answer answer = co_await answer_question(context, question, options);
  screen_hinted_targets(context, question.type, options.client, answer);
  const AnswerRrSet* records = find_in_answer(answer, question.type);
  if (records == nullptr || !context.settings().follow_svcb) co_return answer;
  const auto walk = std::make_shared<ServiceWalk>(context, options);
  walk->follow(*records->rrset);
  if (context.is_traced() && options.reach == LookupOptions::Reach::network) {
    const Instant until = context.clock().now() + aname_patience;
    co_await wait_until(until, walk->all_done(), context.clock());
  }
  walk->add_to(answer);
  co_return answer;
}

}  // namespace anamed
