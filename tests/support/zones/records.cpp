#include "tests/support/zones/records.h"

#include <algorithm>
#include <ostream>
#include <stdexcept>

#include "base/text.h"
#include "tests/support/scratch/conversions.h"

namespace anamed::test {
namespace {

template <typename T>
T or_throw(Result<T> result) {
  if (!result) throw std::invalid_argument(result.error().message);
  return *std::move(result);
}

}  // namespace

Name name_of(std::string_view text, NameView origin) {
  return text == "@" ? Name(origin) : or_throw(Name::parse(text, origin));
}

Question question_of(std::string_view text, NameView origin) {
  const std::vector<std::string_view> words = split_words(text);
  return {name_of(words.at(0), origin), parse_type(words.at(1)).value()};
}

std::vector<TextRecord> text_records_of(std::string_view text, NameView origin) {
  std::string unindented;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size() - 1) + 1;
    unindented.append(trim(text.substr(0, end))).push_back('\n');
    text.remove_prefix(end);
  }
  // Without $TTL, a line would take the TTL of the one before it.
  return or_throw(parse_master_text("$TTL 3600\n" + unindented, {"test", origin}));
}

std::vector<RrSet> rrsets_of(std::string_view text, NameView origin) {
  return to_rrsets(text_records_of(text, origin));
}

RrSet rrset_of(std::string_view text, NameView origin) { return rrsets_of(text, origin).at(0); }

RdataList list_of(std::span<const Bytes> rdatas) {
  RdataList list;
  for (const Bytes& rdata : rdatas) list.add(rdata);
  return list;
}

void Records::add(RrSet rrset, Ttl ttl) {
  rrset.ttl = ttl;
  std::vector<std::string> added = to_lines(rrset, false);
  std::ranges::sort(added);
  lines.insert(lines.end(), added.begin(), added.end());
}

Records records(std::span<const RrSet> section) {
  Records result;
  for (const RrSet& rrset : section) result.add(rrset, rrset.ttl);
  return result;
}

Records records(std::string_view text) { return records(rrsets_of(text)); }

std::ostream& operator<<(std::ostream& stream, const Records& section) {
  for (const std::string& line : section.lines) stream << "\n    " << line;
  return stream << (section.empty() ? "(no records)" : "\n");
}

}  // namespace anamed::test
