#include "cache/pool/seal.h"

#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <algorithm>
#include <mutex>

#include "base/free_with.h"
#include "cache/format.h"

namespace anamed {
namespace {

using std::chrono::milliseconds;

// Offsets in a record and in a flush, each after two single bytes.
constexpr std::size_t sealed_settings_at = 2;
constexpr std::size_t sealed_flush_number_at = sealed_settings_at + 8;
constexpr std::size_t sealed_clock_lead_at = sealed_flush_number_at + 8;
constexpr std::size_t sealed_header_size = sealed_clock_lead_at + 8;
constexpr std::size_t flush_number_at = 2;
constexpr std::size_t flush_time_at = flush_number_at + 8;
constexpr std::size_t flush_header_size = flush_time_at + 8;

// Nodes whose clocks differ by more would not agree on which signatures are valid.
constexpr Ttl max_clock_difference = 5min;
// Times are whole seconds, so a record that was made a moment ago may seem to be of the next.
constexpr Ttl clock_rounding = 2s;

std::shared_ptr<EVP_MAC_CTX> new_hmac_context(ByteView secret) {
  const Owned<EVP_MAC, EVP_MAC_free> mac(EVP_MAC_fetch(nullptr, OSSL_MAC_NAME_HMAC, nullptr));
  if (!mac) return nullptr;
  std::shared_ptr<EVP_MAC_CTX> context(EVP_MAC_CTX_new(mac.get()), EVP_MAC_CTX_free);
  std::string digest = OSSL_DIGEST_NAME_SHA2_256;
  const std::array parameters{
      OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest.data(), 0),
      OSSL_PARAM_construct_end()};
  const bool is_ready =
      context && EVP_MAC_init(context.get(), secret.data(), secret.size(), parameters.data()) == 1;
  return is_ready ? context : nullptr;
}

std::nullopt_t refuse_as(Pool::Counter& counter) {
  ++counter;
  return std::nullopt;
}

}  // namespace

Seal::Seal(Pool& pool) : pool_(pool), context_(new_hmac_context(as_bytes(pool.secret))) {}

std::optional<Seal::Mac> Seal::mac_of(std::string_view key, ByteView content) {
  std::array<std::uint8_t, 4> key_size{};
  store_u32(key_size.data(), static_cast<std::uint32_t>(key.size()));
  if (!context_ || EVP_MAC_init(context_.get(), nullptr, 0, nullptr) != 1) return std::nullopt;
  for (const ByteView part : {ByteView(key_size), as_bytes(key), content}) {
    if (EVP_MAC_update(context_.get(), part.data(), part.size()) != 1) return std::nullopt;
  }
  std::array<std::uint8_t, 32> whole{};
  std::size_t size = 0;
  if (EVP_MAC_final(context_.get(), whole.data(), &size, whole.size()) != 1) return std::nullopt;
  Mac mac{};
  std::copy_n(whole.begin(), mac.size(), mac.begin());  // RFC 2104 §5
  return mac;
}

Bytes Seal::with_mac(std::string_view key, Bytes content) {
  const std::optional<Mac> mac = mac_of(key, content);
  if (!mac) return {};
  append_bytes(content, *mac);
  return content;
}

std::optional<ByteView> Seal::without_mac(std::string_view key, ByteView value) {
  if (value.size() <= sizeof(Mac)) return std::nullopt;
  const ByteView content = value.first(value.size() - sizeof(Mac));
  const std::optional<Mac> mac = mac_of(key, content);
  if (!mac || CRYPTO_memcmp(mac->data(), value.last(sizeof(Mac)).data(), sizeof(Mac)) != 0)
    return std::nullopt;
  return content;
}

Bytes Seal::close(const PoolRecord& record, std::uint64_t settings, Instant work_began) {
  std::shared_lock lock(pool_.flush_mutex);
  const FlushList::Latest flush =
      pool_.flushes.latest_of(record.key().name, record.denies_names_below());
  lock.unlock();
  const Bytes value = record.encode();
  if ((flush.number != 0 && flush.learned > work_began) || value.size() > max_cache_value_size)
    return {};
  Bytes content{pool_format, cache_format};
  append_u64(content, settings);
  append_u64(content, flush.number);
  append_u64(content, static_cast<std::uint64_t>(pool_.clock_lead.load().count()));
  append_bytes(content, value);
  return with_mac(record.key().to_string(), std::move(content));
}

std::optional<PoolRecord> Seal::open(const Expected& expected, ByteView value,
                                     std::uint64_t settings, UnixTime now) {
  const std::optional<ByteView> content = without_mac(expected.key.to_string(), value);
  if (!content || content->size() < sealed_header_size) return refuse_as(pool_.bad);
  const std::uint8_t* header = content->data();
  const milliseconds writers_lead(
      static_cast<std::int64_t>(load_u64(header + sealed_clock_lead_at)));
  const Ttl ahead = std::chrono::duration_cast<Ttl>(writers_lead - pool_.clock_lead.load());
  if (header[0] != pool_format || header[1] != cache_format ||
      load_u64(header + sealed_settings_at) != settings ||
      std::chrono::abs(ahead) > max_clock_difference) {
    return refuse_as(pool_.foreign);
  }
  std::optional<PoolRecord> record =
      PoolRecord::decode(expected.key, content->subspan(sealed_header_size));
  if (!record || record->context() != expected.context) return refuse_as(pool_.foreign);

  // A clock that is ahead would lengthen the TTL. The server's time is used only to shorten it.
  record->backdate(record->lifetime().stored - ahead);
  if (record->lifetime().stored > now + clock_rounding) return refuse_as(pool_.foreign);
  record->backdate(now);
  record->end_by(record->lifetime().stored + longest_pool_lifetime);
  const FlushList::Latest flush =
      pool_.flushes.latest_of(expected.key.name, record->denies_names_below());
  if (!record->lifetime().is_fresh(now) || load_u64(header + sealed_flush_number_at) < flush.number)
    return refuse_as(pool_.outdated);
  return record;
}

Bytes Seal::close(const Flush& flush) {
  Bytes content{pool_format, flush.is_of_zone};
  append_u64(content, flush.number);
  append_u64(content, static_cast<std::uint64_t>(flush.made.time_since_epoch().count()));
  append_bytes(content, flush.name.wire());
  return with_mac(pool_key("flushes"), std::move(content));
}

std::optional<Flush> Seal::open_flush(ByteView value) {
  const std::optional<ByteView> content = without_mac(pool_key("flushes"), value);
  if (!content || content->size() < flush_header_size) return refuse_as(pool_.bad);
  const std::uint8_t* header = content->data();
  std::optional<Name> name = Name::from_wire(content->subspan(flush_header_size));
  if (header[0] != pool_format || !name) return refuse_as(pool_.foreign);
  return Flush{std::move(*name), header[1] != 0, load_u64(header + flush_number_at),
               UnixTime(Ttl(static_cast<std::int64_t>(load_u64(header + flush_time_at))))};
}

}  // namespace anamed
