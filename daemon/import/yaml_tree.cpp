#include "daemon/import/yaml_tree.h"

#include <fmt/core.h>
#include <yaml.h>

#include <map>
#include <memory>

#include "base/shared_library.h"
#include "base/text.h"
#include "daemon/import/includes.h"

namespace anamed {
namespace {

std::string_view yaml_text(const yaml_char_t* text) {
  return text != nullptr ? reinterpret_cast<const char*>(text) : "";
}

// Builds the tree from libyaml's events, so that the limits hold before any memory is spent.
class YamlTreeBuilder {
 public:
  Status take(const yaml_event_t& event) {
    ConfigNode node{.kind = ConfigNode::Kind::text, .line = event.start_mark.line + 1};
    switch (event.type) {
      case YAML_SCALAR_EVENT:
        node.text = as_text({event.data.scalar.value, event.data.scalar.length});
        if (event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
            (node.text == "~" || equals_ignoring_case(node.text, "null"))) {
          node.text.clear();
        }
        return add(std::move(node), yaml_text(event.data.scalar.anchor));
      case YAML_SEQUENCE_START_EVENT:
        node.kind = ConfigNode::Kind::list;
        return open(std::move(node), yaml_text(event.data.sequence_start.anchor));
      case YAML_MAPPING_START_EVENT:
        node.kind = ConfigNode::Kind::table;
        return open(std::move(node), yaml_text(event.data.mapping_start.anchor));
      case YAML_SEQUENCE_END_EVENT:
      case YAML_MAPPING_END_EVENT: {
        Open closed = std::move(open_.back());
        open_.pop_back();
        return add(std::move(closed.node), closed.anchor);
      }
      case YAML_ALIAS_EVENT: {
        const auto anchored = anchors_.find(std::string(yaml_text(event.data.alias.anchor)));
        if (anchored == anchors_.end()) return Error{"this alias has no anchor"};
        if (Status counted = count(anchored->second, open_.size()); !counted) return counted;
        return add(anchored->second, "");
      }
      default:
        return {};
    }
  }

  std::optional<ConfigNode>& root() { return root_; }

 private:
  struct Open {
    ConfigNode node;
    std::string anchor;
    std::optional<std::string> key;  // That awaits its value.
  };

  Status count_one(const ConfigNode& node, std::size_t depth) {
    text_size_ += node.text.size() + node.key.size();
    if (++values_ <= max_yaml_values && depth <= max_yaml_depth &&
        text_size_ <= max_imported_file_size)
      return {};
    return Error{fmt::format("it has over {} values, {} levels or {} MiB of text", max_yaml_values,
                             max_yaml_depth, max_imported_file_size >> 20)};
  }

  Status count(const ConfigNode& node, std::size_t depth) {
    for (const ConfigNode& child : node.children) {
      if (Status counted = count(child, depth + 1); !counted) return counted;
    }
    return count_one(node, depth);
  }

  Status open(ConfigNode node, std::string_view anchor) {
    open_.push_back({std::move(node), std::string(anchor)});
    return count_one(open_.back().node, open_.size());
  }

  Status add(ConfigNode node, std::string_view anchor) {
    Status counted = anchor.empty() ? count_one(node, 0) : count(node, 0);
    if (!counted) return counted;
    if (!anchor.empty()) anchors_[std::string(anchor)] = node;
    if (open_.empty()) {
      root_ = std::move(node);
    } else if (Open& parent = open_.back(); parent.node.kind == ConfigNode::Kind::list) {
      parent.node.children.push_back(std::move(node));
    } else if (!parent.key) {
      parent.key = std::move(node.text);
    } else {
      node.written_key = *std::exchange(parent.key, std::nullopt);
      node.key = to_lower(node.written_key);
      parent.node.children.push_back(std::move(node));
    }
    return {};
  }

  std::vector<Open> open_;
  std::map<std::string, ConfigNode> anchors_;
  std::optional<ConfigNode> root_;
  std::size_t values_ = 0;
  std::size_t text_size_ = 0;
};

}  // namespace

Result<ConfigNode, SyntaxError> parse_yaml(std::string_view text) {
  decltype(&yaml_parser_initialize) initialize = nullptr;
  decltype(&yaml_parser_set_input_string) set_input = nullptr;
  decltype(&yaml_parser_parse) parse = nullptr;
  decltype(&yaml_event_delete) delete_event = nullptr;
  decltype(&yaml_parser_delete) delete_parser = nullptr;
  SharedLibrary library("libyaml-0.so.2");
  library.bind(initialize, "yaml_parser_initialize");
  library.bind(set_input, "yaml_parser_set_input_string");
  library.bind(parse, "yaml_parser_parse");
  library.bind(delete_event, "yaml_event_delete");
  library.bind(delete_parser, "yaml_parser_delete");
  yaml_parser_t parser{};
  if (!library.is_whole() || initialize(&parser) == 0)
    return SyntaxError{1, "libyaml-0.so.2 cannot be loaded; install the package libyaml-0-2"};
  const std::unique_ptr<yaml_parser_t, decltype(delete_parser)> owned(&parser, delete_parser);
  set_input(&parser, as_bytes(text).data(), text.size());

  YamlTreeBuilder builder;
  while (!builder.root()) {
    yaml_event_t event{};
    if (parse(&parser, &event) == 0) {
      return SyntaxError{parser.problem_mark.line + 1,
                         fmt::format("this is not YAML: {}",
                                     parser.problem != nullptr ? parser.problem : "no memory")};
    }
    const std::unique_ptr<yaml_event_t, decltype(delete_event)> owned_event(&event, delete_event);
    if (event.type == YAML_STREAM_END_EVENT) return ConfigNode();
    if (const Status taken = builder.take(event); !taken)
      return SyntaxError{event.start_mark.line + 1, taken.error().message};
  }
  return std::move(*builder.root());
}

}  // namespace anamed
