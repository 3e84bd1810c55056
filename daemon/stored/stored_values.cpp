#include "daemon/stored/stored_values.h"

#include <fmt/format.h>

#include "daemon/devices/settings.h"
#include "policy/line_syntax.h"
#include "policy/own_rules.h"
#include "policy/records.h"

namespace anamed {

// Whatever would make a pattern or an address of it is escaped.
std::string rule_for_name(NameView name) {
  std::string text = name.to_host_name();
  if (plain_name_of(text) == name) return text;
  text.clear();
  for (NameView rest = name; !rest.is_root(); rest = rest.parent()) {
    if (!text.empty()) text += '.';
    for (const char sign : rest.first_label()) {
      const bool is_letter = sign >= 'a' && sign <= 'z';
      text += is_letter ? std::string(1, sign)
                        : fmt::format("\\{:03}", static_cast<unsigned char>(sign));
    }
  }
  return text;
}

Result<std::string> canonical_rule(std::string_view text) {
  const std::optional<Name> name = plain_name_of(text);
  if (name && name->is_root()) return Error{"that would cover every name; give a domain"};
  if (name) return rule_for_name(*name);
  if (const Status checked = check_rule(text); !checked) return checked.error();
  return std::string(trim(text));
}

Result<std::string> canonical_list_url(std::string_view text) {
  std::string_view rest = trim(text);
  if (!take_prefix(rest, "https://")) {
    return Error{"give the list's https URL; a path can be given only in the configuration file"};
  }
  if (rest.empty() || rest[0] == '/' || rest.find(' ') != std::string_view::npos ||
      printable(rest) != rest || rest.size() > max_list_url_size) {
    return Error{fmt::format(
        "this is not a URL; give https://HOST/PATH in up to {} bytes, with %20 for a space",
        max_list_url_size)};
  }
  return fmt::format("https://{}", rest);
}

Result<std::string> canonical_client(std::string_view text) {
  const Result<ClientSelector> selector = parse_client_selector(text);
  if (!selector) return selector.error();
  ClientGroup group;
  if (selector->prefix) group.clients.push_back(*selector->prefix);
  if (!selector->prefix) group.devices.push_back(selector->label);
  return clients_of(group).front();
}

Result<std::string> canonical_when(std::string_view text) {
  std::string word = to_lower(trim(text));
  if (word == list_always || word == list_never) return word;
  const Result<WeeklyHours> hours = WeeklyHours::parse(text);
  if (!hours) return Error{hours.error().message + R"(, or "always" or "never")"};
  return hours->to_string();
}

Status check_label(std::string_view text) {
  if (!text.empty() && text.size() <= max_label_text_size && printable(text) == text) return {};
  return Error{fmt::format("{} cannot be a name; give 1 to {} bytes of printable text",
                           in_quotes(text), max_label_text_size)};
}

Result<TextRecord> record_of(const StoredLocalName& local, Ttl ttl) {
  const Result<Name> owner = parse_user_name(local.name);
  if (!owner) return owner.error();
  if (owner->is_root()) return Error{"the root cannot be a local name; give a host's name"};
  const auto record = [&](RrType type, ByteView rdata) {
    return TextRecord{*owner, type, ttl, Bytes(rdata.begin(), rdata.end())};
  };
  if (const Result<IpAddress> address = IpAddress::parse(local.value)) {
    return record(address_type(address->is_ipv6()), address->bytes());
  }
  HostNameReader reader;
  if (const auto target = reader.read(local.value); target && *target != *owner) {
    return record(RrType::cname, target->wire());
  }
  return Error{
      fmt::format("{} is neither an address nor another host's name", in_quotes(local.value))};
}

std::vector<std::string> clients_of(const ClientGroup& group) {
  std::vector<std::string> clients = group.devices;
  for (const Prefix& prefix : group.clients) {
    const bool is_address = prefix.length == 8 * prefix.address.bytes().size();
    clients.push_back(is_address ? prefix.address.to_string() : prefix.to_string());
  }
  return clients;
}

void add_client(ClientGroup& group, const std::string& canonical) {
  if (const Result<Prefix> prefix = Prefix::parse(canonical)) {
    group.clients.push_back(*prefix);
  } else {
    group.devices.push_back(canonical);
  }
}

}  // namespace anamed
