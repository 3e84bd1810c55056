#include "resolver/lookup/fetch_and_validate.h"

#include <algorithm>

#include "resolver/core/pool_access.h"
#include "resolver/core/subqueries.h"
#include "resolver/dnssec/validation.h"
#include "resolver/iterator/iterator.h"
#include "resolver/lookup/aname_learning.h"
#include "resolver/lookup/error_report.h"

namespace anamed {
namespace {

constexpr int max_servers_found_bogus = 4;

// One server's reply after validation.
struct ValidatedReply {
  const Entry& answer() const { return *entries.front().entry; }

  std::optional<AskedQuestion> asked;  // Nothing for the DS that came with a referral.
  std::vector<Validated> entries;      // The answer, then the secure steps that it leads to.
  std::vector<Reason> remarks;
  std::shared_ptr<const Name> agent_domain;
};

bool is_for_chain_of_trust(const Question& question) {
  return question.type == RrType::ds || question.type == RrType::dnskey;
}

// Whether it is worth validating what the server says of an alias's target. Only the alias itself
// is authoritative (RFC 2181 §5.4.1), so the rest counts only if it is secure.
bool may_prove_itself(const Context& context, const Entry& later) {
  const Question& asked = context.in_flight->question;
  const bool has_signatures = !later.rrset.signatures.empty() || later.authority.size() > 1;
  return has_signatures && !is_for_chain_of_trust(asked) &&
         context.policy().route_for(home_of(later.rrset.owner, later.rrset.type)) ==
             context.policy().route_for(home_of(asked.name, asked.type));
}

Task<Result<ValidatedReply, Failure>> validate_reply(const Context& context,
                                                     Iterator::Conclusion conclusion,
                                                     Purpose purpose) {
  ValidatedReply reply{std::move(conclusion.asked),
                       {},
                       std::move(conclusion.remarks),
                       conclusion.scrubbed.agent_domain};
  std::vector<Entry>& entries = conclusion.scrubbed.entries;
  // A forwarder's extended error is cached with the answer. But not with a DS, whose reason would
  // be inherited by every name in its zone.
  if (!reply.remarks.empty() && context.in_flight->question.type != RrType::ds) {
    entries.front().verdict.reason = reply.remarks.front();
  }
  if (purpose == Purpose::unchecked) {
    reply.entries.push_back(without_validation(context, std::move(entries.front())));
    co_return reply;
  }
  const bool aname_is_answer = conclusion.scrubbed.aname_in_answer;
  for (Entry& entry : entries) {
    const bool is_first = reply.entries.empty();
    if (!is_first && (reply.answer().verdict.is_bogus() || !may_prove_itself(context, entry)))
      break;
    Result<Validated, Failure> validated =
        co_await validate(context, std::move(entry), aname_is_answer);
    if (!validated && is_first) co_return validated.error();
    // A later step that is left out is asked for by itself, from the zone that it belongs to.
    if (!is_first && (!validated || !validated->secure)) break;
    reply.entries.push_back(std::move(*validated));
  }
  co_return reply;
}

bool is_unsigned_data(const Entry& entry) {
  return entry.kind == Entry::Kind::data && !entry.verdict.is_secure() && !entry.verdict.is_bogus();
}

bool is_unsigned_dname(const Entry& entry) {
  return is_unsigned_data(entry) && entry.rrset.type == RrType::dname;
}

// An unsigned alias that is used beyond the question that brought it: a DNAME for the names below
// it, and an ANAME that was asked for by itself for its owner's addresses.
bool redirects_other_questions(const Context& context, const Entry& entry) {
  const ResolverSettings& settings = context.settings();
  const bool is_followed_aname =
      settings.substitute_aname && settings.is_aname_type(entry.rrset.type);
  return is_unsigned_data(entry) && (entry.rrset.type == RrType::dname || is_followed_aname);
}

// One forged DNAME would redirect a whole subtree (CVE-2025-40778). So an unsigned one serves other
// names only once it has been asked for by itself, in a way that cannot be forged off the path.
void confirm_dname(const Context& context, const Entry& dname, Purpose purpose) {
  const Question question{dname.rrset.owner, RrType::dname};
  if (question.name == context.in_flight->question.name ||
      (purpose == Purpose::unchecked && context.settings().validate)) {
    return;
  }
  const UnixTime now = context.clock().wall();
  const EntryPointer known = context.cache().find(question.name, question.type, dname.context, now);
  if (known && known->lifetime.is_fresh(now)) return;
  context.services().background.add(fetch(context.aside(), question, purpose));
}

// The one place where answers and trust states enter the cache.
Fetched store_reply(const Context& context, ValidatedReply reply, Purpose purpose) {
  const Entry& answer = reply.answer();
  if (answer.verdict.reason && is_resolution_limit(*answer.verdict.reason)) {
    return Fetched::failed({*answer.verdict.reason});
  }
  const Question& question = context.in_flight->question;
  CacheSession& cache = context.cache();
  Fetched fetched{.reasons = std::move(reply.remarks)};
  for (const Validated& each : reply.entries) {
    store_and_share_ranges(context, each.ranges);
    for (const SecureEntry& other : each.by_products) store_and_share(context, other);
    if (each.secure) store_and_share(context, *each.secure);
    fetched.entries.push_back(each.entry);
  }
  Validated& first = reply.entries.front();
  if (!first.secure && reply.asked) {
    store_and_share(context, *reply.asked, first.entry);
  } else if (first.secure && answer.rrset.owner != question.name) {
    cache.remove_outdated(question, answer.context, context.clock().wall());
  }
  if (!first.trust && answer.verdict.is_bogus() && is_for_chain_of_trust(question)) {
    first.trust = TrustState::bogus(question, answer);
  }
  if (first.trust) {
    store_and_share(context, *first.trust);
    fetched.trust = first.trust->entry();
  }
  for (const EntryPointer& entry : fetched.entries) {
    learn_anames(context, question, *entry);
  }
  if (reply.agent_domain && answer.verdict.is_bogus())
    report_error(context, answer, *reply.agent_domain);
  if (is_unsigned_dname(answer)) confirm_dname(context, answer, purpose);
  return fetched;
}

Task<bool> store_if_valid(Context context, Iterator::Conclusion conclusion) {
  const std::uint64_t generation = context.cache().cache().generation();
  const Duration no_delay{};
  co_await pause_for(context.services().clock, no_delay);  // The client has its answer first.
  Result<ValidatedReply, Failure> reply =
      co_await validate_reply(context, std::move(conclusion), Purpose::answer);
  const bool was_flushed = context.cache().cache().generation() != generation;
  if (!reply || reply->answer().verdict.is_bogus() || was_flushed) co_return false;
  store_reply(context, std::move(*reply), Purpose::answer);
  co_return true;
}

// What a CD client was given lasts for its TTL only if it turns out to be valid. A bogus reply is
// not stored as such, as the zone's other servers have not been asked.
void validate_in_background(const Context& context, Iterator::Conclusion conclusion) {
  Services& services = context.services();
  Resolution& resolution = *context.resolution;
  if (services.background_validations.size() >= max_background_validations ||
      resolution.setup != services.setup)
    return;
  if (!resolution.background_validation)
    resolution.background_validation =
        Context::begin(services, {.question = resolution.request.question}).resolution;
  Context own = Context{resolution.background_validation}.aside();
  // A fetch that nobody waits for.
  own.in_flight = std::make_shared<InFlightFetch>(context.in_flight->question, services.clock.now(),
                                                  own.resolution->deadline);
  services.background_validations.add(store_if_valid(std::move(own), std::move(conclusion)));
}

Task<Fetched> ask_authorities(Context context, Purpose purpose) {
  const Question& question = context.in_flight->question;
  Iterator iterator(context, question, purpose);
  std::optional<ValidatedReply> fallback;  // What to make do with if nothing better comes.
  int servers_found_bogus = 0;
  bool has_asked_again = false;
  while (true) {
    Result<Iterator::Conclusion, Failure> conclusion = co_await iterator.run();
    if (!conclusion && fallback) co_return store_reply(context, std::move(*fallback), purpose);
    if (!conclusion) co_return Fetched::failed(conclusion.error());
    const bool is_for_ancestor = conclusion->asked.question() != question;
    std::unique_ptr<Iterator::Conclusion> to_validate;
    if (purpose == Purpose::unchecked && context.is_for_cd_client() && !context.is_traced())
      to_validate = std::make_unique<Iterator::Conclusion>(*conclusion);
    Result<ValidatedReply, Failure> reply =
        co_await validate_reply(context, std::move(*conclusion), purpose);
    if (is_for_ancestor) {
      if (reply && reply->answer().verdict.is_secure() &&
          reply->answer().kind == Entry::Kind::name_error) {  // RFC 8020
        reply->remarks.clear();
        co_return store_reply(context, std::move(*reply), purpose);
      }
      iterator.stop_minimising();
      continue;
    }
    if (!reply) co_return Fetched::failed(reply.error());
    const Entry& answer = reply->answer();
    const bool could_be_forged = reply->asked->could_be_forged();
    if (reply->entries.front().is_servers_fault && !is_resolution_limit(*answer.verdict.reason) &&
        ++servers_found_bogus < max_servers_found_bogus) {
      if (!fallback || answer.only_soa_is_bogus) fallback = std::move(*reply);
      // A whole zone depends on its DS and keys, so one forged reply must not rule a server out.
      const bool gets_second_chance = could_be_forged && is_for_chain_of_trust(question) &&
                                      !std::exchange(has_asked_again, true);
      if (!gets_second_chance) iterator.rule_out_server();
      continue;
    }
    if (could_be_forged && redirects_other_questions(context, answer) &&
        !std::exchange(has_asked_again, true) && iterator.insist_on_tcp()) {
      fallback = std::move(*reply);
      continue;
    }
    if (to_validate) validate_in_background(context, std::move(*to_validate));
    co_return store_reply(context, std::move(*reply), purpose);
  }
}

Task<Fetched> validate_referrals_ds(Context context, Purpose purpose, EntryPointer ds) {
  Result<Validated, Failure> validated = co_await validate(context, *ds, false);
  if (!validated) co_return Fetched::failed(validated.error());
  if (!validated->is_servers_fault) {
    ValidatedReply reply;
    reply.entries.push_back(std::move(*validated));
    co_return store_reply(context, std::move(reply), purpose);
  }
  Fetched fetched = co_await ask_authorities(context, purpose);
  co_return fetched;
}

}  // namespace

Task<Fetched> fetch_and_validate(Context context, Purpose purpose, EntryPointer from_referral) {
  if (!from_referral) return ask_authorities(std::move(context), purpose);
  return validate_referrals_ds(std::move(context), purpose, std::move(from_referral));
}

}  // namespace anamed
