#include "daemon/config/config_node.h"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <set>

#include "base/text.h"
#include "daemon/config/toml_screen.h"

namespace anamed {
namespace {

ConfigNode to_config_node(const toml::node& source) {
  ConfigNode node{.kind = ConfigNode::Kind::other, .line = source.source().begin.line};
  if (const toml::table* table = source.as_table()) {
    node.kind = ConfigNode::Kind::table;
    std::set<std::string> respelled;
    for (const auto& [key, value] : *table) {
      // Any letter case will do, but a second spelling stays as it is, and so is reported.
      std::string folded = to_lower(key.str());
      const bool is_taken = table->contains(folded) || !respelled.insert(folded).second;
      node.children.push_back(to_config_node(value));
      node.children.back().written_key = key.str();
      node.children.back().key = is_taken ? std::string(key.str()) : std::move(folded);
    }
  } else if (const toml::array* list = source.as_array()) {
    node.kind = ConfigNode::Kind::list;
    for (const toml::node& item : *list) node.children.push_back(to_config_node(item));
  } else if (const auto* boolean = source.as_boolean()) {
    node.kind = ConfigNode::Kind::boolean;
    node.number = boolean->get() ? 1 : 0;
    node.text = boolean->get() ? "true" : "false";
  } else if (const auto* integer = source.as_integer()) {
    node.kind = ConfigNode::Kind::integer;
    node.number = integer->get();
    node.text = std::to_string(node.number);
  } else if (const auto* text = source.as_string()) {
    node.kind = ConfigNode::Kind::text;
    node.text = text->get();
  } else {
    node.text = source.is_floating_point() ? "a fraction" : "a date or time";
  }
  return node;
}

std::string_view fix_for_syntax(std::string_view description) {
  if (description.find("redefine") != std::string_view::npos) {
    return "give each key and [section] once, and move these keys under the first one";
  }
  if (description.find("escape sequence") != std::string_view::npos) {
    return "put text that has backslashes in 'single quotes'";
  }
  return "write key = value, with text in \"straight quotes\" and lists in [brackets]";
}

Result<ConfigNode, SyntaxError> parse_strictly(std::string_view text) {
  try {
    return to_config_node(toml::parse(text));
  } catch (const toml::parse_error& error) {
    return SyntaxError{error.source().begin.line, fmt::format("{}; {}", error.description(),
                                                              fix_for_syntax(error.description()))};
  }
}

std::string with_plain_spaces(std::string_view text) {
  constexpr std::string_view no_break_space = "\u00A0";
  std::string plain;
  for (const char byte : text) {
    plain += byte;
    if (!plain.ends_with(no_break_space)) continue;
    plain.resize(plain.size() - no_break_space.size());
    plain += ' ';
  }
  return plain;
}

}  // namespace

// Text that was pasted from a web page often has no-break spaces, which TOML allows only in quotes.
Result<ConfigNode, SyntaxError> parse_toml(std::string_view text) {
  if (const std::optional<std::size_t> line = line_of_too_deep_key(text)) {
    return SyntaxError{*line, fmt::format("a key has over {} parts; put text in \"quotes\", and "
                                          "check that this is the right file",
                                          max_key_parts)};
  }
  Result<ConfigNode, SyntaxError> parsed = parse_strictly(text);
  if (parsed) return parsed;
  return parse_strictly(without_empty_headings(with_plain_spaces(text)));
}

}  // namespace anamed
