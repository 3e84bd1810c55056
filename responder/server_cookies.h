#pragma once

#include <array>
#include <memory>
#include <optional>

#include "base/address.h"
#include "base/time.h"
#include "dns/message.h"

struct evp_mac_ctx_st;

namespace anamed {

using CookieSecret = std::array<std::uint8_t, 16>;
using CookiePair = std::array<std::uint8_t, 24>;  // The client's cookie, then ours.

// One thread's maker of server cookies in the form of RFC 9018. The secret changes each day
// (RFC 7873 §7.1) and is the same in all threads. Where the crypto library has no SipHash, there
// are no cookies.
class ServerCookies {
 public:
  // `option` is the client's COOKIE option, of a legal size.
  std::optional<CookiePair> issue(ByteView option, const IpAddress& client, UnixTime now);
  bool is_valid(ByteView option, const IpAddress& client, UnixTime now);

  std::optional<CookiePair> make(const CookieSecret& secret, ByteView option,
                                 const IpAddress& client, UnixTime time);

 private:
  bool siphash(const CookieSecret& key, ByteView input, std::uint8_t* output);
  const CookieSecret& secret_at(UnixTime time);

  std::optional<std::shared_ptr<evp_mac_ctx_st>> context_;  // Made for the first cookie.
  std::optional<std::chrono::sys_days> day_;
  CookieSecret secret_{};
};

}  // namespace anamed
