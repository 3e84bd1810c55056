// AdGuardHome.yaml. Many of its keys moved from "dns" to "filtering" with schema 26, so both places
// are read.
#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "base/text.h"
#include "base/text_file.h"
#include "daemon/import/importers.h"
#include "daemon/import/includes.h"
#include "daemon/import/setting.h"
#include "daemon/import/yaml_tree.h"
#include "net/quic_listener.h"
#include "policy/line_syntax.h"
#include "policy/mac_address.h"

namespace anamed {
namespace {

constexpr auto private_networks =
    std::to_array({"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fd00::/8"});

// To AdGuard a plain name is that name alone, and "ads." or "-ads.example" a part of any name. Here
// each would be a name with its subdomains.
std::string exact_adguard_rule(std::string_view rule) {
  constexpr std::string_view edges = ".-";
  const bool is_part =
      edges.find(rule.front()) != edges.npos || edges.find(rule.back()) != edges.npos;
  const bool has_marks = rule.find_first_of("|^$*/@#: ") != rule.npos;
  if (is_part && !has_marks) return fmt::format("*{}*", rule);
  if (!is_part && !IpAddress::parse(rule) && HostNameReader().read(rule))
    return fmt::format("|{}^", rule);
  const bool is_wildcard = rule.starts_with("*.") && HostNameReader().read(rule.substr(2));
  return is_wildcard ? fmt::format("|{}^", rule) : std::string(rule);
}

std::string plain_adguard_server(std::string_view server) {
  if (!take_prefix(server, "udp://")) take_prefix(server, "tcp://");
  return std::string(server);
}

class AdGuardImporter {
 public:
  AdGuardImporter(const std::string& path, Setting root, Draft& draft)
      : files_(path), root_(std::move(root)), dns_(root_["dns"]), draft_(draft) {}

  void read() {
    root_["schema_version"];
    read_listeners();
    read_access();
    read_upstreams();
    read_cache_and_log();
    read_local_names();
    read_block_answer();
    read_lists("filters", false);
    read_lists("whitelist_filters", true);
    read_rules();
    read_clients();
    root_.leave_out_unasked(draft_);
  }

 private:
  Setting filtering(std::string_view key) const {
    return root_["filtering"][key].or_else(dns_[key]);
  }

  void read_listeners() {
    std::vector<Setting> hosts = dns_["bind_hosts"].or_else(dns_["bind_host"]).items();
    if (hosts.empty()) hosts.push_back(dns_["bind_hosts"]);
    const auto listen = [&](std::string_view key, const std::string& port) {
      if (port == "0") return;
      for (const Setting& host : hosts) {
        // To Go, either wildcard stands for both families.
        const bool is_wildcard = host.text() == "0.0.0.0" || host.text() == "::";
        add_listener(draft_, key, is_wildcard ? "" : host.text(), port, host.origin());
      }
    };
    if (const Setting plain = dns_["serve_plain_dns"]; plain.is_on(true)) {
      listen("server.listen", dns_["port"].text("53"));
    } else {
      draft_.leave_out(plain.origin(), "Plain DNS is still served to this host itself");
    }
    const Setting tls = root_["tls"];
    if (tls["enabled"].is_on() && tls["certificate_path"].text().empty()) {
      draft_.leave_out(tls["enabled"].origin(),
                       "The certificate is in no file. Save it and its key, and name them under "
                       "[tls] with listen and https-listen");
    } else if (tls["enabled"].is_on()) {
      listen("tls.listen", tls["port_dns_over_tls"].text("853"));
      listen("tls.https-listen", tls["port_https"].text("443"));
      const Setting quic = tls["port_dns_over_quic"];
      if (QuicListener::check_support()) {
        listen("tls.quic-listen", quic.text("853"));
      } else if (quic.text("853") != "0") {
        draft_.leave_out(quic.origin(), "DNS over QUIC needs a build with OpenSSL 3.5 or later");
      }
      if (const Setting name = tls["server_name"]; !name.text().empty())
        set_text(draft_, "tls.name", name.text(), name.origin());
      for (const auto& [theirs, ours] :
           {std::pair{"certificate_path", "tls.certificate"}, {"private_key_path", "tls.key"}}) {
        if (!tls[theirs].text().empty())
          set_text(draft_, ours, files_.path_of(tls[theirs].text()), tls[theirs].origin());
      }
    }
    if (const Setting page = root_["http"]["address"].or_else(root_["bind_port"]))
      leave_out_web_interface(draft_, page.origin());
  }

  void read_access() {
    std::vector<AccessRule> rules;
    const auto add = [&](const Setting& list, bool allows) {
      for (const Setting& item : list.items()) {
        if (const Result<Prefix> prefix = Prefix::parse(item.text())) {
          rules.push_back({*prefix, allows});
        } else {
          draft_.leave_out(item.origin(), "anamed has no ClientIDs");
        }
      }
    };
    const Setting allowed = dns_["allowed_clients"];
    add(allowed, true);
    if (!allowed.items().empty()) return set_allowed_clients(draft_, rules, allowed.origin());
    if (dns_["disallowed_clients"].items().empty()) return;
    for (const char* network : private_networks) rules.push_back({*Prefix::parse(network), true});
    for (const char* network : {"127.0.0.0/8", "::1", "100.64.0.0/10", "fe80::/10"})
      rules.push_back({*Prefix::parse(network), true});
    const std::size_t first_refusal = rules.size();
    add(dns_["disallowed_clients"], false);
    const std::vector refusals(rules.begin() + static_cast<std::ptrdiff_t>(first_refusal),
                               rules.end());
    std::erase_if(rules, [&](const AccessRule& rule) {
      return rule.allows && std::ranges::any_of(refusals, [&](const AccessRule& refusal) {
               return refusal.prefix.length <= rule.prefix.length &&
                      refusal.prefix.contains(rule.prefix.address);
             });
    });
    set_allowed_clients(draft_, rules, dns_["disallowed_clients"].origin());
    if (std::ranges::none_of(refusals,
                             [](const AccessRule& rule) { return rule.prefix.address.is_ipv6(); }))
      add_text(draft_, "server.allow", "on-link-ipv6", "");
  }

  // "SERVER", or "[/DOMAIN/.../]SERVER..."
  void read_upstream(std::string_view line, const Origin& origin) {
    if (line.empty() || line.starts_with('#')) return;
    const std::size_t end = line.find("/]");
    if (!line.starts_with("[/") || end == line.npos || end < 2)
      return leave_out_upstream(draft_, origin);
    for (const std::string& domain : split_at(line.substr(2, end - 2), '/')) {
      for (const std::string_view server : split_words(line.substr(end + 2))) {
        if (domain.empty()) {
          draft_.leave_out(origin, "anamed has no route for the names that have no domain");
        } else if (server == "#") {
          draft_.leave_out(origin, "A subdomain cannot be taken out of a forward");
        } else {
          const bool is_wildcard = domain.starts_with("*.");
          if (is_wildcard) draft_.leave_out(origin, "The forward now covers the domain itself too");
          add_unvalidated_forward(draft_, domain.substr(is_wildcard ? 2 : 0),
                                  plain_adguard_server(server), origin);
        }
      }
    }
  }

  void read_upstreams() {
    for (const Setting& item : dns_["upstream_dns"].items())
      read_upstream(item.text(), item.origin());
    if (const Setting file = dns_["upstream_dns_file"]; !file.text().empty()) {
      const Result<std::string> text = files_.read_once(files_.path_of(file.text()));
      if (!text) draft_.leave_out(file.origin(), text.error().message);
      split_lines(text ? *text : "", [&](std::string_view line, std::size_t number) {
        read_upstream(trim(line), fmt::format("{}:{}: {}", file.text(), number, line));
      });
    }
    if (dns_["use_dns64"].is_on()) {
      const std::vector<Setting> prefixes = dns_["dns64_prefixes"].items();
      set_text(draft_, "dns64.prefix", prefixes.empty() ? "64:ff9b::/96" : prefixes[0].text(),
               dns_["use_dns64"].origin());
    }
    if (!dns_["use_private_ptr_resolvers"].is_on(true)) return;
    std::vector<std::string> networks;
    for (const Setting& item : dns_["private_networks"].items()) networks.push_back(item.text());
    if (networks.empty()) networks.assign(private_networks.begin(), private_networks.end());
    for (const Setting& item : dns_["local_ptr_upstreams"].items()) {
      if (item.text().starts_with("[/") || item.text().starts_with('#')) {
        read_upstream(item.text(), item.origin());
        continue;
      }
      for (const std::string& network : networks) {
        const Result<Prefix> prefix = Prefix::parse(network);
        if (!prefix) draft_.leave_out(network, prefix.error().message);
        for (const Name& zone : prefix ? reverse_zones_of(*prefix) : std::vector<Name>()) {
          add_unvalidated_forward(draft_, zone.to_string(), plain_adguard_server(item.text()),
                                  item.origin());
        }
      }
    }
  }

  void read_cache_and_log() {
    for (const auto& [theirs, ours] :
         {std::pair{"cache_ttl_min", "cache.min-ttl"}, {"cache_ttl_max", "cache.max-ttl"}}) {
      if (dns_[theirs].text("0") != "0")
        set_number(draft_, ours, dns_[theirs].text(), dns_[theirs].origin());
    }
    for (const char* key : {"cache_optimistic", "cache_enabled", "enable_dnssec", "refuse_any"}) {
      if (dns_[key]) draft_.pass_over(fmt::format("dns.{}", key));
    }
    const Setting log = root_["querylog"];
    // The disk must not get the addresses that the user chose to hide.
    if (!log["enabled"].is_on() || !log["file_enabled"].is_on(true) ||
        dns_["anonymize_client_ip"].is_on()) {
      return;
    }
    const Setting interval = log["interval"];
    set_text(draft_, "query-log.keep", interval.text("90d"), interval.origin());
    for (const Setting& name : log["ignored"].items()) {
      if (HostNameReader().read(name.text())) {
        add_text(draft_, "query-log.ignore-names", name.text(), name.origin());
      } else {
        draft_.leave_out(name.origin(), "The query log ignores whole domains, not patterns");
      }
    }
  }

  void read_local_names() {
    if (const Setting hosts = dns_["hostsfile_enabled"]; hosts.is_on())
      add_text(draft_, "local.hosts-files", "/etc/hosts", hosts.origin());
    if (const Setting dhcp = root_["dhcp"]["enabled"]; dhcp.is_on()) {
      draft_.leave_out(dhcp.origin(),
                       "anamed is no DHCP server. Use the router's, or name the lease file of "
                       "dnsmasq or Kea in local.lease-files");
      const Setting domain = root_["dhcp"]["local_domain_name"];
      set_text(draft_, "local.domain", domain.text("lan"), domain.origin());
    }
    const bool are_on = filtering("rewrites_enabled").is_on(true);
    for (const Setting& rewrite : filtering("rewrites").items()) {
      const std::string domain = rewrite["domain"].text();
      const std::string answer = rewrite["answer"].text();
      const Origin origin = fmt::format("{} -> {}", rewrite["domain"].origin(), answer);
      if (!rewrite["enabled"].is_on(true) || !are_on) {
        draft_.leave_out(origin, "It was switched off");
      } else if (answer == "A" || answer == "AAAA" || equals_ignoring_case(answer, domain)) {
        draft_.leave_out(origin, "A name cannot be taken out of a local wildcard");
      } else if (IpAddress::parse(answer)) {
        add_address(draft_, domain, answer, origin);
      } else {
        add_record(draft_, fmt::format("{} CNAME {}", domain, answer), origin);
      }
    }
  }

  void read_block_answer() {
    const Setting mode = filtering("blocking_mode");
    if (mode.text() == "default" || mode.text() == "null_ip") {
      set_text(draft_, "blocking.answer", "null", mode.origin());
    } else if (mode.text() == "custom_ip") {
      for (const char* key : {"blocking_ipv4", "blocking_ipv6"}) {
        for (const Setting& address : filtering(key).items())
          add_text(draft_, "blocking.answer", address.text(), address.origin());
      }
    } else if (mode.text("nxdomain") != "nxdomain") {
      draft_.leave_out(mode.origin(), nxdomain_instead);
    }
    if (const Setting ttl = filtering("blocked_response_ttl"))
      set_number(draft_, "blocking.ttl", ttl.text(), ttl.origin());
  }

  void read_lists(std::string_view key, bool allows) {
    const Setting hours = filtering("filters_update_interval");
    for (const Setting& list : root_[key].items()) {
      const Setting url = list["url"];
      const std::string title = list["name"].text();
      list["id"];
      if (!list["enabled"].is_on(true)) {
        draft_.leave_out(url.origin(), "It was switched off");
        continue;
      }
      const bool is_url = url.text().find("://") != std::string::npos;
      const std::string name = add_list(
          draft_, allows, is_url ? url.text() : files_.path_of(url.text()), title, url.origin());
      if (!is_url || hours.text("24") == "24" || hours.text() == "0") continue;
      draft_.table(allows ? "allowlist" : "blocklist", name, "")
          .set("refresh", {toml_string(hours.text() + 'h'), hours.origin()});
    }
  }

  void read_rule(std::string_view rule, const Origin& origin, std::string& comment) {
    if (rule.empty()) return;
    if (rule[0] == '!' || rule[0] == '#') {
      comment = trim(rule.substr(1));
      return;
    }
    const std::vector<std::string_view> words = split_words(rule.substr(0, rule.find('#')));
    const Result<IpAddress> address = IpAddress::parse(words[0]);
    const auto block = [&](std::string_view text) {
      if (!is_usable_rule(draft_, exact_adguard_rule(text), origin)) return;
      draft_.section("blocking")
          .add("block",
               {toml_string(exact_adguard_rule(text)), origin, std::exchange(comment, "")});
    };
    // A comment may follow a plain name. With no blank before it, "##" starts a cosmetic rule.
    const bool has_comment = words.size() == 1 && words[0].size() < rule.size() &&
                             rule[words[0].size()] != '#' && HostNameReader().read(words[0]);
    if (!address || words.size() == 1) return block(has_comment ? words[0] : rule);
    for (const std::string_view name : std::span(words).subspan(1)) {
      if (address->is_unspecified()) {
        block(name);
      } else {
        add_address(draft_, name, words[0], origin);
      }
    }
  }

  void read_rules() {
    std::string comment;
    for (const Setting& rule : root_["user_rules"].items())
      read_rule(rule.text(), rule.origin(), comment);
    for (const Setting& host : dns_["blocked_hosts"].items()) {
      const std::string rule = host.text();
      if (rule == "version.bind" || rule == "id.server" || rule == "hostname.bind") {
        draft_.pass_over("the block of " + rule);
      } else {
        read_rule(rule, host.origin(), comment);
      }
    }
    for (const Setting& address : dns_["bogus_nxdomain"].items())
      add_block(draft_, address.text(), address.origin());
    read_blocked_services(filtering("blocked_services"));
  }

  void read_blocked_services(const Setting& services) {
    for (const Setting& service : (services.is_table() ? services["ids"] : services).items()) {
      draft_.leave_out(service.origin(),
                       "anamed has no catalogue of services; block their domains, or add a list");
    }
  }

  bool has_safe_search(const Setting& engines, const Setting& older_switch) {
    const bool is_on = engines["enabled"].or_else(older_switch).is_on();
    for (const char* engine :
         {"bing", "duckduckgo", "ecosia", "google", "pixabay", "yandex", "youtube"}) {
      if (!engines[engine].is_on(true) && is_on)
        draft_.leave_out(engines[engine].origin(), "Safe search is one switch for every engine");
    }
    return is_on;
  }

  void set_filtering(DraftTable& group, bool filters, bool is_safe, const Origin& origin) {
    if (is_safe) group.set("safe-search", {"true", origin});
    if (filters) return;
    group.add_list("lists");
    if (draft_.section("blocking").has("block"))
      group.add("allow", {toml_string("/./$important"), origin, "No rule applies."});
  }

  void read_clients() {
    const Setting protection = filtering("protection_enabled");
    const bool filters = filtering("filtering_enabled").is_on(true) && protection.is_on(true);
    const bool is_safe = has_safe_search(filtering("safe_search"), dns_["safesearch_enabled"]);
    const Setting clients = root_["clients"];
    for (const Setting& client : (clients.is_table() ? clients["persistent"] : clients).items()) {
      const Setting name = client["name"];
      DraftTable& group = draft_.table("client-group", name.origin(), name.origin());
      group.set("name", {toml_string(name.text()), name.origin()});
      group.add_list("clients");
      const bool is_unlogged = client["ignore_querylog"].is_on();
      for (const Setting& id : client["ids"].items()) {
        if (!Prefix::parse(id.text()) && !MacAddress::parse(id.text())) {
          draft_.leave_out(id.origin(), "anamed has no ClientIDs");
          continue;
        }
        group.add("clients", {toml_string(id.text()), id.origin()});
        if (is_unlogged) add_text(draft_, "query-log.ignore-clients", id.text(), id.origin());
      }
      client["uid"];
      const bool is_usual = client["use_global_settings"].is_on(true);
      const bool has_own_filter = client["filtering_enabled"].is_on() && protection.is_on(true);
      const bool is_own_safe =
          !is_usual && has_safe_search(client["safe_search"], client["safesearch_enabled"]);
      set_filtering(group, is_usual ? filters : has_own_filter, is_usual ? is_safe : is_own_safe,
                    name.origin());
      if (!client["use_global_blocked_services"].is_on(true))
        read_blocked_services(client["blocked_services"]);
    }
    if (filters && !is_safe) return;
    const Origin origin = filtering(filters ? "safe_search" : "filtering_enabled").origin();
    set_filtering(add_group_of_all_others(draft_, "Everyone else", origin), filters, is_safe,
                  origin);
  }

  IncludedFiles files_;
  Setting root_;
  Setting dns_;
  Draft& draft_;
};

}  // namespace

Status import_adguard(const std::string& path, Draft& draft) {
  std::filesystem::path file = path;
  if (std::error_code ignored; std::filesystem::is_directory(file, ignored))
    file /= "AdGuardHome.yaml";
  const Result<std::string> text = read_text_file(file, max_imported_file_size);
  if (!text) return text.error();
  Result<ConfigNode, SyntaxError> tree = parse_yaml(*text);
  if (!tree) {
    return Error{printable(fmt::format("{}:{}: {}; give AdGuardHome.yaml as AdGuard Home wrote it",
                                       file.string(), tree.error().line, tree.error().text))};
  }
  const Setting root(*tree, file.filename());
  if (!root["dns"] && !root["filters"] && !root["filtering"] && !root["user_rules"])
    return Error{printable(file.string()) +
                 " has no \"dns\" or \"filters\"; give AdGuardHome.yaml"};
  AdGuardImporter(file, root, draft).read();
  return {};
}

}  // namespace anamed
