#include "net/https_request.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "base/text.h"
#include "dns/message.h"

namespace anamed {
namespace {

constexpr std::size_t max_https_path_size = 8192;
constexpr std::size_t max_forwarded_for_size = 1024;

std::string_view before(std::string_view text, char separator) {
  return text.substr(0, text.find(separator));
}

std::string_view past(std::string_view text, char separator) {
  const std::size_t position = text.find(separator);
  return position == std::string_view::npos ? std::string_view() : text.substr(position + 1);
}

std::optional<Bytes> dns_parameter(std::string_view path) {
  for (std::string_view rest = past(path, '?'); !rest.empty(); rest = past(rest, '&')) {
    const std::string_view parameter = before(rest, '&');
    if (before(parameter, '=') != "dns") continue;
    std::string_view value = past(parameter, '=');
    // Padding is forbidden (RFC 8484 §6), but some clients send it, escaped.
    while (value.ends_with("%3D") || value.ends_with("%3d")) value.remove_suffix(3);
    return from_base64(value);
  }
  return std::nullopt;
}

}  // namespace

bool is_dns_media_type(std::string_view content_type) {
  return equals_ignoring_case(trim(before(content_type, ';')), dns_media_type);
}

void HttpsRequest::add_header(std::string_view name, std::string_view value) {
  if (name == ":method") {
    if (value == "GET") method_ = Method::get;
    if (value == "HEAD") method_ = Method::head;
    if (value == "POST") method_ = Method::post;
  } else if (name == ":path") {
    is_path_too_long_ = value.size() > max_https_path_size;
    if (!is_path_too_long_) path_ = value;
  } else if (name == "content-type") {
    has_dns_media_type_ = is_dns_media_type(value);
  } else if (name == "x-forwarded-for") {
    if (!forwarded_for_.empty()) forwarded_for_ += ',';
    forwarded_for_ += value;
    if (forwarded_for_.size() <= max_forwarded_for_size) return;
    // Only whole entries are kept, from the end. With none, the empty one that is left is refused.
    const std::size_t comma =
        forwarded_for_.find(',', forwarded_for_.size() - max_forwarded_for_size);
    forwarded_for_ = comma == std::string::npos ? "," : forwarded_for_.substr(comma);
  }
}

std::optional<IpAddress> HttpsRequest::forwarded_for(const Proxies& proxies) const {
  for (std::string_view rest = forwarded_for_;;) {
    const std::size_t comma = rest.rfind(',');
    const bool is_first = comma == std::string_view::npos;
    // Some proxies add the port.
    const auto entry = Endpoint::parse(trim(is_first ? rest : rest.substr(comma + 1)), https_port);
    if (!entry) return std::nullopt;
    const IpAddress address = entry->address.unmapped();
    if (is_first || !proxies.is_http_proxy(address)) return address;
    rest = rest.substr(0, comma);
  }
}

void HttpsRequest::add_body(ByteView bytes) {
  is_body_too_large_ |= body_.size() + bytes.size() > max_message_size;
  if (!is_body_too_large_) append_bytes(body_, bytes);
}

Result<Bytes, HttpRefusal> HttpsRequest::take_query() {
  const std::string path = std::move(path_);
  std::optional<Bytes> query = std::exchange(body_, {});
  if (is_path_too_long_) return HttpRefusal{"414", "The URL is too long; use POST.\n"};
  if (before(path, '?') != dns_query_path) return HttpRefusal{"404", "DNS is at /dns-query.\n"};
  if (method_ == Method::other) return HttpRefusal{"405", "Use GET or POST.\n"};
  if (is_body_too_large_) return body_too_large;
  if (method_ != Method::post) {
    query = dns_parameter(path);
    if (!query) return HttpRefusal{"400", "Give a DNS message in base64url as ?dns=.\n"};
  } else if (!has_dns_media_type_) {
    return HttpRefusal{"415", "The content type must be application/dns-message.\n"};
  }
  return std::move(*query);
}

Ttl freshness_lifetime(ByteView reply) {
  const Result<Message> message = Message::parse(reply);
  if (!message) return 0s;
  std::optional<Ttl> least;
  const auto lower_to = [&](Ttl ttl) { least = std::min(least.value_or(ttl), ttl); };
  for (const RrSet& rrset : message->answer) lower_to(rrset.ttl);
  for (const RrSet& rrset : message->authority) {
    if (rrset.type != RrType::soa || rrset.rdatas.empty()) continue;
    lower_to(rrset.ttl);
    lower_to(Ttl(load_u32(rrset.rdatas.front().last(4).data())));  // MINIMUM
  }
  return least.value_or(0s);
}

}  // namespace anamed
