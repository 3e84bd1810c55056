#include "daemon/follow/follow_config.h"

#include <algorithm>

#include "base/text.h"
#include "daemon/admin/admin_config.h"

namespace anamed {
namespace {

constexpr std::size_t max_followed_url_size = 1024;

// People copy it from the browser's address bar, where it ends in a section such as "#rules".
Result<std::string> parse_followed_url(std::string_view text) {
  text = text.substr(0, text.find('#'));
  const std::size_t scheme_end = text.find("://");
  const std::string scheme = to_lower(text.substr(0, scheme_end));
  const std::string_view rest = text.substr(std::min(scheme.size() + 3, text.size()));
  const auto is_plain = [](char sign) { return sign > ' ' && sign <= '~' && sign != '?'; };
  if (rest.find('@') != std::string_view::npos) {
    return Error{"take the user and the password out of it, and give follow.token"};
  }
  if ((scheme != "http" && scheme != "https") || rest.empty() || rest[0] == '/' ||
      !std::ranges::all_of(rest, is_plain) || rest.size() > max_followed_url_size) {
    return Error{"give the address of the first box's page, such as \"http://192.168.1.2:8053\""};
  }
  return fmt::format("{}://{}{}", scheme, rest, rest.ends_with('/') ? "" : "/");
}

}  // namespace

void read_follow(const ConfigValue& section, Config& config) {
  FollowSettings& follow = config.follow;
  const ConfigValue url = section["url"];
  url.read_parsed(follow.url, parse_followed_url);
  follow.token = read_token(section, "follow", config);
  const auto fault = config.optional_faults.find("follow.token-file");
  if (fault != config.optional_faults.end()) follow.fault = fault->second;
  const ConfigValue ca_file = section["ca-file"];
  if (ca_file.read_path(follow.ca_file) && follow.url.starts_with("http:")) {
    ca_file.refuse("follow.url has no TLS, so the token would be sent in the clear; write https");
  }
  section["interval"].read_duration(follow.interval, 1s, 24h);
  if (section["token"] || section["token-file"] || ca_file || section["interval"]) {
    url.required("\"http://192.168.1.2:8053\"");
  }
}

}  // namespace anamed
