#include "daemon/sources/https_download.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "base/free_with.h"
#include "base/text.h"
#include "daemon/sources/curl_library.h"
#include "dns/text_form.h"
#include "net/descriptor.h"

namespace anamed {
namespace {

template <typename Handle>
using CurlOwned = std::unique_ptr<Handle, void (*)(Handle*)>;

// One request. We follow redirects ourselves, since libcurl would ask the system's resolver.
class HttpsRequest {
 public:
  HttpsRequest(const CurlLibrary& curl, const Download& download)
      : curl_(curl),
        download_(download),
        url_(curl.url(), curl.url_cleanup),
        addresses_(nullptr, curl.slist_free_all),
        headers_(nullptr, curl.slist_free_all),
        easy_(curl.easy_init(), curl.easy_cleanup) {}

  // Gives the URL that it is redirected to, or an empty one when the file is whole.
  Result<std::string> perform(const std::string& url) {
    if (!url_ || !easy_) return Error{"libcurl cannot start"};
    if (const Status aimed = aim_at(url); !aimed) return aimed.error();
    file_.reset(std::fopen(download_.path.c_str(), "we"));
    if (!file_) return write_error();
    set_options();
    const CURLcode code = curl_.easy_perform(easy_.get());
    long status = 0;
    const char* location = nullptr;
    curl_.easy_getinfo(easy_.get(), CURLINFO_RESPONSE_CODE, &status);
    curl_.easy_getinfo(easy_.get(), CURLINFO_REDIRECT_URL, &location);
    if (location != nullptr) return std::string(location);
    if (status > 200) return Error{fmt::format("the server answers with HTTP status {}", status)};
    if (code != CURLE_OK) return explain(code);
    if (std::fflush(file_.get()) != 0 || fsync(fileno(file_.get())) != 0) return write_error();
    return std::string();
  }

  Result<HttpReply> call_api(const std::string& token) {
    if (!url_ || !easy_) return Error{"libcurl cannot start"};
    reply_.emplace();
    if (const Status aimed = aim_at(download_.url); !aimed) return aimed.error();
    set_options();
    if (!token.empty()) {
      headers_.reset(curl_.slist_append(nullptr, ("Authorization: Bearer " + token).c_str()));
    }
    curl_.easy_setopt(easy_.get(), CURLOPT_HTTPHEADER, headers_.get());
    curl_.easy_setopt(easy_.get(), CURLOPT_FAILONERROR, 0L);
    if (const CURLcode code = curl_.easy_perform(easy_.get()); code != CURLE_OK)
      return explain(code);
    curl_.easy_getinfo(easy_.get(), CURLINFO_RESPONSE_CODE, &reply_->status);
    return std::move(*reply_);
  }

 private:
  std::string url_part(CURLUPart part, unsigned flags = 0) const {
    char* text = nullptr;
    curl_.url_get(url_.get(), part, &text, flags);
    const std::unique_ptr<char, void (*)(void*)> owned(text, curl_.free);
    return text != nullptr ? text : "";
  }

  Status aim_at(const std::string& url) {
    if (curl_.url_set(url_.get(), CURLUPART_URL, url.c_str(), 0) != CURLUE_OK ||
        (url_part(CURLUPART_SCHEME) != "https" &&
         !(reply_ && url_part(CURLUPART_SCHEME) == "http"))) {
      return Error{fmt::format("{} is not {} URL", in_quotes(without_secrets(url)),
                               reply_ ? "a" : "an https")};
    }
    const std::string written = url_part(CURLUPART_HOST);
    if (written.starts_with('[') || IpAddress::parse(written)) return {};
    const Result<Name> name = parse_user_name(written);
    if (!name) return name.error();
    const std::string host = name->to_host_name();
    if (curl_.url_set(url_.get(), CURLUPART_HOST, host.c_str(), 0) != CURLUE_OK)
      return Error{fmt::format("{} is not a host name", in_quotes(written))};
    const Result<std::vector<IpAddress>> found = download_.resolve(*name);
    if (!found) return Error{fmt::format("cannot resolve {}: {}", host, found.error().message)};
    if (found->empty()) return Error{fmt::format("{} has no address", host)};
    std::string entry = fmt::format("{}:{}:", host, url_part(CURLUPART_PORT, CURLU_DEFAULT_PORT));
    for (const IpAddress& address : *found)
      entry += address.is_ipv6() ? "[" + address.to_string() + "]," : address.to_string() + ",";
    entry.pop_back();
    addresses_.reset(curl_.slist_append(nullptr, entry.c_str()));
    return {};
  }

  void set_options() {
    const auto set = [&](CURLoption option, auto value) {
      curl_.easy_setopt(easy_.get(), option, value);
    };
    set(CURLOPT_CURLU, url_.get());
    set(CURLOPT_RESOLVE, addresses_.get());
    set(CURLOPT_PROXY, "");
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_USERAGENT, "anamed");
    set(CURLOPT_ACCEPT_ENCODING, "");
    set(CURLOPT_FAILONERROR, 1L);
    set(CURLOPT_ERRORBUFFER, error_text_.data());
    set(CURLOPT_CONNECTTIMEOUT, static_cast<long>(download_connect_time.count()));
    set(CURLOPT_TIMEOUT, static_cast<long>(max_download_time.count()));
    set(CURLOPT_LOW_SPEED_LIMIT, 100L);
    set(CURLOPT_LOW_SPEED_TIME, static_cast<long>(download_stall_time.count()));
    set(CURLOPT_MAXFILESIZE_LARGE, static_cast<curl_off_t>(download_.max_size));
    set(CURLOPT_WRITEFUNCTION, &HttpsRequest::on_data);
    set(CURLOPT_WRITEDATA, this);
    set(CURLOPT_NOPROGRESS, 0L);
    set(CURLOPT_XFERINFOFUNCTION, &HttpsRequest::on_progress);
    set(CURLOPT_XFERINFODATA, this);
    const char* authorities =
        download_.ca_file.empty() ? std::getenv("SSL_CERT_FILE") : download_.ca_file.c_str();
    if (authorities != nullptr) set(CURLOPT_CAINFO, authorities);
    if (!download_.ca_file.empty()) set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
  }

  // The size is counted after decompression.
  static std::size_t on_data(char* data, std::size_t /*one*/, std::size_t size, void* self) {
    HttpsRequest& request = *static_cast<HttpsRequest*>(self);
    request.received_ += size;
    if (request.received_ > request.download_.max_size) return 0;
    if (request.reply_) {
      request.reply_->body.append(data, size);
      return size;
    }
    const std::size_t written = std::fwrite(data, 1, size, request.file_.get());
    if (written != size) request.write_failure_ = request.write_error();
    return written;
  }

  static int on_progress(void* self, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
    return static_cast<HttpsRequest*>(self)->download_.is_cancelled ? 1 : 0;
  }

  Error write_error() const {
    return {fmt::format("cannot write {}: {}", download_.path, describe_errno(errno))};
  }

  Error explain(CURLcode code) const {
    if (write_failure_) return *write_failure_;
    if (code == CURLE_FILESIZE_EXCEEDED || received_ > download_.max_size) {
      return {fmt::format("it is larger than {} bytes{}", download_.max_size,
                          reply_ ? "" : "; raise the list's max-size")};
    }
    const char* text = error_text_[0] != '\0' ? error_text_.data() : curl_.easy_strerror(code);
    if (code != CURLE_PEER_FAILED_VERIFICATION) return {printable(text)};
    return {fmt::format("{}; check the clock, or set {}ca-file", printable(text), download_.owner)};
  }

  const CurlLibrary& curl_;
  const Download& download_;
  std::array<char, CURL_ERROR_SIZE> error_text_{};
  Owned<std::FILE, std::fclose> file_;
  std::optional<HttpReply> reply_;  // In the place of the file, for an API.
  std::size_t received_ = 0;
  std::optional<Error> write_failure_;
  CurlOwned<CURLU> url_;
  CurlOwned<curl_slist> addresses_;
  CurlOwned<curl_slist> headers_;
  CurlOwned<CURL> easy_;  // Last, since it refers to the others.
};

}  // namespace

Status download_over_https(const Download& download) {
  const Result<const CurlLibrary*> curl = CurlLibrary::load();
  if (!curl) return curl.error();
  std::string url = download.url;
  for (std::size_t redirects = 0; redirects <= max_redirects; ++redirects) {
    Result<std::string> next = HttpsRequest(**curl, download).perform(url);
    if (!next) return next.error();
    if (next->empty()) return {};
    url = std::move(*next);
  }
  return Error{fmt::format("it is redirected more than {} times; check the URL", max_redirects)};
}

Result<HttpReply> call_http_api(const Download& download, const std::string& token) {
  const Result<const CurlLibrary*> curl = CurlLibrary::load();
  if (!curl) return curl.error();
  return HttpsRequest(**curl, download).call_api(token);
}

std::string without_secrets(std::string_view url) {
  std::string shown(url.substr(0, url.find_first_of("?#")));
  const std::size_t slashes = shown.find("//");
  const std::size_t host = slashes == std::string::npos ? 0 : slashes + 2;
  const std::size_t at = shown.rfind('@', shown.find('/', host));
  if (at != std::string::npos && at >= host) shown.erase(host, at + 1 - host);
  return shown;
}

}  // namespace anamed
