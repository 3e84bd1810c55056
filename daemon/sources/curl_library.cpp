#include "daemon/sources/curl_library.h"

#include <mutex>
#include <optional>

#include "base/shared_library.h"

namespace anamed {
namespace {

std::optional<CurlLibrary> open_curl() {
  SharedLibrary library("libcurl.so.4");
  CurlLibrary curl{};
  library.bind(curl.global_init, "curl_global_init");
  library.bind(curl.easy_init, "curl_easy_init");
  library.bind(curl.easy_cleanup, "curl_easy_cleanup");
  library.bind(curl.easy_setopt, "curl_easy_setopt");
  library.bind(curl.easy_getinfo, "curl_easy_getinfo");
  library.bind(curl.easy_perform, "curl_easy_perform");
  library.bind(curl.easy_strerror, "curl_easy_strerror");
  library.bind(curl.slist_append, "curl_slist_append");
  library.bind(curl.slist_free_all, "curl_slist_free_all");
  library.bind(curl.url, "curl_url");
  library.bind(curl.url_cleanup, "curl_url_cleanup");
  library.bind(curl.url_set, "curl_url_set");
  library.bind(curl.url_get, "curl_url_get");
  library.bind(curl.free, "curl_free");
  if (!library.is_whole() || curl.global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) return std::nullopt;
  return curl;
}

}  // namespace

Result<const CurlLibrary*> CurlLibrary::load() {
  static std::mutex mutex;
  static std::optional<CurlLibrary> library;
  const std::lock_guard lock(mutex);
  if (!library) library = open_curl();
  if (!library) return Error{"libcurl.so.4 cannot be loaded; install the package libcurl4"};
  return &*library;
}

}  // namespace anamed
