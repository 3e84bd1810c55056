// The stored form, in which a time is in seconds since 1970:
//
//   anamed-keys 1
//   anchors DIGEST
//   key STATE HOLD-UNTIL RDATA-IN-BASE64 VOUCHER...
//   end CHECKSUM

#include <fmt/core.h>

#include <algorithm>

#include "base/hash.h"
#include "base/text.h"
#include "base/text_file.h"
#include "validator/key_tracking.h"
#include "validator/zone_key.h"

namespace anamed {
namespace {

constexpr std::string_view key_file_magic = "anamed-keys";
constexpr std::string_view key_file_version = "1";
constexpr std::array<std::string_view, 4> key_state_names = {"pending", "valid", "missing",
                                                             "revoked"};

using Words = std::vector<std::string_view>;

std::vector<Words> significant_lines(std::string_view text) {
  std::vector<Words> lines;
  split_lines(text, [&](std::string_view line, std::size_t) {
    Words words = split_words(trim(line));
    if (!words.empty() && !words[0].starts_with('#')) lines.push_back(std::move(words));
  });
  return lines;
}

std::optional<TrackedKey> parse_key_line(const Words& words) {
  if (words.size() < 4 || words[0] != "key") return std::nullopt;
  const auto state = std::ranges::find(key_state_names, words[1]);
  const std::optional<std::uint64_t> hold_until = parse_unsigned(words[2]);
  std::optional<Bytes> dnskey = from_base64(words[3]);
  if (state == key_state_names.end() || !hold_until || !dnskey || !ZoneKey::parse(*dnskey)) {
    return std::nullopt;
  }
  TrackedKey key{std::move(*dnskey), static_cast<KeyState>(state - key_state_names.begin()),
                 UnixTime{Ttl{*hold_until}}};
  for (const std::string_view word : std::span(words).subspan(4)) {
    key.vouchers.push_back(static_cast<std::uint16_t>(parse_unsigned(word).value_or(0)));
  }
  return key;
}

std::optional<std::uint64_t> parse_number_line(const Words& words, std::string_view keyword) {
  return words.size() == 2 && words[0] == keyword ? parse_unsigned(words[1]) : std::nullopt;
}

std::string text_before_checksum(const TrackedKeys& state) {
  std::string text =
      fmt::format("{} {}\nanchors {}\n", key_file_magic, key_file_version, state.anchors_digest);
  for (const TrackedKey& key : state.keys) {
    text += fmt::format("key {} {} {}", to_string(key.state),
                        key.hold_until.time_since_epoch().count(), to_base64(key.dnskey));
    for (const std::uint16_t tag : key.vouchers) text += fmt::format(" {}", tag);
    text += '\n';
  }
  return text;
}

}  // namespace

Result<TrackedKeys> TrackedKeys::parse(std::string_view text) {
  const std::vector<Words> lines = significant_lines(text);
  if (lines.empty()) return Error{"it is empty"};
  if (lines[0].size() != 2 || lines[0][0] != key_file_magic) {
    return Error{"it is not a file of tracked keys"};
  }
  if (lines[0][1] != key_file_version) {
    return Error{fmt::format("it has format {}, and this release reads only format {}",
                             printable(lines[0][1]), key_file_version)};
  }
  const std::optional<std::uint64_t> checksum = parse_number_line(lines.back(), "end");
  if (lines.size() < 3 || !checksum) return Error{"it is cut short"};

  TrackedKeys state{.anchors_digest = parse_number_line(lines[1], "anchors").value_or(0)};
  for (const Words& words : std::span(lines).subspan(2, lines.size() - 3)) {
    std::optional<TrackedKey> key = parse_key_line(words);
    if (!key) return Error{fmt::format("key {} in it is damaged", state.keys.size() + 1)};
    state.keys.push_back(std::move(*key));
  }
  if (stable_hash(as_bytes(text_before_checksum(state))) != *checksum) {
    return Error{"it is damaged: the checksum does not match"};
  }
  return state;
}

std::string TrackedKeys::to_text() const {
  const std::string text = text_before_checksum(*this);
  return fmt::format("# Kept by anamed (RFC 5011). To start afresh, delete this file.\n{}end {}\n",
                     text, stable_hash(as_bytes(text)));
}

std::string_view to_string(KeyState state) {
  return key_state_names[static_cast<std::size_t>(state)];
}

std::string describe(const KeyEvent& event) {
  constexpr std::array<std::string_view, 8> texts = {
      "is new, and will be trusted if it stays for 30 days",
      "will not be trusted: it left, or lost its signer, during its hold-down",
      "is now trusted",
      "is no longer published, but stays trusted as it was not revoked",
      "is published again",
      "is revoked",
      "was revoked and is now forgotten",
      "was the last one trusted, so nothing is validated: configure a current trust anchor",
  };
  return fmt::format("key {} {}", event.key_tag, texts[static_cast<std::size_t>(event.kind)]);
}

}  // namespace anamed
