#include "dns/text_form.h"

#include <fmt/core.h>

#include "base/text.h"
#include "base/text_file.h"
#include "dns/master_file.h"

namespace anamed {
namespace {

Ttl ttl_unit(char letter) {
  switch (to_lower(letter)) {
    case 's':
      return 1s;
    case 'm':
      return 1min;
    case 'h':
      return 1h;
    case 'd':
      return 24h;
    case 'w':
      return 7 * 24h;
    default:
      return 0s;
  }
}

}  // namespace

std::vector<std::string> to_lines(const RrSet& rrset, bool with_signatures) {
  std::vector<std::string> lines;
  const auto add_lines = [&](RrType type, const RdataList& rdatas) {
    for (const ByteView rdata : rdatas) {
      lines.push_back(fmt::format("{} {} IN {} {}", rrset.owner.to_string(), rrset.ttl.count(),
                                  to_string(type), rdata_to_string(type, rdata)));
    }
  };
  add_lines(rrset.type, rrset.rdatas);
  if (with_signatures) add_lines(RrType::rrsig, rrset.signatures);
  return lines;
}

std::optional<Ttl> parse_ttl(std::string_view text) {
  Ttl total{};
  do {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
    const auto count = parse_unsigned(digits);
    const Ttl unit = digits.size() == text.size() ? 1s : ttl_unit(text[digits.size()]);
    if (!count || *count > UINT32_MAX || unit == 0s) return std::nullopt;
    total += unit * static_cast<Ttl::rep>(*count);
    if (total.count() > UINT32_MAX) return std::nullopt;
    text.remove_prefix(std::min(digits.size() + 1, text.size()));
  } while (!text.empty());
  return total;
}

Result<TextRecord> parse_record(std::string_view text, NameView origin, Ttl default_ttl) {
  // People write an international owner as they say it, and clients ask for its A-labels.
  text = trim(text);
  const std::string_view owner = text.empty() ? text : split_words(text).front();
  auto line = to_a_labels(owner);
  if (!line) return line.error();
  auto records =
      parse_master_text(line->append(text.substr(owner.size())),
                        {.origin = origin, .default_ttl = default_ttl, .allows_include = false});
  if (!records) return records.error();
  if (records->size() != 1) return Error{"give one record, as in \"nas.home.arpa. A 192.168.1.9\""};
  return std::move(records->front());
}

Result<std::vector<TextRecord>> parse_master_text(std::string_view text,
                                                  const MasterFileOptions& options) {
  std::vector<TextRecord> records;
  MasterFileParser parser(options,
                          [&](const MasterEntry& entry) { records.push_back(entry.record); });
  if (const Status status = parser.add_whole_text(text); !status) return status.error();
  return records;
}

Result<std::vector<TextRecord>> read_master_file(const MasterFileOptions& options) {
  const auto text = read_text_file(options.file_name, max_master_file_size);
  if (!text) return text.error();
  return parse_master_text(*text, options);
}

}  // namespace anamed
