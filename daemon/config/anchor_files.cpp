#include "daemon/config/anchor_files.h"

#include <expat.h>
#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <map>

#include "base/file_stamp.h"
#include "base/shared_library.h"
#include "base/text.h"
#include "base/text_file.h"

namespace anamed {
namespace {

// An anchor in master-file form, or why the entry on that line is none.
struct AnchorLine {
  std::size_t line;
  Result<std::string> text;
};

struct BindToken {
  std::string text;  // Without quotes.
  std::size_t line;
};

// The syntax of named.conf: words, strings that may span lines, "{", "}", ";", and three kinds of
// comment.
std::vector<BindToken> split_bind_tokens(std::string_view text) {
  std::vector<BindToken> tokens;
  const auto size_through = [&](std::string_view end, std::size_t from) {
    return std::min(text.find(end, from), text.size() - end.size()) + end.size();
  };
  for (std::size_t line = 1; !text.empty();) {
    std::size_t size = text[0] == '\n' ? 1 : leading_space_size(text);
    if (text.starts_with('#') || text.starts_with("//")) {
      size = size_through("\n", 0);
    } else if (text.starts_with("/*")) {
      size = size_through("*/", 2);
    } else if (text.starts_with('"')) {
      size = size_through("\"", 1);
      tokens.push_back({std::string(text.substr(1, size - 2)), line});
    } else if (size == 0) {
      constexpr std::string_view ends = "{};\"#\n";
      while (size < text.size() && ends.find(text[size]) == ends.npos &&
             leading_space_size(text.substr(size)) == 0) {
        ++size;
      }
      size = std::max<std::size_t>(size, 1);
      tokens.push_back({std::string(text.substr(0, size)), line});
    }
    line += static_cast<std::size_t>(std::ranges::count(text.substr(0, size), '\n'));
    text.remove_prefix(size);
  }
  return tokens;
}

// "NAME [KIND] FLAGS PROTOCOL ALGORITHM KEY", or "NAME KIND TAG ALGORITHM TYPE DIGEST".
Result<std::string> bind_anchor_text(std::span<const BindToken> words) {
  const std::string kind = words.size() == 6 ? to_lower(words[1].text) : "static-key";
  const bool is_ds = kind == "initial-ds" || kind == "static-ds";
  if (words.size() < 5 || words.size() > 6 ||
      (!is_ds && kind != "initial-key" && kind != "static-key")) {
    return Error{
        "an anchor reads NAME initial-key|static-key|initial-ds|static-ds, three numbers "
        "and a string, and ends with \";\""};
  }
  std::string text = words[0].text + (is_ds ? " DS" : " DNSKEY");
  for (const BindToken& word : words.last(4)) text += ' ' + word.text;
  std::ranges::replace(text, '\n', ' ');
  return text;
}

// Nothing if the text has no statement with anchors.
std::optional<std::vector<AnchorLine>> read_bind_anchors(std::string_view text) {
  const std::vector<BindToken> tokens = split_bind_tokens(text);
  std::optional<std::vector<AnchorLine>> anchors;
  for (std::size_t at = 0; at + 1 < tokens.size(); ++at) {
    const std::string word = to_lower(tokens[at].text);
    const bool starts_line =
        at == 0 || tokens[at - 1].line < tokens[at].line || (at > 1 && tokens[at - 2].text == "}");
    if (!starts_line || tokens[at + 1].text != "{") continue;
    if (word != "trust-anchors" && word != "managed-keys" && word != "trusted-keys") continue;
    if (!anchors) anchors.emplace();
    std::size_t first = at + 2;
    for (at = first; at < tokens.size() && tokens[at].text != "}"; ++at) {
      if (tokens[at].text != ";") continue;
      anchors->push_back({tokens[first].line, bind_anchor_text({&tokens[first], at - first})});
      first = at + 1;
    }
    if (at == tokens.size() || first != at)
      anchors->push_back({tokens[at - 1].line, Error{"a \";\" or a \"}\" is missing; add it"}});
  }
  return anchors;
}

// Expat is loaded only by those who name such a file.
struct ExpatLibrary {
  static std::optional<ExpatLibrary> open() {
    SharedLibrary library("libexpat.so.1");
    ExpatLibrary expat{};
    library.bind(expat.create, "XML_ParserCreate");
    library.bind(expat.free, "XML_ParserFree");
    library.bind(expat.set_user_data, "XML_SetUserData");
    library.bind(expat.set_element_handler, "XML_SetElementHandler");
    library.bind(expat.set_text_handler, "XML_SetCharacterDataHandler");
    library.bind(expat.parse, "XML_Parse");
    library.bind(expat.line, "XML_GetCurrentLineNumber");
    library.bind(expat.error_code, "XML_GetErrorCode");
    library.bind(expat.error_string, "XML_ErrorString");
    return library.is_whole() ? std::optional(expat) : std::nullopt;
  }

  decltype(&XML_ParserCreate) create;
  decltype(&XML_ParserFree) free;
  decltype(&XML_SetUserData) set_user_data;
  decltype(&XML_SetElementHandler) set_element_handler;
  decltype(&XML_SetCharacterDataHandler) set_text_handler;
  decltype(&XML_Parse) parse;
  XML_Size (*line)(XML_Parser);  // Newer headers deprecate it, for one that older libraries lack.
  decltype(&XML_GetErrorCode) error_code;
  decltype(&XML_ErrorString) error_string;
};

// "2017-02-02T00:00:00+00:00", perhaps with a fraction, or with "Z" or nothing for the offset.
std::optional<UnixTime> parse_xml_time(const std::string& text) {
  std::tm parts{};
  const char* end = strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &parts);
  if (end == nullptr) return std::nullopt;
  const UnixTime time{Ttl(timegm(&parts))};
  std::string_view offset = end;
  offset.remove_prefix(std::min(offset.find_first_not_of(".0123456789"), offset.size()));
  if (offset.empty() || offset == "Z") return time;
  if (offset.size() != 6) return std::nullopt;
  const auto hours = parse_unsigned(offset.substr(1, 2));
  const auto minutes = parse_unsigned(offset.substr(4));
  if (!hours || !minutes) return std::nullopt;
  const Ttl shift(static_cast<Ttl::rep>(*hours * 3600 + *minutes * 60));
  return offset[0] == '-' ? time + shift : time - shift;
}

class XmlAnchorReader {  // RFC 9718 §2
 public:
  XmlAnchorReader(const ExpatLibrary& expat, UnixTime now)
      : expat_(expat), parser_(expat.create("UTF-8"), expat.free), now_(now) {}

  std::vector<AnchorLine> read(std::string_view text) {
    // XML allows nothing before its declaration.
    const std::string_view before = text.substr(0, text.find('<'));
    skipped_lines_ = static_cast<std::size_t>(std::ranges::count(before, '\n'));
    text.remove_prefix(before.size());
    expat_.set_user_data(parser_.get(), this);
    expat_.set_element_handler(
        parser_.get(),
        [](void* self, const char* name, const char** attributes) {
          static_cast<XmlAnchorReader*>(self)->start(name, attributes);
        },
        [](void* self, const char* name) { static_cast<XmlAnchorReader*>(self)->end(name); });
    expat_.set_text_handler(parser_.get(), [](void* self, const char* part, int size) {
      static_cast<XmlAnchorReader*>(self)->text_.append(part, static_cast<std::size_t>(size));
    });
    if (expat_.parse(parser_.get(), text.data(), static_cast<int>(text.size()), 1) == 0) {
      return {{line(), Error{fmt::format("this is not well-formed XML ({}); download it again",
                                         expat_.error_string(expat_.error_code(parser_.get())))}}};
    }
    if (anchors_.empty()) {
      return {{1, Error{"this XML has no KeyDigest that is valid now; download root-anchors.xml "
                        "again, and check the clock"}}};
    }
    return std::move(anchors_);
  }

 private:
  std::size_t line() const { return skipped_lines_ + expat_.line(parser_.get()); }

  void start(std::string_view name, const char** attributes) {
    text_.clear();
    if (!equals_ignoring_case(name, "KeyDigest")) return;
    digest_line_ = line();
    fields_.clear();
    for (; *attributes != nullptr; attributes += 2)
      fields_[to_lower(attributes[0])] = trim(attributes[1]);
  }

  void end(std::string_view element) {
    const std::string name = to_lower(element);
    std::ranges::replace(text_, '\n', ' ');
    (name == "zone" ? zone_ : fields_[name]) = trim(text_);
    text_.clear();
    if (name != "keydigest") return;
    const auto time = [&](const char* field) {
      return fields_.contains(field) ? parse_xml_time(fields_[field]) : now_;
    };
    const std::optional<UnixTime> from = time("validfrom");
    const std::optional<UnixTime> until = time("validuntil");
    if (!from || !until || zone_.empty()) {
      anchors_.push_back({digest_line_, Error{"a KeyDigest needs a Zone before it, and times such "
                                              "as 2017-02-02T00:00:00+00:00"}});
    } else if (*from <= now_ && now_ <= *until) {
      anchors_.push_back({digest_line_, fmt::format("{} DS {} {} {} {}", zone_, fields_["keytag"],
                                                    fields_["algorithm"], fields_["digesttype"],
                                                    fields_["digest"])});
    }
  }

  const ExpatLibrary& expat_;
  std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser_;
  UnixTime now_;
  std::size_t skipped_lines_ = 0;
  std::string text_;
  std::string zone_;
  std::map<std::string, std::string> fields_;
  std::size_t digest_line_ = 0;
  std::vector<AnchorLine> anchors_;
};

bool is_xml_text(std::string_view text) {
  bool has_tag = false;
  split_lines(text,
              [&](std::string_view line, std::size_t) { has_tag |= trim(line).starts_with('<'); });
  return has_tag;
}

std::vector<AnchorLine> read_xml_anchors(const std::string& path, std::string_view text) {
  const std::optional<ExpatLibrary> expat = ExpatLibrary::open();
  if (!expat) return {{1, Error{"libexpat.so.1 cannot be loaded; install the package libexpat1"}}};
  // A box without a battery starts with its clock behind, but not before the file was written.
  const UnixTime written = FileStamp::of(path).modified().value_or(UnixTime());
  return XmlAnchorReader(*expat, std::max(wall_clock_now(), written)).read(text);
}

}  // namespace

Result<std::vector<TextRecord>> read_anchor_records(const std::string& path) {
  const Result<std::string> text = read_text_file(path, max_anchor_file_size);
  if (!text) return text.error();
  std::optional<std::vector<AnchorLine>> anchors = read_bind_anchors(*text);
  if (!anchors && is_xml_text(*text)) anchors = read_xml_anchors(path, *text);
  if (!anchors) return parse_master_text(*text, {.file_name = path});
  std::vector<TextRecord> records;
  for (const AnchorLine& anchor : *anchors) {
    Result<TextRecord> record = anchor.text ? parse_record(*anchor.text) : anchor.text.error();
    if (!record) return Error{fmt::format("{}:{}: {}", path, anchor.line, record.error().message)};
    record->line = anchor.line;
    records.push_back(std::move(*record));
  }
  return records;
}

}  // namespace anamed
