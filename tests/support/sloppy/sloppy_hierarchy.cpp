#include "tests/support/sloppy/sloppy_hierarchy.h"

#include <fmt/core.h>

#include <algorithm>

#include "dns/rdata.h"

namespace anamed::test {
namespace {

constexpr std::size_t top_level_sites = 3;  // The root among them.
constexpr std::size_t round_count = 7;
constexpr std::size_t first_round_after_expiry = 5;
constexpr int many_servers = 14;

unsigned traits_of(const std::vector<const ServerQuirk*>& quirks) {
  unsigned traits = 0;
  for (const ServerQuirk* quirk : quirks) traits |= quirk->traits;
  return traits;
}

}  // namespace

SloppyHierarchy::SloppyHierarchy(std::uint32_t seed, Validity validity)
    : world({.signing = {.validity = validity}}),
      servers(world.root().servers),
      rounds(round_count),
      random_(seed),
      validity_(validity) {
  sites_.push_back({&world.root(), true, {{}}});
  add_site("one.", false);
  add_site("two.", true);
  for (const char* label : {"bank", "shop", "news", "mail"})
    add_site(fmt::format("{}.{}", label, one_in(2) ? "one." : "two."), true);
  for (const char* labels : {"lb", "cdn.eu"}) {
    const Site& parent = sites_[top_level_sites + below(4)];
    add_site(fmt::format("{}.{}", labels, parent.zone->apex().to_string()), true);
  }
  for (std::size_t index = top_level_sites; index < sites_.size(); ++index) {
    add_records(sites_[index]);
    add_questions(sites_[index].zone->apex().to_string());
  }
  rounds[first_round_after_expiry].follows_expiry = true;
  honest_resolver_ = &world.add_forwarder();
}

void SloppyHierarchy::add_site(const std::string& apex, bool may_be_unsigned) {
  const bool is_top_level = sites_.size() < top_level_sites;
  ZoneOptions options{.signing = {.validity = validity_}};
  options.signing.denial = one_in(2) ? Denial::nsec : Denial::nsec3;
  if (may_be_unsigned && !one_in(3)) options.signing.denial = Denial::none;
  options.servers = !is_top_level && one_in(20) ? many_servers : 1 + static_cast<int>(below(3));
  if (sites_.size() > top_level_sites && one_in(4))
    options.servers_named_in = sites_[top_level_sites].zone;
  const bool is_parent_secure = site_of(name_of(apex)).is_secure;
  Authority& zone = world.add_zone(
      apex, fmt::format("@ SOA ns1 hostmaster 1 3600 600 86400 {}", data_ttl.count()), options);
  Site& site = sites_.emplace_back(Site{&zone, is_parent_secure && zone.is_signed()});
  std::ranges::copy(zone.servers, std::back_inserter(servers));
  const bool has_dead_addresses =
      !is_top_level && options.servers == 1 && options.servers_named_in == nullptr && one_in(8);
  if (has_dead_addresses) add_dead_addresses(zone);
  choose_quirks(
      site, !has_dead_addresses && options.servers != many_servers && (!is_top_level || one_in(3)));
}

// Only the fourth address of the server works.
void SloppyHierarchy::add_dead_addresses(Authority& zone) {
  std::string text;
  for (int count = 0; count < 3; ++count) {
    Server& dead = *servers.emplace_back(&world.network.add_server());
    dead.is_silent = true;
    text += fmt::format("{} A {}\n", zone.server().name.to_string(), dead.addresses[0].to_string());
  }
  text += fmt::format("{} A {}", zone.server().name.to_string(),
                      zone.server().addresses[0].to_string());
  zone.replace(text);
  zone.parent->replace(text);
}

// Some quirks come with the zone's software or firewall, and so are at all of its servers.
void SloppyHierarchy::choose_quirks(Site& site, bool may_be_slow) {
  unsigned ruled_out = ServerQuirk::useless;
  if (site.zone->is_signed()) ruled_out |= ServerQuirk::unsigned_only;
  if (!may_be_slow) ruled_out |= ServerQuirk::slow;
  Quirks shared;
  for (std::size_t count = 1 + below(2); count > 0; --count) draw_quirk(shared, ruled_out);
  const std::size_t count = site.zone->servers.size();
  const std::size_t working = below(count);
  for (std::size_t index = 0; index < count; ++index) {
    Quirks& own = site.quirks.emplace_back();
    if (index != working && (count == many_servers || one_in(3))) {
      const bool may_be_dead =
          count == many_servers || ((ruled_out | traits_of(shared)) & ServerQuirk::slow) == 0;
      draw_quirk(own, may_be_dead ? 0U : ServerQuirk::slow, ServerQuirk::useless);
    } else {
      own = shared;
      for (std::size_t more = below(3); more > 0; --more)
        draw_quirk(own, ruled_out | ServerQuirk::lies);
    }
    ruled_out |= traits_of(own) & ServerQuirk::slow;
    give_quirks(site.zone->server(index), own);
  }
}

void SloppyHierarchy::draw_quirk(Quirks& quirks, unsigned ruled_out, unsigned required) {
  ruled_out |= traits_of(quirks) & ServerQuirk::exclusive;
  Quirks fitting;
  for (const ServerQuirk& quirk : quirk_catalogue()) {
    if (!quirk.has(ruled_out) && (quirk.traits & required) == required) fitting.push_back(&quirk);
  }
  if (!fitting.empty()) quirks.push_back(fitting[below(fitting.size())]);
}

void SloppyHierarchy::add_records(Site& site) {
  const Site& other = sites_[top_level_sites + below(sites_.size() - top_level_sites)];
  const auto add = [&](std::string_view owner, const std::string& rest) {
    site.zone->add(fmt::format("{} {} {}", owner, data_ttl.count(), rest));
  };
  const auto add_address = [&](std::string_view owner) {
    add(owner, fmt::format("A 192.0.2.{}", 1 + below(250)));
  };
  for (const char* owner : {"@", "www", "www", "host.deep.down"}) add_address(owner);
  if (one_in(2)) add("www", fmt::format("AAAA 2001:db8::{}", 1 + below(999)));
  if (one_in(3)) add("www", "HTTPS 1 . alpn=h2");
  add("@", "MX 10 www");
  add("alias", one_in(2) ? "CNAME www" : "CNAME www." + other.zone->apex().to_string());
  add("_sip._udp", "SRV 1 1 5060 www");
  const bool has_tcp = std::ranges::none_of(site.quirks, [](const Quirks& own) {
    return (traits_of(own) & ServerQuirk::breaks_tcp) != 0;
  });
  const std::array<int, 4> text_counts{1, 1, has_tcp ? 14 : 1, has_tcp ? 270 : 1};
  for (int count = text_counts[below(text_counts.size())]; count > 0; --count)
    add("@", fmt::format("TXT site-verification={:016}", count));
}

// A browser asks for A, AAAA and HTTPS together. Other programs ask for other types.
void SloppyHierarchy::add_questions(const std::string& apex) {
  const auto ask = [&](std::size_t round, std::string_view labels, std::string_view type) {
    rounds[round].questions.push_back(fmt::format("{}{} {}", labels, apex, type));
  };
  const auto browse = [&](std::size_t round, std::string_view labels) {
    for (const char* type : {"A", "AAAA", "HTTPS"}) ask(round, labels, type);
  };
  std::array<std::string_view, 4> hosts{"www.", "alias.", "host.deep.down.", ""};
  for (std::size_t index = 0; index < hosts.size(); ++index)
    std::swap(hosts[index], hosts[index + below(hosts.size() - index)]);
  browse(0, one_in(8) ? "missing." : hosts[0]);
  ask(1, "", one_in(2) ? "MX" : "TXT");
  ask(2, "_sip._udp.", "A");
  ask(2, one_in(2) ? "missing." : "a.b.missing.", "A");
  ask(3, "_sip._udp.", "SRV");
  ask(4, hosts[1], one_in(2) ? "A" : "AAAA");
  browse(first_round_after_expiry, hosts[below(3)]);
  ask(6, hosts[below(4)], one_in(2) ? "A" : "TXT");
}

const SloppyHierarchy::Site& SloppyHierarchy::site_of(NameView name) const {
  const Site* deepest = &sites_.front();
  for (const Site& site : sites_) {
    if (name.is_within(site.zone->apex())) deepest = &site;
  }
  return *deepest;
}

Truth SloppyHierarchy::truth_of(const Question& question) {
  const Query query{.destination = {.transport = Transport::tcp},
                    .message = {.question = question}};
  const Message reply = *Message::parse(honest_resolver_->replies_to(query).front());
  Truth truth{.rcode = reply.header.rcode, .is_secure = true};
  for (Question step = question;;) {
    const Site& site = site_of(step.name);
    truth.is_secure &= site.is_secure;
    // A quirk at a zone above may hide the referral. But one that fails only some types hides no
    // referral or alias, as a query for A shows those.
    const Question for_address{step.name, RrType::a};
    for (const Site& above : sites_) {
      if (!step.name.is_within(above.zone->apex())) continue;
      for (const Quirks& own : above.quirks) {
        for (const ServerQuirk* quirk : own) {
          const bool lies = quirk->has(ServerQuirk::lies);
          truth.is_hidden |= hides_truth(*quirk, *above.zone, lies ? step : for_address);
        }
      }
    }
    const RrSet* alias = find_rrset(reply.answer, step.name, RrType::cname);
    if (const RrSet* data = find_rrset(reply.answer, step.name, step.type))
      truth.rdatas = data->rdatas;
    const auto withholds = [&](const ServerQuirk* quirk) {
      return quirk->has(ServerQuirk::useless) || hides_truth(*quirk, *site.zone, step);
    };
    truth.is_withheld = std::ranges::all_of(
        site.quirks, [&](const Quirks& own) { return std::ranges::any_of(own, withholds); });
    if (alias == nullptr) {
      truth.is_hidden |= truth.is_withheld;
      return truth;
    }
    step.name = *parse_target(alias->rdatas.front());
  }
}

std::string SloppyHierarchy::description() const {
  std::string text;
  for (const Site& site : sites_) {
    for (std::size_t index = 0; index < site.quirks.size(); ++index) {
      const Server& server = site.zone->server(index);
      text += fmt::format("{} ({}) at {} {}", site.zone->apex().to_string(),
                          site.zone->is_signed() ? "signed" : "unsigned", server.name.to_string(),
                          server.addresses[0].to_string());
      for (const ServerQuirk* quirk : site.quirks[index]) text += fmt::format("; {}", quirk->name);
      text += "\n";
    }
  }
  return text;
}

}  // namespace anamed::test
