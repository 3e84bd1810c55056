#include "daemon/config/dns64_config.h"

#include "daemon/config/config_value.h"

namespace anamed {
namespace {

bool read_dns64_table(const ConfigValue& table, Dns64Settings& dns64) {
  table["prefix"].read_parsed(dns64.prefix, Nat64Prefix::parse);
  if (std::vector<Prefix> clients; table["clients"].read(clients)) dns64.clients = clients;
  table["exclude"].read(dns64.exclude);
  table["exclude-names"].read(dns64.exclude_names);
  return true;
}

}  // namespace

void read_dns64(const ConfigValue& root, Config& config) {
  ResolverSettings& resolver = config.resolver;
  const ConfigValue tables = root["dns64"];
  tables.read_list(resolver.dns64, read_dns64_table);
  if (resolver.dns64.size() > max_dns64_tables) {
    tables.refuse(fmt::format("there are more than {} tables; give clients that share a prefix one",
                              max_dns64_tables));
  }
  config.responder.dns64 = resolver.dns64;

  const ConfigValue upstream = root["resolver"]["nat64-prefix"];
  if (Nat64Prefix prefix; upstream.read_parsed(prefix, Nat64Prefix::parse)) {
    resolver.nat64_prefix = prefix;
    if (!resolver.ipv6) upstream.refuse("it needs IPv6; remove it, or make resolver.ipv6 true");
  }
}

}  // namespace anamed
