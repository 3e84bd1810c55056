#include "daemon/import/mapping.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "dns/rdata.h"
#include "dns/text_form.h"
#include "policy/own_rules.h"
#include "validator/trust_anchors.h"

namespace anamed {
namespace {

DraftTable& section_of(Draft& draft, std::string_view& key) {
  DraftTable& section = draft.section(key.substr(0, key.find('.')));
  key.remove_prefix(key.find('.') + 1);
  return section;
}

// The prefix that has `bits` more bits, which spell `value`.
Prefix narrowed(const Prefix& prefix, std::size_t bits, std::size_t value) {
  Bytes bytes(prefix.address.bytes().begin(), prefix.address.bytes().end());
  for (std::size_t bit = 0; bit < bits; ++bit) {
    const std::size_t at = prefix.length + bits - 1 - bit;
    if ((value >> bit & 1) != 0) bytes[at / 8] |= static_cast<std::uint8_t>(0x80 >> at % 8);
  }
  return {*IpAddress::from_bytes(bytes), static_cast<std::uint8_t>(prefix.length + bits)};
}

// anamed has no list of refused clients, so a refusal is cut out of the prefix around it.
void collect_allowed(const Prefix& prefix, bool is_allowed, const std::vector<AccessRule>& rules,
                     std::vector<Prefix>& allowed) {
  std::vector<AccessRule> inside;
  for (const AccessRule& rule : rules) {
    if (rule.prefix == prefix) is_allowed = rule.allows;
    if (rule.prefix.length > prefix.length && prefix.contains(rule.prefix.address))
      inside.push_back(rule);
  }
  if (std::ranges::count(inside, !is_allowed, &AccessRule::allows) == 0) {
    if (is_allowed) allowed.push_back(prefix);
    return;
  }
  for (const std::size_t half : {0, 1})
    collect_allowed(narrowed(prefix, 1, half), is_allowed, inside, allowed);
}

// The same zone in any spelling gives the same table.
DraftTable& table_for_zone(Draft& draft, std::string_view kind, std::string_view zone,
                           const Origin& origin) {
  const Result<Name> name = parse_user_name(zone);
  const std::string text = !name ? std::string(zone) : name->is_root() ? "." : name->to_host_name();
  DraftTable& table = draft.table(kind, text, origin);
  if (!table.has("zone")) table.set("zone", {toml_string(text), origin});
  return table;
}

// "hosts" says little, so a URL's host, or on GitHub its owner, comes before its file's name.
std::string title_of_source(std::string_view source) {
  const std::vector<std::string> parts = split_at(source.substr(0, source.find('?')), '/');
  if (parts.size() < 4 || !parts[0].ends_with(':')) return parts.back();
  const bool has_owner = parts[2].find("github") != std::string::npos && parts.size() > 4;
  const std::string host = parts[2].substr(parts[2].find('@') + 1);
  return (has_owner ? parts[3] : host) + (parts.back().empty() ? "" : '/' + parts.back());
}

}  // namespace

std::vector<std::string> split_at(std::string_view text, char separator) {
  std::vector<std::string> parts;
  for (;;) {
    const std::size_t end = text.find(separator);
    parts.emplace_back(trim(text.substr(0, end)));
    if (end == text.npos) return parts;
    text.remove_prefix(end + 1);
  }
}

void set_toml(Draft& draft, std::string_view key, std::string toml, const Origin& origin) {
  DraftTable& section = section_of(draft, key);
  section.set(key, {std::move(toml), origin});
}

void set_text(Draft& draft, std::string_view key, std::string_view text, const Origin& origin) {
  set_toml(draft, key, toml_string(text), origin);
}

void set_number(Draft& draft, std::string_view key, std::string_view text, const Origin& origin) {
  const std::optional<std::uint64_t> number = parse_unsigned(text);
  if (!number || *number > INT64_MAX) return draft.leave_out(origin, "This is not a whole number");
  set_toml(draft, key, std::to_string(*number), origin);
}

void add_text(Draft& draft, std::string_view key, std::string_view text, const Origin& origin) {
  DraftTable& section = section_of(draft, key);
  section.add(key, {toml_string(text), origin});
}

std::string with_port(std::string_view address, std::string_view port,
                      std::string_view usual_port) {
  if (port.empty() || port == usual_port) return std::string(address);
  const bool is_ipv6 = address.find(':') != address.npos;
  return is_ipv6 ? fmt::format("[{}]:{}", address, port) : fmt::format("{}:{}", address, port);
}

void add_listener(Draft& draft, std::string_view key, std::string_view where, std::string_view port,
                  const Origin& origin) {
  DraftTable& section = section_of(draft, key);
  std::vector<std::string_view> addresses{where};
  std::string comment;
  if (where == "lo") {
    addresses = {"127.0.0.1", "::1"};
  } else if (!IpAddress::parse(where.substr(0, where.find('%')))) {
    addresses = {"0.0.0.0", "::"};
    if (!where.empty()) comment = fmt::format("Was {} alone: give its address instead.", where);
  }
  for (const std::string_view address : addresses) {
    const std::string toml = toml_string(with_port(address, port, ""));
    const bool is_ipv6 = address.find(':') != address.npos;
    const std::string wildcard = toml_string(with_port(is_ipv6 ? "::" : "0.0.0.0", port, ""));
    // A wildcard and an address of its family cannot both have the port.
    DraftKey& list = section.key(key);
    if (list.seen.contains(wildcard)) continue;
    std::erase_if(list.values, [&](const DraftValue& other) {
      return toml == wildcard && other.toml.starts_with("\"[") == is_ipv6 &&
             other.toml.ends_with(fmt::format(":{}\"", port));
    });
    section.add(key, {toml, origin, comment});
  }
}

void set_allowed_clients(Draft& draft, const std::vector<AccessRule>& rules, const Origin& origin) {
  std::vector<Prefix> allowed;
  for (const char* everything : {"0.0.0.0/0", "::/0"})
    collect_allowed(*Prefix::parse(everything), false, rules, allowed);
  draft.section("server").add_list("allow");
  for (const Prefix& prefix : allowed) {
    const char* comment = prefix.length == 0 ? "Anybody: mind the firewall." : "";
    draft.section("server").add("allow", {toml_string(prefix.to_string()), origin, comment});
  }
}

void add_record(Draft& draft, std::string_view record, const Origin& origin) {
  std::string text(trim(record));
  std::ranges::replace(text, '\t', ' ');
  add_text(draft, "local.records", text, origin);
}

void add_address(Draft& draft, std::string_view name, std::string_view address,
                 const Origin& origin, std::string_view ttl) {
  const char* type = address.find(':') != address.npos ? "AAAA" : "A";
  add_record(draft, fmt::format("{} {}{}{} {}", name, ttl, ttl.empty() ? "" : " ", type, address),
             origin);
}

DraftTable& add_local_zone(Draft& draft, std::string_view zone, const Origin& origin) {
  return table_for_zone(draft, "local-zone", zone, origin);
}

void add_route(Draft& draft, std::string_view kind, std::string_view zone, std::string_view server,
               const Origin& origin) {
  table_for_zone(draft, kind, zone, origin).add("servers", {toml_string(server), origin});
}

void add_unvalidated_forward(Draft& draft, std::string_view zone, std::string_view server,
                             const Origin& origin) {
  add_route(draft, "forward", zone, server, origin);
  table_for_zone(draft, "forward", zone, origin)
      .set("validate", {"false", origin, "As before: it may be a private copy of a signed zone."});
}

std::vector<Name> reverse_zones_of(const Prefix& prefix) {
  const std::size_t label_bits = prefix.address.is_ipv6() ? 4 : 8;
  const std::size_t labels = (prefix.length + label_bits - 1) / label_bits;
  const std::size_t free_bits = labels * label_bits - prefix.length;
  std::vector<Name> zones;
  zones.reserve(std::size_t{1} << free_bits);
  for (std::size_t value = 0; value < std::size_t{1} << free_bits; ++value)
    zones.emplace_back(reverse_name(narrowed(prefix, free_bits, value).address).suffix(labels + 2));
  return zones;
}

void leave_out_upstream(Draft& draft, const Origin& origin) {
  draft.leave_out(
      origin,
      "anamed resolves from the root by itself, and needs no upstream. To keep one, "
      "such as a filtering service, add a [[forward]] with zone = \".\" and its address, "
      "tls://HOST or https://HOST/PATH in servers");
}

void leave_out_web_interface(Draft& draft, const Origin& origin) {
  draft.leave_out(origin,
                  "For anamed's page, add [admin] with listen = \"127.0.0.1:8053\". Another "
                  "address needs a token too, as the password cannot be carried over");
}

// The key replaces the root's built-in anchors, so those are written out beside another zone's.
void add_trust_anchor(Draft& draft, std::string_view record, const Origin& origin) {
  const Result<TextRecord> parsed = parse_record(record);
  const TrustAnchors built_in = TrustAnchors::built_in();
  const RdataList& root_digests = built_in.closest(NameView())->ds;
  if (parsed && parsed->owner.is_root() && parsed->rdata.size() > 4) {
    constexpr std::uint16_t retired_root_key = 19036;
    const std::uint16_t tag =
        parsed->type == RrType::ds ? load_u16(parsed->rdata.data()) : key_tag(parsed->rdata);
    if (tag == retired_root_key || built_in.has_root_key(tag))
      return draft.pass_over("the root's trust anchor");
  } else {
    for (const ByteView digest : root_digests)
      add_text(draft, "dnssec.trust-anchors", ". DS " + rdata_to_string(RrType::ds, digest), "");
  }
  add_text(draft, "dnssec.trust-anchors", record, origin);
}

bool is_usable_rule(Draft& draft, std::string_view rule, const Origin& origin) {
  const Status usable = check_rule(rule);
  if (!usable) draft.leave_out(origin, usable.error().message);
  return static_cast<bool>(usable);
}

void add_block(Draft& draft, std::string_view rule, const Origin& origin) {
  if (is_usable_rule(draft, rule, origin)) add_text(draft, "blocking.block", rule, origin);
}

std::string add_list(Draft& draft, bool allows, std::string_view source, std::string_view title,
                     const Origin& origin) {
  constexpr std::size_t longest_title = 56;  // Room stays for a number.
  std::string stem = printable(title.empty() ? title_of_source(source) : std::string(title));
  while (stem.size() > longest_title || printable(stem) != stem) stem.pop_back();
  stem = trim(stem).empty() ? "list" : std::string(trim(stem));
  std::string name = stem;
  for (int number = 2; draft.has_table("blocklist", name) || draft.has_table("allowlist", name);
       ++number) {
    name = fmt::format("{} {}", stem, number);
  }
  DraftTable& table = draft.table(allows ? "allowlist" : "blocklist", name, origin);
  table.set("name", {toml_string(name), origin});
  table.set("source", {toml_string(source), origin});
  return name;
}

DraftTable& add_group_of_all_others(Draft& draft, std::string_view name, const Origin& origin) {
  DraftTable& group = draft.table("client-group", name, origin);
  group.comment = "Every client that is in no other group.";
  group.set("name", {toml_string(name), origin});
  for (const char* everything : {"0.0.0.0/0", "::/0"})
    group.add("clients", {toml_string(everything), origin});
  return group;
}

}  // namespace anamed
