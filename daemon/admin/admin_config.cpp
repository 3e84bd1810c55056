#include "daemon/admin/admin_config.h"

#include <algorithm>

#include "base/text.h"
#include "base/text_file.h"

namespace anamed {
namespace {

constexpr std::string_view token_recipe = "make one with `openssl rand -hex 16`";
constexpr std::size_t max_token_file_size = 64 << 10;

// The message never shows the token, as it may reach a log.
Result<std::string> checked_token(std::string_view text) {
  const std::string_view token = trim(text);
  if (token.size() >= min_admin_token_size && token.size() <= max_admin_token_size &&
      std::ranges::all_of(token, [](char letter) { return letter > ' ' && letter <= '~'; })) {
    return std::string(token);
  }
  return Error{fmt::format("a token is {} to {} ASCII characters with no space among them; {}",
                           min_admin_token_size, max_admin_token_size, token_recipe)};
}

Result<std::string> token_in_file(const std::string& path) {
  const Result<std::string> text = read_text_file(path, max_token_file_size);
  return text ? checked_token(*text) : text;
}

bool read_admin_host(const ConfigValue& item, std::string& host) {
  Name name;
  if (!item.read(name)) return false;
  host = name.to_host_name();
  if (host.find_first_of(":/*") == std::string::npos) return true;
  item.refuse("give one host's name alone, such as \"dns.home.arpa\"");
  return false;
}

void read_admin_token(const ConfigValue& section, Config& config) {
  AdminSettings& admin = config.admin;
  admin.token = read_token(section, "admin", config);
  if (admin.listen && !admin.listen->address.is_loopback() && !section["token"] &&
      !section["token-file"]) {
    section["listen"].refuse(fmt::format(
        "other hosts can reach this address, so it needs admin.token; {}", token_recipe));
  }
}

void read_admin_identity(const ConfigValue& section, Config& config) {
  AdminSettings& admin = config.admin;
  const ConfigValue certificate = section["certificate"];
  if (section["private-key"].read_path(admin.key_file)) certificate.required("\"fullchain.pem\"");
  if (!certificate.read_path(admin.certificate_file)) return;
  if (admin.key_file.empty()) admin.key_file = admin.certificate_file;
  const auto identity = TlsIdentity::load(admin.certificate_file, admin.key_file);
  if (!identity) refuse_optional(certificate, "admin.certificate", identity.error(), config);
}

}  // namespace

std::string read_token(const ConfigValue& section, const std::string& section_name,
                       Config& config) {
  std::string text;
  const ConfigValue token = section["token"];
  const ConfigValue file = section["token-file"];
  token.read_parsed(text, checked_token);
  if (std::string path; file.read_path(path)) {
    if (const Result<std::string> found = token_in_file(path)) {
      text = *found;
    } else {
      refuse_optional(file, section_name + ".token-file", found.error(), config);
    }
  }
  if (token && file) file.refuse(section_name + ".token is given too; remove one of them");
  return text;
}

void read_admin(const ConfigValue& section, Config& config) {
  AdminSettings& admin = config.admin;
  if (Endpoint endpoint; section["listen"].read_endpoint(endpoint, default_admin_port)) {
    admin.listen = endpoint;
  }
  read_admin_token(section, config);
  read_admin_identity(section, config);
  section["hosts"].read_list(admin.hosts, read_admin_host);
  for (const char* key : {"token", "token-file", "hosts", "certificate"}) {
    if (!section[key]) continue;
    section["listen"].required("\"127.0.0.1:8053\"");
    break;
  }
  bool remembers_queries = admin.listen.has_value();
  section["recent-queries"].read(remembers_queries);
  config.activity = {.recent_queries = remembers_queries, .top_lists = remembers_queries};
}

}  // namespace anamed
