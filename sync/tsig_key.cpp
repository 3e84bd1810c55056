#include "sync/tsig_key.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "base/text.h"
#include "base/text_file.h"

namespace anamed {
namespace {

struct KeyFields {
  std::string_view name;
  std::string_view algorithm = "hmac-sha256";
  std::string_view secret;
};

bool is_keyword(std::string_view word, std::string_view keyword) {
  if (word.ends_with(':')) word.remove_suffix(1);
  return equals_ignoring_case(word, keyword);
}

// Removes all up to and with `end`, and gives what came before it.
std::string_view take_through(std::string_view& text, std::string_view end) {
  const std::string_view taken = text.substr(0, text.find(end));
  text.remove_prefix(std::min(taken.size() + end.size(), text.size()));
  return taken;
}

// Both BIND's syntax and Knot's come down to keywords, each before its value.
std::vector<std::string_view> key_file_words(std::string_view text) {
  std::vector<std::string_view> words;
  while (!(text = trim(text)).empty()) {
    // Base64 may start with two slashes.
    const bool is_secret = !words.empty() && is_keyword(words.back(), "secret");
    if (text[0] == '#' || (text.starts_with("//") && !is_secret)) {
      take_through(text, "\n");
    } else if (text.starts_with("/*")) {
      take_through(text, "*/");
    } else if (text[0] == '"') {
      text.remove_prefix(1);
      words.push_back(trim(take_through(text, "\"")));
    } else {
      std::size_t size = 0;
      while (size < text.size() && leading_space_size(text.substr(size)) == 0 &&
             std::string_view("{};\"").find(text[size]) == text.npos) {
        ++size;
      }
      if (size > 0) words.push_back(text.substr(0, size));
      text.remove_prefix(std::max<std::size_t>(size, 1));
    }
  }
  return words;
}

KeyFields one_line_fields(std::string_view word) {
  KeyFields fields{};
  if (word.find(':') != word.rfind(':')) fields.algorithm = take_through(word, ":");
  fields.name = take_through(word, ":");
  fields.secret = word;
  return fields;
}

Result<KeyFields> find_key_fields(const std::vector<std::string_view>& words) {
  if (words.size() == 1) return one_line_fields(words[0]);
  KeyFields fields{};
  for (std::size_t i = 0; i + 1 < words.size(); ++i) {
    if (equals_ignoring_case(words[i], "key") || is_keyword(words[i], "id")) {
      fields.name = words[++i];
    } else if (is_keyword(words[i], "algorithm")) {
      fields.algorithm = words[++i];
    } else if (is_keyword(words[i], "secret")) {
      if (!fields.secret.empty()) return Error{"it holds several keys; give a file with one"};
      fields.secret = words[++i];
    }
  }
  return fields;
}

}  // namespace

Result<TsigKey> parse_tsig_key(std::string_view text) {
  const auto fields = find_key_fields(key_file_words(text));
  if (!fields) return fields.error();
  if (fields->name.empty() || fields->secret.empty()) {
    return Error{
        "it has no key with a name and a secret; make one with `tsig-keygen NAME` or "
        "`keymgr -t NAME`"};
  }
  const auto name = Name::parse(fields->name);
  if (!name) return Error{"the key's name is not a domain name"};
  auto secret = from_base64(fields->secret);
  if (!secret || secret->empty()) return Error{"the secret is not base64; copy the whole of it"};
  const auto algorithm = Name::parse(fields->algorithm);
  for (const std::string digest : {"md5", "sha1", "sha224", "sha256", "sha384", "sha512"}) {
    const Name brief = *Name::parse("hmac-" + digest);
    const Name full = digest == "md5" ? *Name::parse("hmac-md5.sig-alg.reg.int") : brief;
    if (algorithm && (*algorithm == brief || *algorithm == full)) {
      return TsigKey{*name, full, digest, *std::move(secret)};
    }
  }
  return Error{"the algorithm is not one of hmac-sha256, -sha512, -sha384, -sha224, -sha1 or -md5"};
}

Result<TsigKey> read_tsig_key(const std::string& path) {
  const auto text = read_text_file(path, max_key_file_size);
  if (!text) return text.error();
  auto key = parse_tsig_key(*text);
  if (key) return key;
  return Error{fmt::format("cannot use the key file {}: {}", printable(path), key.error().message)};
}

}  // namespace anamed
