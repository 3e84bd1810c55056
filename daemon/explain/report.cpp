#include "daemon/explain/report.h"

#include <nlohmann/json.hpp>

#include "daemon/control/reports.h"
#include "daemon/explain/summary.h"
#include "dns/text_form.h"

namespace anamed {
namespace {

Json about(std::string_view kind, const Question& question) {
  return {{"kind", kind}, {"name", question.name.to_string()}, {"type", to_string(question.type)}};
}

Json with_verdict_fields(Json step, const Verdict& verdict) {
  step["security"] = to_string(verdict.security);
  step["reason"] = verdict.reason ? reason_to_json(*verdict.reason) : Json();
  return step;
}

Json rdata_texts(const RrSet& rrset) {
  Json texts = Json::array();
  for (const ByteView rdata : rrset.rdatas) texts.push_back(rdata_to_string(rrset.type, rdata));
  return texts;
}

struct StepFields {
  Json operator()(const trace_event::Policy& policy) const {
    Json fields = about("policy", policy.question);
    fields["what"] = policy.what;
    return fields;
  }

  Json operator()(const trace_event::Cached& cached) const {
    Json fields = about("cached", cached.question);
    fields["remaining"] = cached.remaining.count();
    return with_verdict_fields(std::move(fields), cached.verdict);
  }

  Json operator()(const trace_event::Asked& asked) const {
    Json fields = about("asked", asked.question);
    fields.update({{"zone", asked.zone.to_string()},
                   {"server_name",
                    asked.server_name.is_root() ? Json() : Json(asked.server_name.to_string())},
                   {"server", asked.server.to_string()},
                   {"transport", asked.transport},
                   {"took_ms", std::chrono::duration<double, std::milli>(asked.took).count()},
                   {"outcome", asked.outcome},
                   {"usable", asked.usable}});
    return fields;
  }

  Json operator()(const trace_event::Quirk& quirk) const {
    return {
        {"kind", "quirk"},
        {"zone", quirk.zone.to_string()},
        {"server_name", quirk.server_name.is_root() ? Json() : Json(quirk.server_name.to_string())},
        {"server", quirk.server.to_string()},
        {"what", quirk.what}};
  }

  Json operator()(const trace_event::Trust& trust) const {
    Json keys = Json::array();
    for (const trace_event::Key& key : trust.keys) {
      keys.push_back(
          {{"tag", key.tag}, {"algorithm", key.algorithm}, {"is_entry_point", key.is_entry_point}});
    }
    return with_verdict_fields({{"kind", "trust"},
                                {"zone", trust.zone.to_string()},
                                {"from_anchor", trust.from_anchor},
                                {"ds_tags", trust.ds_tags},
                                {"keys", std::move(keys)}},
                               trust.verdict);
  }

  Json operator()(const trace_event::Validated& validated) const {
    Json fields = about("validated", validated.question);
    fields["signer"] = validated.signer.to_string();
    fields["key_tag"] = validated.key_tag ? Json(*validated.key_tag) : Json();
    return with_verdict_fields(std::move(fields), validated.verdict);
  }

  Json operator()(const trace_event::Alias& alias) const {
    const bool is_aname = alias.type != RrType::cname && alias.type != RrType::dname;
    return {{"kind", "alias"},
            {"type", is_aname ? "ANAME" : to_string(alias.type)},
            {"from", alias.from.to_string()},
            {"to", alias.to.to_string()}};
  }

  Json operator()(const trace_event::Probed& probed) const {
    return {{"kind", "probed"}, {"name", probed.name.to_string()}, {"cause", probed.cause}};
  }

  Json operator()(const trace_event::Substituted& substituted) const {
    Json fields = about("substituted", {substituted.after.owner, substituted.after.type});
    fields.update({{"target", substituted.target.to_string()},
                   {"before", rdata_texts(substituted.before)},
                   {"after", rdata_texts(substituted.after)},
                   {"ttl", substituted.after.ttl.count()}});
    return fields;
  }

  Json operator()(const trace_event::Synthesized& synthesized) const {
    Json fields = about("synthesized", synthesized.question);
    fields.update({{"zone", synthesized.zone.to_string()},
                   {"what", synthesized.what},
                   {"ttl", synthesized.ttl.count()},
                   {"bound", synthesized.bound}});
    return fields;
  }

  Json operator()(const trace_event::Noted& noted) const {
    return {{"kind", "noted"}, {"reason", reason_to_json(noted.reason)}};
  }
};

Json section_lines(const std::vector<AnswerRrSet>& section, bool with_signatures) {
  Json lines = Json::array();
  for (const AnswerRrSet& one : section) {
    RrSet rrset = *one.rrset;
    rrset.ttl = one.ttl;
    for (std::string& line : to_lines(rrset, with_signatures || rrset.rdatas.empty()))
      lines.push_back(std::move(line));
  }
  return lines;
}

}  // namespace

Json explanation_to_json(const Request& request, const Answer& answer) {
  Json steps = Json::array();
  for (const TraceStep& step : *request.trace) {
    steps.push_back(std::visit(StepFields(), step.what));
    steps.back()["depth"] = step.depth;
  }
  Json reasons = Json::array();
  for (const Reason& reason : answer.reasons) reasons.push_back(reason_to_json(reason));
  return {{"name", request.question.name.to_string()},
          {"type", to_string(request.question.type)},
          {"rcode", to_string(answer.rcode)},
          {"security", to_string(answer.security)},
          {"source", to_string(answer.source)},
          {"aname", to_string(answer.aname)},
          {"answer", section_lines(answer.answer, request.dnssec_ok)},
          {"authority", section_lines(answer.authority, request.dnssec_ok)},
          {"reasons", std::move(reasons)},
          {"steps", std::move(steps)},
          {"summary", summarise(request.question, answer, *request.trace)}};
}

}  // namespace anamed
