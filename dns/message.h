#pragma once

#include <optional>
#include <vector>

#include "dns/rrset.h"

namespace anamed {

inline constexpr std::uint16_t dns_port = 53;
inline constexpr std::size_t header_size = 12;
inline constexpr std::size_t additional_count_offset = 10;
inline constexpr std::size_t classic_udp_size = 512;
inline constexpr std::size_t edns_udp_size = 1232;  // Fits any IPv6 path without fragments.
inline constexpr std::size_t max_message_size = 65535;
inline constexpr std::size_t max_rrset_records = 256;  // Of local data, and of DNSSEC's own types.
inline constexpr std::size_t max_edns_options = 100;
inline constexpr std::size_t option_header_size = 4;
inline constexpr std::uint32_t dnssec_ok_flag = 0x8000;  // In the OPT record's TTL: RFC 3225 §3.

inline constexpr std::size_t client_cookie_size = 8;  // RFC 7873 §4

constexpr bool has_server_cookie(std::size_t option_size) {
  return option_size >= 16 && option_size <= 40;
}

enum class Section : std::uint8_t { answer, authority, additional };

struct Header {
  // The second field of the wire form. It holds only the lower four bits of the rcode.
  static Header from_flags(std::uint16_t id, std::uint16_t flags);
  std::uint16_t flags() const;

  std::uint16_t id = 0;
  Opcode opcode = Opcode::query;
  Rcode rcode = Rcode::no_error;  // With the upper bits from the OPT record.
  bool is_response = false;
  bool authoritative = false;
  bool truncated = false;
  bool recursion_desired = false;
  bool recursion_available = false;
  bool authentic_data = false;
  bool checking_disabled = false;
};

struct Question {
  Name name;
  RrType type = RrType::a;

  bool operator==(const Question&) const = default;
};

enum class OptionCode : std::uint16_t {
  client_subnet = 8,
  cookie = 10,
  tcp_keepalive = 11,
  padding = 12,
  extended_error = 15,
  report_channel = 18,
};

struct EdnsOption {
  OptionCode code;
  Bytes data;
};

struct Edns {  // RFC 6891 §6.1
  const EdnsOption* find(OptionCode code) const;

  std::uint16_t udp_size = edns_udp_size;
  std::uint8_t version = 0;
  bool dnssec_ok = false;
  std::vector<EdnsOption> options;
};

// A message of class IN, grouped into RRsets in the order of their first records.
struct Message {
  // Tolerates what broken servers send: trailing bytes are ignored, duplicates merged, records of
  // other classes or with malformed RDATA dropped, an RRset's TTL is the least of its records'
  // (RFC 2181 §5.2, §8), and a truncated message keeps its header and question even if the rest is
  // cut short. More than max_rrset_records of DNSKEY, DS or one set's RRSIG records are an
  // error, as validation compares them pair by pair. A parent's and a child's NSEC at one name make
  // two RRsets.
  static Result<Message> parse(ByteView wire);
  Bytes to_wire() const;  // Compressed; sets TC if it passes max_message_size.

  Header header;
  std::optional<Question> question;
  std::vector<RrSet> answer;
  std::vector<RrSet> authority;
  std::vector<RrSet> additional;
  std::optional<Edns> edns;
  // Parsing passed over a record of Answer or Authority, or one that the header does not count.
  // So what such a message lacks proves nothing.
  bool is_thinned = false;
  bool has_trailing_bytes = false;
};

}  // namespace anamed
