#include "resolver/alias/dns64.h"

#include <algorithm>
#include <charconv>

#include "dns/rdata.h"
#include "policy/records.h"
#include "resolver/alias/answering.h"

namespace anamed {
namespace {

constexpr Ttl ttl_without_soa = 600s;  // RFC 6147 §5.1.7
constexpr Ttl ipv4only_ttl = 1h;

const Name& ipv4only_name() {
  static const Name name = *Name::parse("ipv4only.arpa");
  return name;
}

std::array<IpAddress, 2> ipv4only_addresses() {
  return {*IpAddress::parse("192.0.0.170"), *IpAddress::parse("192.0.0.171")};
}

const Dns64Settings* dns64_of(const Context& context) {
  const std::size_t number = context.resolution->request.dns64;
  const std::vector<Dns64Settings>& tables = context.settings().dns64;
  return number == 0 || number > tables.size() ? nullptr : &tables[number - 1];
}

// Such a client validates, and so has to synthesise for itself: §5.5.
bool wants_real_data(const Request& request) {
  return request.dnssec_ok && request.checking_disabled;
}

// Its DS is the parent's, which proves the name insecure: RFC 8880 §7.1.
bool is_for_ipv4only(const Question& question) {
  return question.name.is_within(ipv4only_name()) &&
         !(question.type == RrType::ds && question.name == ipv4only_name());
}

bool may_synthesize_for(const Context& context, NameView name) {
  const Dns64Settings* dns64 = dns64_of(context);
  return dns64 != nullptr && !wants_real_data(context.resolution->request) &&
         std::ranges::none_of(dns64->exclude_names,
                              [&](const Name& excluded) { return name.is_within(excluded); });
}

// The address that a whole name under ip6.arpa stands for.
std::optional<IpAddress> address_of_reverse_name(NameView name) {
  static const Name ip6_arpa = *Name::parse("ip6.arpa");
  constexpr std::size_t nibbles = 32;
  if (name.label_count() != nibbles + 2 || !name.is_within(ip6_arpa)) return std::nullopt;
  std::array<std::uint8_t, 16> bytes{};
  for (std::size_t index = 0; index < nibbles; ++index, name = name.parent()) {
    const std::string_view label = name.first_label();
    unsigned nibble = 0;
    if (label.size() != 1 ||
        std::from_chars(label.data(), label.data() + 1, nibble, 16).ec != std::errc()) {
      return std::nullopt;
    }
    bytes[15 - index / 2] |= static_cast<std::uint8_t>(nibble << (index % 2 * 4));
  }
  return IpAddress::from_bytes(bytes);
}

// §5.3.1: under the client's prefix, another that is configured, or the Well-Known Prefix.
std::optional<IpAddress> ipv4_of_reverse_name(const Context& context, NameView name) {
  const std::optional<IpAddress> ipv6 = address_of_reverse_name(name);
  if (!ipv6) return std::nullopt;
  if (std::optional<IpAddress> ipv4 = dns64_of(context)->prefix.extract(*ipv6)) return ipv4;
  for (const Dns64Settings& table : context.settings().dns64) {
    if (std::optional<IpAddress> ipv4 = table.prefix.extract(*ipv6)) return ipv4;
  }
  return Nat64Prefix().extract(*ipv6);
}

bool is_excluded(const Dns64Settings& dns64, const IpAddress& address) {
  return std::ranges::any_of(dns64.exclude,
                             [&](const Prefix& prefix) { return prefix.contains(address); });
}

// The exclusions of §5.1.4, and an address under the prefix whose IPv4 address the lists or
// rebinding protection would stop.
bool is_hidden(const Context& context, NameView owner, const IpAddress& ipv6) {
  const Dns64Settings& dns64 = *dns64_of(context);
  if (ipv6.unmapped() != ipv6 || is_excluded(dns64, ipv6)) return true;
  const Request& request = context.resolution->request;
  const std::optional<IpAddress> ipv4 = dns64.prefix.extract(ipv6);
  return ipv4 &&
         context.policy().screen(request.question, make_rrset(owner, RrType::a, {}, ipv4->bytes()),
                                 request.view);
}

AnswerRrSet to_answer_rrset(RrSet rrset) {
  const Ttl ttl = rrset.ttl;
  return {std::make_shared<const RrSet>(std::move(rrset)), ttl};
}

void replace_records(Answer& answer, RrType type, RrSet with) {
  std::erase_if(answer.answer, [&](const AnswerRrSet& each) { return each.rrset->type == type; });
  answer.keep_for = std::min(answer.keep_for, with.ttl);
  if (with.rdatas.empty()) {
    answer.authority = {to_answer_rrset(made_up_soa(with.owner, with.ttl))};
  } else {
    answer.answer.push_back(to_answer_rrset(std::move(with)));
  }
}

void hide_excluded_addresses(const Context& context, Answer& answer) {
  const AnswerRrSet* found = find_in_answer(answer, RrType::aaaa);
  if (found == nullptr) return;
  RrSet rest{found->rrset->owner, RrType::aaaa, found->ttl};
  for (const IpAddress& address : addresses_in(*found->rrset)) {
    if (!is_hidden(context, rest.owner, address)) rest.rdatas.add(address.bytes());
  }
  if (rest.rdatas.size() == found->rrset->rdatas.size()) return;
  answer.reasons.push_back({Why::dns64_excluded, rest.owner, RrType::aaaa});
  answer.security = std::min(answer.security, Security::insecure);
  replace_records(answer, RrType::aaaa, std::move(rest));
}

// §5.1.2: a failure counts as an empty answer. But not one of validation (§5.5), nor where we were
// too busy to ask.
bool calls_for_synthesis(const Answer& ipv6) {
  if (ipv6.rcode == Rcode::server_failure) {
    return ipv6.security != Security::bogus &&
           std::ranges::count(ipv6.reasons, Why::overloaded, &Reason::why) == 0;
  }
  return ipv6.rcode == Rcode::no_error && find_in_answer(ipv6, RrType::aaaa) == nullptr;
}

Ttl ttl_of_denial(const Answer& denial) {
  for (const AnswerRrSet& each : denial.authority) {
    if (each.rrset->type == RrType::soa) return each.ttl;
  }
  return ttl_without_soa;
}

// §5.1.6 and §5.1.7
Answer synthesize_aaaa(const Context& context, Answer ipv6, Answer ipv4) {
  const bool has_ipv6_failed = ipv6.rcode != Rcode::no_error;
  const bool is_ipv6_blocked = ipv6.source == Source::blocked;
  if (ipv4.rcode == Rcode::server_failure && !has_ipv6_failed && !is_ipv6_blocked) return ipv4;
  depend_on_answer(ipv6, ipv4);
  const AnswerRrSet* found = find_in_answer(ipv4, RrType::a);
  const Request& request = context.resolution->request;
  const bool is_only_ipv6_blocked = is_ipv6_blocked && ipv4.source != Source::blocked;
  // §5.5: else dropping the replies for AAAA would get round a signed zone's real records.
  const bool lacks_signed_denial =
      has_ipv6_failed && ipv4.security == Security::secure && !request.checking_disabled;
  if (found == nullptr || is_only_ipv6_blocked || lacks_signed_denial) return ipv6;
  const Dns64Settings& dns64 = *dns64_of(context);
  RrSet made{found->rrset->owner, RrType::aaaa, std::min(found->ttl, ttl_of_denial(ipv6))};
  for (const IpAddress& address : addresses_in(*found->rrset)) {
    const std::optional<IpAddress> embedded = dns64.prefix.embed(address);
    if (embedded && !is_excluded(dns64, address)) made.rdatas.add(embedded->bytes());
  }
  if (made.rdatas.empty()) return ipv6;
  Answer answer = std::move(ipv4);
  depend_on_answer(answer, ipv6);
  answer.security = std::min(answer.security, ipv6.security);
  if (!request.dnssec_ok) answer.security = std::min(answer.security, Security::insecure);  // §5.5
  answer.source = std::max(answer.source, ipv6.source);
  for (const Reason& reason : ipv6.reasons) {
    if (reason.why == Why::stale_answer) answer.reasons.insert(answer.reasons.begin(), reason);
  }
  // Reasons with an EDE code stay first.
  const auto place = std::ranges::find(answer.reasons, false,
                                       [](const Reason& each) { return ede_of(each).has_value(); });
  answer.reasons.insert(place, {Why::dns64_synthesized, made.owner, RrType::aaaa});
  replace_records(answer, RrType::a, std::move(made));
  return answer;
}

Task<Answer> answer_aaaa(Context context, Question question, LookupOptions options) {
  Answer ipv6 = co_await answer_question(context, question, options);
  hide_excluded_addresses(context, ipv6);
  if (!calls_for_synthesis(ipv6)) co_return ipv6;
  context.is_for_client_question = false;
  const Question for_ipv4{question.name, RrType::a};
  Answer ipv4 = co_await answer_question(context, for_ipv4, options);
  co_return synthesize_aaaa(context, std::move(ipv6), std::move(ipv4));
}

Answer own_answer(RrSet records, NameView zone) {
  Answer answer{.authoritative = true, .keep_for = ipv4only_ttl};
  if (records.rdatas.empty()) {
    answer.authority = {to_answer_rrset(made_up_soa(zone, ipv4only_ttl))};
  } else {
    answer.answer = {to_answer_rrset(std::move(records))};
  }
  return answer;
}

// Clients learn the prefix from this name, so it must not depend on the uplink: RFC 8880 §7.1.
Task<Answer> answer_ipv4only(Context context) {
  const Question& question = context.resolution->request.question;
  context.trace(trace_event::Policy{question, "built-in zone of DNS64"});
  const bool exists = question.name == ipv4only_name();
  RrSet records{question.name, question.type, ipv4only_ttl};
  if (exists && is_address_type(question.type)) {
    for (const IpAddress& ipv4 : ipv4only_addresses()) {
      const IpAddress ipv6 = *dns64_of(context)->prefix.embed(ipv4);
      records.rdatas.add(question.type == RrType::a ? ipv4.bytes() : ipv6.bytes());
    }
  }
  Answer answer = own_answer(std::move(records), ipv4only_name());
  if (!exists) answer.rcode = Rcode::name_error;
  co_return answer;
}

// §5.3.1: an alias, but only straight to a name that has PTR records.
Task<Answer> answer_ptr(Context context, IpAddress ipv4, LookupOptions options) {
  const Question& question = context.resolution->request.question;
  if (std::ranges::count(ipv4only_addresses(), ipv4) > 0) {  // RFC 8880 §7.2.1
    co_return own_answer(
        make_rrset(question.name, RrType::ptr, ipv4only_ttl, ipv4only_name().wire()),
        question.name);
  }
  const Question for_ipv4{reverse_name(ipv4), RrType::ptr};
  context.trace(trace_event::Alias{RrType::cname, question.name, for_ipv4.name});
  context.is_for_client_question = false;
  Answer answer = co_await answer_question(context, for_ipv4, options);
  if (answer.rcode != Rcode::no_error && answer.rcode != Rcode::name_error) co_return answer;
  answer.security = std::min(answer.security, Security::insecure);
  if (const AnswerRrSet* found = find_in_answer(answer, RrType::ptr)) {
    const Ttl ttl = std::ranges::min(answer.answer, {}, &AnswerRrSet::ttl).ttl;
    const NameView owner = found->rrset->owner;
    answer.answer = std::vector{
        to_answer_rrset(make_rrset(question.name, RrType::cname, ttl, owner.wire())), *found};
  } else {
    const NameView zone =
        answer.rcode == Rcode::no_error ? NameView(question.name) : question.name.parent();
    answer.answer.clear();
    answer.authority = {to_answer_rrset(made_up_soa(zone, ttl_of_denial(answer)))};
  }
  co_return answer;
}

}  // namespace

bool needs_dns64(const Context& context) {
  if (dns64_of(context) == nullptr) return false;
  const Request& request = context.resolution->request;
  const Question& question = request.question;
  if (is_for_ipv4only(question)) return true;
  if (question.type == RrType::aaaa) return may_synthesize_for(context, question.name);
  if (question.type != RrType::ptr || wants_real_data(request) ||
      !ipv4_of_reverse_name(context, question.name)) {
    return false;
  }
  const std::optional<LocalAnswer> local = context.policy().answer(question, request.view);
  return !local || !(local->rrset || local->origin == LocalAnswer::Origin::blocked);
}

Task<Answer> answer_with_dns64(Context context, LookupOptions options) {
  const Question& question = context.resolution->request.question;
  if (is_for_ipv4only(question)) return answer_ipv4only(std::move(context));
  if (question.type == RrType::aaaa) return answer_aaaa(std::move(context), question, options);
  const IpAddress ipv4 = *ipv4_of_reverse_name(context, question.name);
  return answer_ptr(std::move(context), ipv4, options);
}

Task<Answer> answer_for_target(Context context, Question question, LookupOptions options) {
  if (question.type == RrType::aaaa && may_synthesize_for(context, question.name))
    return answer_aaaa(std::move(context), std::move(question), options);
  return answer_question(std::move(context), std::move(question), options);
}

}  // namespace anamed
