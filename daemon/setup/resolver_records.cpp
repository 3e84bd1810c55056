#include "daemon/setup/resolver_records.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "dns/text_form.h"
#include "policy/records.h"

namespace anamed {
namespace {

constexpr Ttl resolver_record_ttl = 5min;
constexpr std::size_t max_hints_per_family = 4;
constexpr std::size_t max_designations = 8;

struct Designated {
  ListenProtocol protocol;
  const char* parameters;  // RFC 9461 §4.1, §5
};
// In the order of preference: TLS has the least overhead, and QUIC's Retry costs a round trip.
constexpr auto designated_protocols = std::to_array<Designated>({
    {ListenProtocol::tls, "alpn=dot"},
    {ListenProtocol::https, "alpn=h2,http/1.1 key7=/dns-query{?dns}"},
    {ListenProtocol::quic, "alpn=doq"},
});

std::map<std::uint16_t, std::set<IpAddress>> addresses_by_port(ListenProtocol protocol,
                                                               const Config& config,
                                                               const RuntimeFacts& facts) {
  std::map<std::uint16_t, std::set<IpAddress>> ports;
  for (const auto& [listener, its_protocol] : config.server.listen) {
    const bool is_bound = std::ranges::count(facts.listeners, listener) > 0;
    if (its_protocol != protocol || !is_bound) continue;
    std::set<IpAddress>& addresses = ports[listener.port];
    if (!listener.address.is_unspecified()) addresses.insert(listener.address);
    for (const IpAddress& address : facts.host.addresses) {
      if (facts.host.reaches({address, listener.port}, listener)) addresses.insert(address);
    }
  }
  // A link-local address is useless without its interface, and a loopback one to other hosts.
  for (auto& [port, addresses] : ports) {
    std::erase_if(addresses, [](const IpAddress& each) { return each.is_link_local(); });
    if (!std::ranges::all_of(addresses, &IpAddress::is_loopback)) {
      std::erase_if(addresses, [](const IpAddress& each) { return each.is_loopback(); });
    }
  }
  return ports;
}

std::string address_hints(const std::set<IpAddress>& addresses) {
  std::string hints;
  for (const bool is_ipv6 : {false, true}) {
    std::vector<std::string> texts;
    for (const IpAddress& address : addresses) {
      if (address.is_ipv6() == is_ipv6 && texts.size() < max_hints_per_family) {
        texts.push_back(address.to_string());
      }
    }
    if (!texts.empty())
      hints += fmt::format(" ipv{}hint={}", is_ipv6 ? 6 : 4, fmt::join(texts, ","));
  }
  return hints;
}

RrSet designations(const Name& target, const Config& config, const RuntimeFacts& facts) {
  RrSet rrset{.owner = *Name::parse("_dns.resolver.arpa"),
              .type = RrType::svcb,
              .ttl = resolver_record_ttl};
  for (const auto& [protocol, parameters] : designated_protocols) {
    for (const auto& [port, addresses] : addresses_by_port(protocol, config, facts)) {
      if (rrset.rdatas.size() == max_designations) return rrset;
      const Result<TextRecord> record =
          parse_record(fmt::format(". SVCB {} {} {} port={}{}", rrset.rdatas.size() + 1,
                                   target.to_string(), parameters, port, address_hints(addresses)));
      if (record) rrset.rdatas.add(record->rdata);
    }
  }
  return rrset;
}

// Such as "0-4,15", for every code that a reason of ours has.
std::string extended_error_ranges() {
  std::set<int> codes;
  for (int number = 0; number <= UINT8_MAX; ++number) {
    const auto why = static_cast<Why>(number);
    if (!is_known(why)) continue;
    if (const std::optional<Ede> code = ede_of({.why = why})) codes.insert(static_cast<int>(*code));
  }
  std::string text;
  for (const int code : codes) {
    if (!codes.contains(code - 1)) {
      text += fmt::format("{}{}", text.empty() ? "" : ",", code);
    } else if (!codes.contains(code + 1)) {
      text += fmt::format("-{}", code);
    }
  }
  return text;
}

Bytes resolver_information(const Config& config) {  // RFC 9606 §4, §5
  const bool forwards_all = std::ranges::any_of(config.routes, [](const ConfiguredRoute& route) {
    return route.kind == Route::Kind::forward && route.zone.is_root();
  });
  Bytes rdata;
  const auto add = [&](const std::string& text) {
    rdata.push_back(static_cast<std::uint8_t>(text.size()));
    append_bytes(rdata, as_bytes(text));
  };
  if (config.resolver.qname_minimisation && !forwards_all) add("qnamemin");
  add("exterr=" + extended_error_ranges());
  return rdata;
}

}  // namespace

std::vector<RrSet> resolver_records(const Config& config, const RuntimeFacts& facts) {
  std::vector<RrSet> records;
  if (!config.server.allows_discovery) return records;
  const Bytes information = resolver_information(config);
  const auto inform_at = [&](const Name& owner) {
    records.push_back(make_rrset(owner, RrType::resinfo, resolver_record_ttl, information));
  };
  inform_at(*Name::parse("resolver.arpa"));
  if (!config.identity) return records;
  const std::optional<Name>& name =
      config.server.tls_name ? config.server.tls_name : config.identity->name;
  if (!name) return records;
  inform_at(*name);
  if (RrSet rrset = designations(*name, config, facts); !rrset.rdatas.empty()) {
    records.push_back(std::move(rrset));
  }
  return records;
}

std::string discovery_problem(const Config& config) {
  const ServerSettings& server = config.server;
  if (!server.allows_discovery || server.tls_name || !config.identity || config.identity->name)
    return {};
  const bool serves_encrypted = std::ranges::any_of(server.listen, [](const ListenAddress& each) {
    return std::ranges::count(designated_protocols, each.protocol, &Designated::protocol) > 0;
  });
  if (!serves_encrypted) return {};
  return fmt::format(
      "clients cannot discover encrypted DNS, as {} has no host name that is not a wildcard; set "
      "tls.name to one that it covers, or server.discovery to false",
      server.certificate_file);
}

}  // namespace anamed
