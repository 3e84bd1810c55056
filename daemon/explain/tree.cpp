#include "daemon/explain/tree.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <vector>

#include "base/text.h"
#include "daemon/terminal.h"

namespace anamed {
namespace {

std::string question_in(const Json& step) {
  return field(step, "name") + " " + field(step, "type");
}

// A zone's "trust" line sums these up.
bool is_routine_key_work(const Json& step) {
  if (step.at("depth") == 0) return false;
  if (step.at("kind") == "validated") return step.at("security") == "secure";
  return step.at("kind") == "asked" && step.at("type") == "DNSKEY" && step.at("usable");
}

class TreeDrawing {
 public:
  explicit TreeDrawing(bool in_colour) : painter_{in_colour} {}

  std::string draw(const Json& explanation) {
    text_ = painter_.bold(question_in(explanation)) + "\n";
    draw_steps(explanation.at("steps"));
    draw_outcome(explanation);
    if (explanation.contains("cached") && !explanation["cached"].is_null()) {
      text_ += "\n" + painter_.bold("In the running daemon's cache") + "\n";
      draw_steps(explanation["cached"].at("steps"));
      draw_outcome(explanation["cached"]);
    }
    return text_ + "\n" + field(explanation, "summary") + "\n";
  }

 private:
  void draw_steps(const Json& steps) {
    for (const Json& step : steps) {
      const std::string kind = step.at("kind");
      if (kind == "noted" || is_routine_key_work(step)) continue;
      // Look-ups of keys and servers hang below the main line.
      const bool is_aside = step.at("depth") > 0 && kind != "trust";
      text_ +=
          fmt::format("{} {}\n", painter_.dim(is_aside ? "│  ·" : "├─"), describe_step(kind, step));
    }
  }

  void draw_outcome(const Json& outcome) {
    const std::string rcode = field(outcome, "rcode");
    const bool is_answer = rcode == "NOERROR" || rcode == "NXDOMAIN";
    text_ += fmt::format("{} {}", painter_.dim("└─"),
                         is_answer ? painter_.bold(rcode) : painter_.bad(rcode));
    if (is_answer || outcome.at("security") == "bogus") text_ += ", " + security_of(outcome);
    text_ += "\n";
    for (const Json& line : outcome.at("answer")) {
      std::string record = line;
      std::ranges::replace(record, '\t', ' ');
      text_ += "   " + printable(record) + "\n";
    }
    for (const Json& reason : outcome.at("reasons")) {
      if (reason.at("code").is_null()) continue;
      text_ += fmt::format("   {} {}\n", painter_.warn("EDE " + field(reason, "code")),
                           field(reason, "text"));
    }
  }

  std::string describe_step(const std::string& kind, const Json& step) const {
    if (kind == "asked") return describe_query(step);
    if (kind == "trust") return describe_trust(step);
    if (kind == "quirk") {
      return fmt::format("quirk   {} at {} {}", field(step, "zone"), field(step, "server"),
                         painter_.warn(field(step, "what")));
    }
    if (kind == "policy")
      return fmt::format("policy  {}: {}", question_in(step), field(step, "what"));
    if (kind == "alias")
      return fmt::format("{:7} {} → {}", field(step, "type"), field(step, "from"),
                         field(step, "to"));
    if (kind == "probed")
      return fmt::format("probe   {} for an ANAME: {}", field(step, "name"), field(step, "cause"));
    if (kind == "cached") {
      return fmt::format("cached  {}: {}, {} s left", question_in(step), verdict_of(step),
                         field(step, "remaining"));
    }
    if (kind == "validated") {
      const std::string key = step.at("key_tag").is_null() ? "" : " key " + field(step, "key_tag");
      return fmt::format("signed  {} by {}{}: {}", question_in(step), field(step, "signer"), key,
                         verdict_of(step));
    }
    if (kind == "substituted") {
      return fmt::format("replace {}: {} → {}, TTL {}", question_in(step),
                         listed(step.at("before"), "no addresses"),
                         listed(step.at("after"), "no addresses"), field(step, "ttl"));
    }
    return fmt::format("infer   {} for {} from {}'s cached proofs; TTL {} is set by {}",
                       field(step, "what"), question_in(step), field(step, "zone"),
                       field(step, "ttl"), field(step, "bound"));
  }

  std::string describe_query(const Json& step) const {
    const std::string name =
        step.at("server_name").is_null() ? "" : field(step, "server_name") + " ";
    const std::string outcome = field(step, "outcome");
    const std::string how = fmt::format("({}{}, {}, {:.0f} ms)", name, field(step, "server"),
                                        field(step, "transport"), step.at("took_ms").get<double>());
    return fmt::format("ask     {} for {}: {} {}",
                       step.at("zone") == "." ? "the root" : field(step, "zone"), question_in(step),
                       step.at("usable") ? outcome : painter_.bad(outcome), painter_.dim(how));
  }

  std::string describe_trust(const Json& step) const {
    std::string text = "trust   " + (step.at("zone") == "." ? "the root" : field(step, "zone"));
    if (!step.at("ds_tags").empty()) {
      text += (step.at("from_anchor") ? ": anchor " : ": DS ") + listed(step.at("ds_tags"));
    }
    const char* separator = " → ";
    for (const Json& key : step.at("keys")) {
      text += fmt::format("{}{} {} (algorithm {})", std::exchange(separator, ", "),
                          key.at("is_entry_point") ? "KSK" : "ZSK", field(key, "tag"),
                          field(key, "algorithm"));
    }
    return text + ": " + verdict_of(step);
  }

  std::string security_of(const Json& object) const {
    const std::string security = field(object, "security");
    if (security == "secure") return painter_.good(security);
    return security == "bogus" ? painter_.bad(security) : painter_.warn(security);
  }

  std::string verdict_of(const Json& step) const {
    const Json& reason = step.at("reason");
    return security_of(step) + (reason.is_null() ? "" : ", as " + field(reason, "text"));
  }

  Painter painter_;
  std::string text_;
};

}  // namespace

std::string draw_explanation(const Json& explanation, bool in_colour) {
  return TreeDrawing(in_colour).draw(explanation);
}

}  // namespace anamed
