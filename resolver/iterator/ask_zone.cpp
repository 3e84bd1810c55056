#include "resolver/iterator/ask_zone.h"

#include <algorithm>

namespace anamed {
namespace {

using ZoneReply = Result<ServerReply, Failure>;
using Role = ZoneQuery::Role;

constexpr std::size_t max_glue_queries = 16;
constexpr int max_silent_substitutes = 2;
// A server that takes longer may have been too slow for a minimised question, not unwilling.
constexpr Duration prompt_reply_time = 400ms;

const Entry* first_entry_of(const ZoneReply& reply) {
  const auto* scrubbed = reply ? std::get_if<ScrubbedAnswer>(&reply->kind) : nullptr;
  return scrubbed != nullptr ? &scrubbed->entries.front() : nullptr;
}

Referral* referral_in(ZoneReply& reply) {
  return reply ? std::get_if<Referral>(&reply->kind) : nullptr;
}

bool denies_name(const ZoneReply& reply) {
  const Entry* first = first_entry_of(reply);
  return first != nullptr && first->kind == Entry::Kind::name_error;
}

// A server that is named inside the zone can be found only through another server of that zone.
bool lacks_glue(const Delegation& delegation) {
  const auto has_address = [](const NameServer& server) { return !server.addresses.empty(); };
  const auto is_inside = [&](const NameServer& one) { return one.name.is_within(delegation.zone); };
  return std::ranges::none_of(delegation.servers, has_address) &&
         std::ranges::any_of(delegation.servers, is_inside);
}

// Takes the addresses that a reply gives for the delegation's servers, as glue or as its answer.
void take_glue(ZoneReply& reply, Delegation& delegation) {
  const Referral* referral = referral_in(reply);
  const Entry* answer = first_entry_of(reply);
  for (NameServer& server : delegation.servers) {
    if (referral != nullptr && referral->delegation.zone == delegation.zone) {
      const std::vector<NameServer>& others = referral->delegation.servers;
      const auto same = std::ranges::find(others, server.name, &NameServer::name);
      if (same != others.end()) server.addresses = same->addresses;
      delegation.lifetime.ttl =
          std::min(delegation.lifetime.ttl, referral->delegation.lifetime.ttl);
    } else if (answer != nullptr && answer->kind == Entry::Kind::data &&
               answer->rrset.owner == server.name && is_address_type(answer->rrset.type)) {
      server.addresses = addresses_in(answer->rrset.rdatas);
      delegation.lifetime.ttl = std::min(delegation.lifetime.ttl, answer->rrset.ttl);
    }
  }
}

// Cuts a reply about A records down to what answers another type. False if nothing does.
bool keep_what_holds_for(RrType type, ServerReply& reply) {
  auto* scrubbed = std::get_if<ScrubbedAnswer>(&reply.kind);
  if (scrubbed == nullptr) return true;
  scrubbed->entries.resize(1);
  Entry& first = scrubbed->entries.front();
  if (first.kind != Entry::Kind::name_error)
    return first.rrset.type == RrType::cname || first.rrset.type == RrType::dname;
  first.rrset.type = type;
  return true;
}

class ZoneAsker {
 public:
  ZoneAsker(const Context& context, ServerSet& servers, Allowance& queries_for_name,
            std::function<bool()> zone_is_signed)
      : context_(context),
        servers_(servers),
        queries_for_name_(queries_for_name),
        zone_is_signed_(std::move(zone_is_signed)) {}

  bool is_known_to_fail_minimised_names() const {
    for (const Candidate& server : servers_.candidates()) {
      if (context_.services()
              .servers.at(server.destination.endpoint)
              .has(ZoneFault::fails_minimised_names, zone(), context_.clock().now())) {
        note(server, Quirk::fails_minimised_names);
        return true;
      }
    }
    return false;
  }

  // These two take the first reply, and ask what more it needs.
  Task<bool> complete_minimised(const Question& question, ZoneReply& reply) {
    // The reply to the full name shows whether there is a cut.
    if (const Referral* referral = referral_in(reply); referral && referral->may_be_denial) {
      reply = Failure{};
      co_return true;
    }
    if (!reply || denies_name(reply)) servers_.failed_minimised_name = question.name;
    co_await add_missing_glue(reply);
    co_return true;
  }

  Task<bool> complete_full(const Question& question, ZoneReply& reply) {
    if (may_fail_only_this_type(question, reply)) {
      ZoneReply substitute = co_await ask_for_address_instead(question);
      // One flawed denial is no better than another.
      const bool is_better = substitute && !(reply && denies_name(substitute) &&
                                             grade_of(*substitute) != Grade::sound);
      if (is_better) reply = std::move(substitute);
    }
    learn_about_minimised_names(reply);
    if (const Referral* referral = referral_in(reply); referral && referral->may_be_denial) {
      ZoneReply settled = co_await settle_doubtful_cut(question, std::move(reply));
      reply = std::move(settled);
    } else if (referral != nullptr) {
      co_await add_missing_glue(reply);
    }
    co_return true;
  }

 private:
  const Name& zone() const { return servers_.bailiwick().zone; }

  void note(const Candidate& server, Quirk quirk) const {
    trace_quirk(context_, zone(), server, describe(quirk));
  }

  Task<ZoneReply> ask_one(const Candidate& server, const Question& question,
                          Role role = Role::auxiliary) {
    servers_.first_asked = Instant::max();
    servers_.only_server = &server;
    ZoneQuery query(context_, servers_, question, role, queries_for_name_, zone_is_signed_);
    ZoneReply reply = co_await query.run();
    servers_.only_server = nullptr;
    co_return reply;
  }

  // A bare reply may be that of a lame server, beside one that has the zone and fails the type.
  bool may_fail_only_this_type(const Question& question, const ZoneReply& reply) const {
    const bool has_failed = reply ? grade_of(*reply) == Grade::bare
                                  : reply.error().front().why == Why::servers_silent ||
                                        reply.error().front().why == Why::servers_lame;
    return has_failed && question.type != RrType::a && question.type != RrType::ds &&
           question.name != zone() && !servers_.bailiwick().is_forwarder &&
           !context_.services().uplink.is_down;
  }

  // A server that fails HTTPS for www.example. may still tell, when asked for A, that the name is
  // an alias, is delegated or does not exist. Each of those holds for every type.
  Task<ZoneReply> ask_for_address_instead(const Question& question) {
    const ServerStats& stats = context_.services().servers;
    const auto state_of = [&](const Candidate* server) -> const ServerState& {
      return stats.at(server->destination.endpoint);
    };
    // One that gave an error is alive, so its silence is a lost packet and gets a retry.
    std::vector<std::pair<Candidate*, Role>> servers;
    for (Candidate& server : servers_.candidates()) {
      const bool gave_error = !server.failure.empty();
      const bool has_failed =
          gave_error || server.was_silent || servers_.is_backing_off(server, question.type);
      if (has_failed && !state_of(&server).is_down_for(RrType::a))
        servers.emplace_back(&server, gave_error ? Role::auxiliary : Role::substitute);
    }
    std::ranges::sort(servers, std::greater<>(),
                      [&](const auto& each) { return state_of(each.first).last_reply; });
    const Question address{question.name, RrType::a};
    int silent = 0;
    for (const auto& each : servers) {
      Candidate* const server = each.first;
      const bool was_ruled_out = std::exchange(server->is_ruled_out, false);
      ZoneReply reply = co_await ask_one(*server, address, each.second);
      if (reply && keep_what_holds_for(question.type, *reply)) {
        note(*server, Quirk::fails_type);
        co_return reply;
      }
      server->is_ruled_out = was_ruled_out;
      if (reply) break;
      if (server->was_silent &&
          (each.second == Role::substitute || ++silent == max_silent_substitutes))
        break;
    }
    co_return Failure{};
  }

  // Sending a zone full names costs privacy, so it is marked as failing minimised queries only if
  // nothing else explains the earlier failure.
  void learn_about_minimised_names(ZoneReply& reply) {
    const std::optional<Name> failed = std::exchange(servers_.failed_minimised_name, {});
    const Instant now = context_.clock().now();
    if (!failed || !reply || denies_name(reply) || reply->took >= prompt_reply_time ||
        zone().is_root() || context_.services().uplink.loss.is_lossy(now)) {
      return;
    }
    const Candidate& server = *reply->server;
    const Referral* referral = referral_in(reply);
    if (!server.was_asked_earlier || server.quirk == Quirk::drops_edns ||
        server.quirk == Quirk::drops_udp ||
        (referral != nullptr && failed->is_within(referral->delegation.zone))) {
      return;
    }
    context_.services()
        .servers.use(server.destination.endpoint)
        .mark(ZoneFault::fails_minimised_names, zone(), now);
    note(server, Quirk::fails_minimised_names);
  }

  // The parent may have dropped the glue to save space without setting TC, or may give it only to
  // those who ask for it by name.
  Task<bool> add_missing_glue(ZoneReply& reply) {
    Referral* referral = referral_in(reply);
    if (referral == nullptr || !lacks_glue(referral->delegation)) co_return false;
    Delegation& delegation = referral->delegation;
    Candidate& parent = *reply->server;
    std::vector<Question> questions;
    const ResolverSettings& settings = context_.settings();
    for (const NameServer& server : delegation.servers) {
      if (!server.name.is_within(delegation.zone) || questions.size() == max_glue_queries) continue;
      questions.push_back({server.name, settings.reaches_ipv4() ? RrType::a : RrType::aaaa});
    }
    const Question* unanswered = nullptr;
    for (const Question& address : questions) {
      ZoneReply found = co_await ask_one(parent, address);
      take_glue(found, delegation);
      if (!found && parent.was_silent) unanswered = &address;
      if (first_entry_of(found) == nullptr) break;  // It would say the same of the other names.
    }
    if (lacks_glue(delegation) && reply->came_over_udp && !parent.tcp_has_failed) {
      parent.destination.transport = Transport::tcp;
      const Question apex{delegation.zone, RrType::a};
      ZoneReply found = co_await ask_one(parent, apex);
      take_glue(found, delegation);
      // Lost packets must not leave the zone without servers for as long as it is cached.
      if (lacks_glue(delegation) && unanswered != nullptr && !parent.tcp_has_failed) {
        ZoneReply again = co_await ask_one(parent, *unanswered, Role::substitute);
        take_glue(again, delegation);
      }
    }
    if (!lacks_glue(delegation)) note(parent, Quirk::missing_glue);
    co_return true;
  }

  // A load balancer for www.example. may deny AAAA with the AA flag and a made-up NS set at that
  // name. A parent that sets AA on its referrals sends the very same. It is a denial if the server
  // answers for the name's A records itself, or if the servers that it names are of no use. Either
  // way no cut is cached, so that one type's reply cannot break the others.
  Task<ZoneReply> settle_doubtful_cut(const Question& question, ZoneReply reply) {
    const Delegation delegation = std::move(referral_in(reply)->delegation);
    bool may_be_cut = true;
    if (question.type != RrType::a) {
      const Question address{question.name, RrType::a};
      const ZoneReply other = co_await ask_one(*reply->server, address);
      may_be_cut = first_entry_of(other) == nullptr;
    }
    if (may_be_cut) {
      ServerSet child(context_, delegation.zone, delegation.servers);
      const std::function<bool()> is_unsigned = [] { return false; };
      ZoneQuery query(context_, child, question, Role::full, queries_for_name_, is_unsigned);
      ZoneReply answer = co_await query.run();
      if (answer) {
        note(*reply->server, Quirk::authoritative_referral);
        answer->server = reply->server;  // The child's candidates end with this block.
        co_return answer;
      }
      // Silence is what a real zone's outage looks like, and an outage must not become a denial.
      const Reason& why = answer.error().front();
      if (why.why == Why::servers_silent || is_resolution_limit(answer.error().back()))
        co_return answer;
    }
    note(*reply->server, Quirk::made_up_servers);
    ScrubbedAnswer denial{.grade = Grade::denial_with_flaw};
    denial.entries.push_back({.kind = Entry::Kind::no_data,
                              .rrset = {.owner = question.name, .type = question.type},
                              .zone = zone()});
    reply->kind = std::move(denial);
    co_return reply;
  }

  const Context& context_;
  ServerSet& servers_;
  Allowance& queries_for_name_;
  std::function<bool()> zone_is_signed_;
};

}  // namespace

Task<Result<ServerReply, Failure>> ask_zone(const Context& context, ServerSet& servers,
                                            const Question& question, bool is_minimised,
                                            Allowance& queries_for_name,
                                            std::function<bool()> zone_is_signed) {
  ZoneAsker asker(context, servers, queries_for_name, zone_is_signed);
  if (is_minimised && asker.is_known_to_fail_minimised_names()) co_return Failure{};
  std::optional<ZoneQuery> query(std::in_place, context, servers, question,
                                 is_minimised ? Role::minimised : Role::full, queries_for_name,
                                 std::move(zone_is_signed));
  ZoneReply reply = co_await query->run();
  query.reset();  // Closes the queries that are still open.
  Task<bool> completing = is_minimised ? asker.complete_minimised(question, reply)
                                       : asker.complete_full(question, reply);
  co_await completing;
  co_return reply;
}

}  // namespace anamed
