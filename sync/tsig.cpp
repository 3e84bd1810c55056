#include "sync/tsig.h"

#include <fmt/core.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include "dns/record_reader.h"

namespace anamed {
namespace {

constexpr Ttl tsig_fudge = 300s;                  // §10
constexpr std::size_t max_unsigned_replies = 99;  // §5.3.1

enum class TsigError : std::uint16_t { none = 0, bad_signature = 16, bad_key = 17, bad_time = 18 };

struct TsigRecord {  // §4.2
  Name key;
  Name algorithm;
  UnixTime time;
  Ttl fudge = tsig_fudge;
  ByteView mac;
  std::uint16_t original_id = 0;
  TsigError error = TsigError::none;
  ByteView other;
  std::size_t start = 0;
};

void append_counted(Bytes& to, ByteView bytes) {
  append_u16(to, static_cast<std::uint16_t>(bytes.size()));
  append_bytes(to, bytes);
}

void append_timers(Bytes& to, const TsigRecord& record) {
  const auto seconds = static_cast<std::uint64_t>(record.time.time_since_epoch().count());
  append_u16(to, static_cast<std::uint16_t>(seconds >> 32));
  append_u32(to, static_cast<std::uint32_t>(seconds));
  append_u16(to, static_cast<std::uint16_t>(record.fudge.count()));
}

void append_class_and_ttl(Bytes& to) {
  append_u16(to, static_cast<std::uint16_t>(RrClass::any));
  append_u32(to, 0);
}

void append_error_and_other(Bytes& to, const TsigRecord& record) {
  append_u16(to, static_cast<std::uint16_t>(record.error));
  append_counted(to, record.other);
}

void append_variables(Bytes& to, const TsigRecord& record) {  // §4.3.3
  append_bytes(to, record.key.wire());
  append_class_and_ttl(to);
  append_bytes(to, record.algorithm.wire());
  append_timers(to, record);
  append_error_and_other(to, record);
}

void append_tsig_record(Bytes& message, const TsigRecord& record) {
  Bytes rdata(record.algorithm.wire().begin(), record.algorithm.wire().end());
  append_timers(rdata, record);
  append_counted(rdata, record.mac);
  append_u16(rdata, record.original_id);
  append_error_and_other(rdata, record);
  append_bytes(message, record.key.wire());
  append_u16(message, code_of(RrType::tsig));
  append_class_and_ttl(message);
  append_counted(message, rdata);
}

void add_to_additional_count(std::uint8_t* message, int step) {
  std::uint8_t* count = message + additional_count_offset;
  store_u16(count, static_cast<std::uint16_t>(load_u16(count) + step));
}

Result<std::optional<TsigRecord>> find_tsig_record(ByteView message) {
  const Error malformed{"its reply is malformed"};
  RecordReader reader(message);
  reader.skip_questions();
  WireRecord last;
  bool is_found = false;
  while (!is_found && reader.read_record(last)) is_found = last.type == RrType::tsig;
  if (!reader.is_at_end() || reader.records_left() > 0) return malformed;
  if (!is_found) return std::optional<TsigRecord>();
  WireReader fields(last.rdata);
  NameBuffer algorithm;
  if (last.section != Section::additional || !fields.read_plain_name(algorithm)) return malformed;
  const std::int64_t upper_time = fields.read_u16();
  TsigRecord record{last.owner.to_lower_case(),
                    algorithm.to_lower_case(),
                    UnixTime(Ttl{upper_time << 32 | fields.read_u32()}),
                    Ttl{fields.read_u16()},
                    fields.read_bytes(fields.read_u16()),
                    fields.read_u16(),
                    TsigError{fields.read_u16()},
                    fields.read_bytes(fields.read_u16()),
                    last.start};
  if (!fields.is_finished()) return malformed;
  return std::optional(std::move(record));
}

Error clocks_differ() {
  return {"its clock and ours differ by more than 5 minutes (BADTIME); set both right"};
}

Error describe_tsig_error(TsigError error, const TsigKey& key) {
  switch (error) {
    case TsigError::bad_signature:
      return {
          fmt::format("it has another secret for the key {} (BADSIG); copy its key to the key file",
                      key.name.to_string())};
    case TsigError::bad_key:
      return {fmt::format(
          "it does not accept the key {} (BADKEY); check the key's name and algorithm, and that "
          "it may transfer and update the zone",
          key.name.to_string())};
    case TsigError::bad_time:
      return clocks_differ();
    default:
      return {fmt::format("it rejects the signature with TSIG error {}", static_cast<int>(error))};
  }
}

}  // namespace

// Empty if OpenSSL refuses the digest.
Bytes TsigExchange::mac_of(ByteView data) const {
  Bytes mac(EVP_MAX_MD_SIZE);
  std::size_t size = 0;
  const bool is_made = EVP_Q_mac(nullptr, "HMAC", nullptr, key_->digest.c_str(), nullptr,
                                 key_->secret.data(), key_->secret.size(), data.data(), data.size(),
                                 mac.data(), mac.size(), &size) != nullptr;
  mac.resize(is_made ? size : 0);
  return mac;
}

Status TsigExchange::sign(Bytes& request, UnixTime now) {
  TsigRecord record{.key = key_->name,
                    .algorithm = key_->algorithm,
                    .time = now,
                    .original_id = load_u16(request.data())};
  Bytes data = request;
  append_variables(data, record);
  const Bytes mac = mac_of(data);
  if (mac.empty()) return Error{"OpenSSL here forbids the key's algorithm; use hmac-sha256"};
  record.mac = mac;
  append_tsig_record(request, record);
  add_to_additional_count(request.data(), 1);
  append_counted(covered_, mac);
  return {};
}

Status TsigExchange::verify(ByteView reply, UnixTime now) {
  const auto found = find_tsig_record(reply);
  if (!found) return found.error();
  if (!*found) {
    // Servers leave some refusals unsigned. Believing one changes nothing, and its rcode says most.
    if (RecordReader(reply).header().rcode != Rcode::no_error) return {};
    if (!has_verified_ || ++unsigned_replies_ > max_unsigned_replies) {
      return Error{"its reply is not signed; check that it has the key"};
    }
    append_bytes(covered_, reply);
    return {};
  }
  const TsigRecord& record = **found;
  if (record.error != TsigError::none) return describe_tsig_error(record.error, *key_);

  const std::size_t start = covered_.size();
  append_bytes(covered_, reply.first(record.start));
  store_u16(&covered_[start], record.original_id);
  add_to_additional_count(&covered_[start], -1);
  (has_verified_ ? append_timers : append_variables)(covered_, record);
  const Bytes mac = mac_of(covered_);
  if (record.key != key_->name || record.algorithm != key_->algorithm || mac.empty() ||
      mac.size() != record.mac.size() ||
      CRYPTO_memcmp(mac.data(), record.mac.data(), mac.size()) != 0) {
    return Error{"the signature on its reply is wrong; something on the way may alter messages"};
  }
  if (std::chrono::abs(now - record.time) > record.fudge) return clocks_differ();
  covered_.clear();
  append_counted(covered_, mac);
  unsigned_replies_ = 0;
  has_verified_ = true;
  return {};
}

}  // namespace anamed
