#include "daemon/shared_cache/flush_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include "base/files.h"
#include "base/text.h"

namespace anamed {
namespace {

// After this line, each has "known" or "unsent", "name" or "zone", the name, the flush's number
// and its Unix time.
constexpr std::string_view flushes_heading = "anamed shared flushes, version 1\n";
constexpr std::size_t words_of_flush = 5;
constexpr std::size_t max_flush_file_size = max_pool_flushes * 4096;

std::string flushes_path(const std::string& state_folder) {
  return state_folder + "/shared-flushes";
}

std::optional<SavedFlushes> parse_flushes(std::string_view text) {
  if (!text.starts_with(flushes_heading)) return std::nullopt;
  const auto words = split_words(text.substr(flushes_heading.size()));
  if (words.size() % words_of_flush != 0) return std::nullopt;
  SavedFlushes saved;
  for (std::size_t at = 0; at < words.size(); at += words_of_flush) {
    const Result<Name> name = Name::parse(words[at + 2]);
    const std::optional<std::uint64_t> number = parse_unsigned(words[at + 3]);
    const std::optional<std::uint64_t> made = parse_unsigned(words[at + 4]);
    if (!name || !number || !made || *made >> 40 != 0) return std::nullopt;
    (words[at] == "unsent" ? saved.unsent : saved.known)
        .push_back({*name, words[at + 1] == "zone", *number, UnixTime(Ttl(*made))});
  }
  return saved;
}

}  // namespace

Result<SavedFlushes> SavedFlushes::load(const std::string& state_folder) {
  const std::string path = flushes_path(state_folder);
  if (access(path.c_str(), F_OK) != 0) return SavedFlushes{};
  const Result<std::string> text = read_file(path, max_flush_file_size);
  if (!text) return text.error();
  if (std::optional<SavedFlushes> saved = parse_flushes(*text)) return std::move(*saved);
  return Error{path + " is damaged or of another version, so the pool's flushes are applied again"};
}

Status SavedFlushes::save(const std::string& state_folder) const {
  std::string text(flushes_heading);
  const auto write = [&](std::string_view state, const std::vector<Flush>& flushes) {
    for (const Flush& flush : flushes) {
      text +=
          fmt::format("{} {} {} {} {}\n", state, flush.is_of_zone ? "zone" : "name",
                      flush.name.to_string(), flush.number, flush.made.time_since_epoch().count());
    }
  };
  write("known", known);
  write("unsent", unsent);
  return replace_file(flushes_path(state_folder), text, 0600);
}

}  // namespace anamed
