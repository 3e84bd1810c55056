#include "daemon/setup/aname_file.h"

#include <unistd.h>

#include "base/files.h"
#include "base/log.h"
#include "base/text.h"

namespace anamed {
namespace {

// After this line, each has a zone, an owner, the type's code, a target, the evidence and the Unix
// time of the last sighting. A name that is not known is "-".
constexpr std::string_view aname_file_heading = "anamed known anames, version 1\n";
constexpr std::size_t words_per_sighting = 6;
constexpr std::size_t max_aname_file_size = max_aname_zones * max_anames_per_zone * 3200;
constexpr Duration aname_save_interval = 15min;

std::string aname_file_path(const std::string& state_folder) { return state_folder + "/anames"; }

bool parse_name_or_dash(std::string_view word, std::optional<Name>& name) {
  if (word == "-") return true;
  if (Result<Name> parsed = Name::parse(word)) name = std::move(*parsed);
  return name.has_value();
}

std::optional<AnameSighting> parse_sighting(std::span<const std::string_view> words) {
  const Result<Name> zone = Name::parse(words[0]);
  const std::optional<std::uint64_t> type = parse_unsigned(words[2]);
  const std::optional<std::uint64_t> time = parse_unsigned(words[5]);
  AnameSighting sighting;
  if (!zone || !type || *type > UINT16_MAX || !time || *time > INT64_MAX / 2 ||
      !parse_name_or_dash(words[1], sighting.owner) ||
      !parse_name_or_dash(words[3], sighting.target)) {
    return std::nullopt;
  }
  sighting.zone = *zone;
  sighting.type = static_cast<RrType>(*type);
  sighting.time = UnixTime(Ttl(*time));
  for (const AnameEvidence evidence :
       {AnameEvidence::bitmap, AnameEvidence::volunteered, AnameEvidence::asked}) {
    sighting.evidence = evidence;
    if (words[4] == to_string(evidence)) return sighting;
  }
  return std::nullopt;
}

}  // namespace

Status AnameFile::load(const std::string& state_folder, KnownAnames& anames) {
  const std::string path = aname_file_path(state_folder);
  if (access(path.c_str(), R_OK) != 0) return {};
  const Result<std::string> text = read_file(path, max_aname_file_size);
  if (!text) return text.error();
  const Error damage{path + " is damaged or of another version; ANAME records are learned anew"};
  if (!text->starts_with(aname_file_heading)) return damage;
  const auto words = split_words(std::string_view(*text).substr(aname_file_heading.size()));
  if (words.size() % words_per_sighting != 0) return damage;
  for (std::size_t at = 0; at < words.size(); at += words_per_sighting) {
    const std::optional<AnameSighting> sighting = parse_sighting(std::span(words).subspan(at));
    if (!sighting) return damage;
    anames.note(*sighting);
  }
  return {};
}

AnameFile::AnameFile(std::string state_folder, const KnownAnames& anames)
    : state_folder_(std::move(state_folder)), anames_(anames), saved_revision_(anames.revision()) {}

void AnameFile::save_if_changed() {
  const std::uint64_t revision = anames_.revision();
  if (revision == saved_revision_ || state_folder_.empty()) return;
  const auto or_dash = [](const std::optional<Name>& name) {
    return name ? name->to_string() : "-";
  };
  std::string text(aname_file_heading);
  for (const KnownAname& known : anames_.list()) {
    text += fmt::format("{} {} {} {} {} {}\n", known.zone.to_string(), or_dash(known.owner),
                        code_of(known.type), or_dash(known.target), to_string(known.evidence),
                        known.time.time_since_epoch().count());
  }
  // As private as the cache, since it names sites that were visited.
  if (const Status saved = replace_file(aname_file_path(state_folder_), text, 0600); !saved) {
    log_line(LogLevel::warning, "{}", saved.error().message);
    return;
  }
  saved_revision_ = revision;
}

void AnameFile::save_if_due(Instant now) {
  if (now < next_save_ || anames_.revision() == saved_revision_) return;
  next_save_ = now + aname_save_interval;
  save_if_changed();
}

}  // namespace anamed
