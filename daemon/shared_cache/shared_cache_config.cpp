#include "daemon/shared_cache/shared_cache_config.h"

#include <algorithm>

#include "base/text.h"
#include "base/text_file.h"
#include "daemon/config/config_value.h"
#include "daemon/shared_cache/hiredis_library.h"

namespace anamed {
namespace {

constexpr std::size_t min_pool_secret_size = 32;
constexpr std::size_t max_secret_file_size = 64 << 10;

// The messages never show the line, as they may reach a log.
Result<std::string> only_line_of(const std::string& path, std::size_t least_size,
                                 std::string_view fix) {
  const Result<std::string> text = read_text_file(path, max_secret_file_size);
  if (!text) return text.error();
  const std::string_view line = trim(*text);
  if (line.find('\n') != std::string_view::npos)
    return Error{fmt::format("{} has more than one line; {}", path, fix)};
  if (line.size() < least_size) {
    return Error{fmt::format("{} has {} characters, and needs at least {}; {}", path, line.size(),
                             least_size, fix)};
  }
  return std::string(line);
}

}  // namespace

void read_shared_cache(const ConfigValue& section, Config& config) {
  SharedCacheSettings settings;
  const ConfigValue url = section["url"];
  const ConfigValue secret_file = section["secret-file"];
  const ConfigValue password_file = section["password-file"];
  const ConfigValue ca_file = section["ca-file"];
  section["timeout"].read_duration(settings.timeout, 1ms, 1s);
  if (!section) return;
  url.required("\"redis://192.168.1.3\"");
  secret_file.required("\"cache.secret\"");
  const bool has_url = url.read_parsed(settings.url, RedisUrl::parse);
  bool is_usable = has_url;

  // A file that cannot be read takes the shared cache away, and not the service.
  const auto take = [&](const ConfigValue& value, const char* key, auto result, auto& target) {
    if (result) target = std::move(*result);
    if (!result) refuse_optional(value, std::string("shared-cache.") + key, result.error(), config);
    is_usable &= static_cast<bool>(result);
  };
  if (std::string path; secret_file.read_path(path)) {
    take(secret_file, "secret-file",
         only_line_of(path, min_pool_secret_size,
                      "make one with `openssl rand -hex 32`, and copy it to every node"),
         settings.secret);
  }
  if (std::string path; password_file.read_path(path)) {
    if (!settings.url.password.empty())
      password_file.refuse(
          "the URL has a password too; remove one, or write a user alone as USER:@");
    take(password_file, "password-file", only_line_of(path, 1, "put only the password in it"),
         settings.url.password);
  }
  if (ca_file.read_path(settings.ca_file) && has_url && !settings.url.uses_tls)
    ca_file.refuse("it is for TLS; start the URL with rediss://, or remove this key");
  if (settings.url.uses_tls)
    take(ca_file ? ca_file : url, "ca-file", TlsTrust::load(settings.ca_file), settings.trust);
  const HiredisLibrary* library = nullptr;
  if (has_url) take(url, "url", HiredisLibrary::load(), library);
  if (is_usable && !settings.secret.empty()) config.shared_cache = std::move(settings);
}

}  // namespace anamed
