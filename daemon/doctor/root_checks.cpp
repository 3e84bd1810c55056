#include "daemon/doctor/root_checks.h"

#include <algorithm>

#include "daemon/doctor/host_checks.h"
#include "daemon/explain/summary.h"
#include "dns/rdata.h"

namespace anamed {
namespace {

constexpr std::size_t roots_asked_per_family = 4;

// One family over one transport.
struct RootPath {
  std::string name() const {
    return fmt::format("roots {} {}", is_ipv6 ? "IPv6" : "IPv4",
                       transport == Transport::udp ? "UDP" : "TCP");
  }

  bool is_ipv6;
  Transport transport;
  std::size_t asked = 0;
  std::size_t replied = 0;
  DirectQueryFailure failure;
};

std::vector<Endpoint> root_endpoints(const ResolverSettings& settings, bool ipv6) {
  std::vector<Endpoint> endpoints;
  for (const NameServer& server : settings.root_hints) {
    for (const IpAddress& address : server.addresses) {
      const std::optional<IpAddress> reachable = settings.address_to_ask(address);
      if (reachable && reachable->is_ipv6() == ipv6 && endpoints.size() < roots_asked_per_family) {
        endpoints.push_back({*reachable, settings.authority_port});
      }
    }
  }
  return endpoints;
}

const char* sign_of_interception(const Header& header) {
  if (header.rcode == Rcode::refused) return "refuses a query without RD";
  if (header.recursion_available) return "offers recursion";
  return header.rcode == Rcode::no_error && !header.authoritative
             ? "is not authoritative for the root"
             : nullptr;
}

void judge_path(Checkup& checkup, const RootPath& path, bool any_works, bool udp_works) {
  const char* family = path.is_ipv6 ? "ipv6" : "ipv4";
  if (path.replied > 0) {
    checkup.ok(path.name(), fmt::format("{} of {} asked replied", path.replied, path.asked));
  } else if (path.failure.has_no_route && any_works) {
    checkup.note(path.name(), "this host has no route, so the other family is used");
  } else if (path.transport == Transport::tcp && udp_works) {
    checkup.fault(path.name(), "no root server replied: " + path.failure.text,
                  "Let TCP to port 53 out through the firewall; large answers need it.");
  } else if (any_works) {
    checkup.fault(
        path.name(), "no root server replied: " + path.failure.text,
        fmt::format(
            "Let port 53 out through the firewall and mend the route, or set resolver.{} = false.",
            family));
  } else {
    checkup.fault(path.name(), "no root server replied: " + path.failure.text,
                  "Check the uplink, the firewall and resolver.root-hints. Where port 53 is "
                  "blocked, forward the root zone to a tls:// server.");
  }
}

std::optional<Rrsig> first_signature(const DirectQueryResult& result, RrType type) {
  const RrSet* rrset = result ? find_rrset(result->answer, NameView(), type) : nullptr;
  return rrset != nullptr && !rrset->signatures.empty() ? Rrsig::parse(rrset->signatures.front())
                                                        : std::nullopt;
}

void check_clock(Checkup& checkup, const Rrsig& signature, UnixTime now) {
  const std::string fix = "Set the clock, or start a time service such as systemd-timesyncd.";
  if (const Ttl lag = from_serial(signature.inception, now) - now; lag > inception_slack) {
    checkup.fault(
        "clock",
        fmt::format("it is behind the root's signatures by at least {}", in_rough_words(lag)), fix);
  } else if (const Ttl lead = now - from_serial(signature.expiration, now); lead > Ttl{}) {
    checkup.fault("clock",
                  fmt::format("it is ahead: the root's signatures expired {} ago by it",
                              in_rough_words(lead)),
                  fix);
  } else {
    checkup.ok("clock", "it lies within the root's signatures");
  }
}

// Checked at a time when the signature holds, so that a wrong clock is not reported twice.
void check_root_anchor(Checkup& checkup, const EntryPoints& anchor, const RrSet& keys,
                       UnixTime when) {
  const VerifierPointer verifier = make_verifier();
  ValidationBudget budget;
  ValidationContext context{*verifier, budget, when};
  const SignatureCheck check = verify_keys(keys, anchor, context);
  if (check.verdict.is_secure()) {
    checkup.ok("trust anchors", fmt::format("key {} vouches for the root's keys", check.key_tag));
  } else {
    checkup.fault("trust anchors", describe(*check.verdict.reason),
                  "Correct or remove dnssec.trust-anchors and trust-anchor-files. With the "
                  "built-in keys, upgrade anamed.");
  }
}

}  // namespace

std::optional<Destination> check_roots(Checkup& checkup, PrivateResolver& resolver) {
  std::vector<RootPath> paths;
  std::vector<DirectQuery> queries;
  for (const bool ipv6 : {false, true}) {
    const std::vector<Endpoint> endpoints = root_endpoints(resolver.setup().settings, ipv6);
    for (const Transport transport : {Transport::udp, Transport::tcp}) {
      if (!endpoints.empty()) paths.push_back({ipv6, transport, endpoints.size()});
      for (const Endpoint& endpoint : endpoints)
        queries.push_back({{endpoint, transport}, {Name(), RrType::soa}});
    }
  }
  const std::vector<DirectQueryResult> results = send_direct_queries(resolver, queries);
  std::optional<Destination> working;
  std::string interception;
  std::size_t index = 0;
  for (RootPath& path : paths) {
    for (const std::size_t end = index + path.asked; index < end; ++index) {
      const Destination& server = queries[index].destination;
      if (!results[index]) {
        path.failure = results[index].error();
        continue;
      }
      ++path.replied;
      if (const char* sign = sign_of_interception(results[index]->header)) {
        interception =
            fmt::format("what answers for root server {} {}", server.endpoint.to_string(), sign);
      } else if (!working ||
                 (working->transport != Transport::udp && server.transport == Transport::udp)) {
        working = server;
      }
    }
  }
  const bool any_works = std::ranges::any_of(paths, &RootPath::replied);
  for (std::size_t at = 0; at < paths.size(); ++at)
    judge_path(checkup, paths[at], any_works, paths[at - at % 2].replied > 0);
  if (paths.empty()) {
    checkup.fault("roots", "no root hint is of an address family that is switched on",
                  "Check resolver.ipv4, ipv6 and root-hints.");
  } else if (!interception.empty()) {
    const Reason reason{.why = Why::port_intercepted, .detail = interception};
    checkup.fault("interception", describe(reason), std::string(advice_for(reason)));
  } else if (any_works) {
    checkup.ok("interception", "the root servers answer for themselves");
  }
  return working;
}

void check_root_zone(Checkup& checkup, PrivateResolver& resolver, const Destination& server,
                     bool is_forwarder) {
  // A signed denial, and the keys, are the largest answers that the root has.
  const Question absent{*Name::parse("large-answer.invalid."), RrType::a};
  std::vector<DirectQuery> queries;
  for (const Question& question :
       {Question{Name(), RrType::soa}, Question{Name(), RrType::dnskey}, absent}) {
    queries.push_back({server, question, true, is_forwarder});
  }
  std::vector<DirectQueryResult> results = send_direct_queries(resolver, queries);
  if (std::ranges::all_of(
          results, [](const DirectQueryResult& result) { return static_cast<bool>(result); })) {
    checkup.ok("large answers", "signed answers arrive");
  } else {
    checkup.fault("large answers",
                  fmt::format("small answers from {} arrive, but signed ones do not",
                              server.endpoint.to_string()),
                  "Let UDP answers of up to 1232 bytes through the router and the firewall, or "
                  "forward the root zone to a tls:// server.");
  }
  for (std::size_t index = 0; index < 2; ++index) {
    if (results[index] && !results[index]->header.truncated) continue;
    if (server.transport == Transport::udp) queries[index].destination.transport = Transport::tcp;
    results[index] = send_direct_queries(resolver, {queries[index]}).front();
  }
  const EntryPoints* anchor = resolver.setup().anchors.closest(NameView());
  const UnixTime now = resolver.loop().wall();
  if (const std::optional<Rrsig> signature = first_signature(results[0], RrType::soa))
    check_clock(checkup, *signature, now);
  if (anchor == nullptr || !resolver.setup().settings.validate) {
    checkup.note("trust anchors", "the root is not validated");
  } else if (const std::optional<Rrsig> signature = first_signature(results[1], RrType::dnskey)) {
    check_root_anchor(checkup, *anchor, *find_rrset(results[1]->answer, NameView(), RrType::dnskey),
                      from_serial(signature->inception, now));
  } else if (results[1] && !is_forwarder) {
    checkup.fault("trust anchors", "the root's keys arrive without signatures",
                  "Something on the way strips DNSSEC. Switch off the router's DNS filter, or "
                  "forward the root zone to a tls:// server.");
  }
}

void check_other_anchors(Checkup& checkup, PrivateResolver& resolver) {
  if (!resolver.setup().settings.validate) return;
  for (const Name& zone : resolver.setup().anchors.zones()) {
    if (zone.is_root()) continue;
    const Answer answer = resolver.run(resolver.resolver().resolve(
        {.question = {zone, RrType::dnskey}, .view = ClientView::unfiltered}));
    const Reason* reason = main_reason(answer);
    if (answer.security == Security::secure) {
      checkup.ok("trust anchors", "the anchor vouches for the keys of " + zone.to_string());
    } else {
      checkup.fault(
          "trust anchors",
          reason != nullptr ? describe(*reason) : zone.to_string() + " is answered locally",
          fmt::format("Correct or remove the anchor for {}.", zone.to_string()));
    }
  }
}

}  // namespace anamed
