#include "responder/server_cookies.h"

#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <algorithm>

#include "base/free_with.h"
#include "base/random.h"

namespace anamed {
namespace {

constexpr std::uint8_t cookie_version = 1;
constexpr std::size_t cookie_time_offset = 12;
constexpr std::size_t cookie_hash_offset = 16;
constexpr std::size_t siphash_size = 8;

const CookieSecret& process_secret() {
  static const CookieSecret secret = [] {
    CookieSecret bytes;
    random_fill(bytes);
    return bytes;
  }();
  return secret;
}

std::shared_ptr<EVP_MAC_CTX> new_siphash_context() {
  const Owned<EVP_MAC, EVP_MAC_free> mac(EVP_MAC_fetch(nullptr, OSSL_MAC_NAME_SIPHASH, nullptr));
  if (!mac) return nullptr;
  std::shared_ptr<EVP_MAC_CTX> context(EVP_MAC_CTX_new(mac.get()), EVP_MAC_CTX_free);
  std::size_t size = siphash_size;
  const std::array parameters = {OSSL_PARAM_construct_size_t(OSSL_MAC_PARAM_SIZE, &size),
                                 OSSL_PARAM_construct_end()};
  if (!context || EVP_MAC_CTX_set_params(context.get(), parameters.data()) != 1) return nullptr;
  return context;
}

}  // namespace

std::optional<CookiePair> ServerCookies::issue(ByteView option, const IpAddress& client,
                                               UnixTime now) {
  return make(secret_at(now), option, client, now);
}

bool ServerCookies::is_valid(ByteView option, const IpAddress& client, UnixTime now) {
  if (option.size() != sizeof(CookiePair)) return false;
  const Ttl age = now - from_serial(load_u32(&option[cookie_time_offset]), now);
  if (age > 1h || age < -5min) return false;  // RFC 9018 §4.3
  const std::optional<CookiePair> expected = issue(option, client, now - age);
  return expected && CRYPTO_memcmp(expected->data(), option.data(), option.size()) == 0;
}

// RFC 9018 §4.4
std::optional<CookiePair> ServerCookies::make(const CookieSecret& secret, ByteView option,
                                              const IpAddress& client, UnixTime time) {
  std::array<std::uint8_t, cookie_hash_offset + 16> input{};
  std::copy_n(option.begin(), client_cookie_size, input.begin());
  input[client_cookie_size] = cookie_version;
  store_u32(&input[cookie_time_offset], to_serial(time));
  const auto end = std::ranges::copy(client.bytes(), input.begin() + cookie_hash_offset).out;
  CookiePair pair;
  std::copy_n(input.begin(), cookie_hash_offset, pair.begin());
  if (!siphash(secret, {input.begin(), end}, &pair[cookie_hash_offset])) return std::nullopt;
  return pair;
}

bool ServerCookies::siphash(const CookieSecret& key, ByteView input, std::uint8_t* output) {
  if (!context_) context_ = new_siphash_context();
  EVP_MAC_CTX* context = context_->get();
  std::size_t written = 0;
  return context != nullptr && EVP_MAC_init(context, key.data(), key.size(), nullptr) == 1 &&
         EVP_MAC_update(context, input.data(), input.size()) == 1 &&
         EVP_MAC_final(context, output, &written, siphash_size) == 1;
}

const CookieSecret& ServerCookies::secret_at(UnixTime time) {
  const auto day = std::chrono::floor<std::chrono::days>(time);
  if (day_ == day) return secret_;
  day_ = day;
  for (std::size_t offset = 0; offset < secret_.size(); offset += siphash_size) {
    std::array<std::uint8_t, 5> input{static_cast<std::uint8_t>(offset)};
    store_u32(&input[1], to_serial(day));
    siphash(process_secret(), input, &secret_[offset]);
  }
  return secret_;
}

}  // namespace anamed
