import { reasonOf } from "./decision.js";
import { badge, html, quiet } from "./dom.js";
import { milliseconds, resultOf, sentence, shortName } from "./format.js";

const LOOKS = {
  secure: { tone: "good", mark: "✓", label: "Secure" },
  insecure: { tone: "quiet", mark: "–", label: "Not validated" },
  unchecked: { tone: "quiet", mark: "?", label: "Not checked" },
  bogus: { tone: "bad", mark: "✕", label: "Bogus" },
  policy: { tone: "warn", mark: "!", label: "Decided here" },
  alias: { tone: "quiet", mark: "→" },
};

const zoneName = (name) => (name === "." ? "The root" : shortName(name));
const question = (step) => `${shortName(step.name)} ${step.type}`;
const key = (text, matched) => html("span", { class: matched ? "key matched" : "key" }, text);
const facts = (...children) => html("div", { class: "keys" }, ...children);

function link(look, title, reason, ...details) {
  const { tone, mark, label } = LOOKS[look];
  return html("li", { class: tone },
    html("span", { class: "mark", "aria-hidden": true }, mark),
    html("strong", {}, title), label && badge(tone, label), ...details,
    reason && html("p", {}, sentence(reason.text)));
}

// Each tag is shown once: on its key, or alone if no key has it.
function keysOf(step) {
  const voucher = step.from_anchor ? "Trust anchor" : "Parent’s DS";
  const tags = step.keys.map(({ tag }) => tag);
  const unmatched = [...new Set(step.ds_tags)].filter((tag) => !tags.includes(tag));
  const keys = step.keys.toSorted((a, b) => b.is_entry_point - a.is_entry_point).map(({ tag, is_entry_point: isEntry }) => {
    const text = `${isEntry ? "key-signing key" : "zone key"} ${tag}`;
    return step.ds_tags.includes(tag) ? key(`${voucher} → ${text}`, true) : key(text[0].toUpperCase() + text.slice(1));
  });
  return facts(unmatched.map((tag) => key(`${voucher} ${tag}`)), keys);
}

// A zone's own link shows these.
const isSoundKeyRecord = ({ type, security }) => ["DS", "DNSKEY"].includes(type) && security === "secure";

// The steps that are links of the chain.
const LINKS = {
  policy: (step) => link("policy", question(step), null, facts(sentence(step.what))),
  trust: (step) => link(step.security, zoneName(step.zone), step.reason, keysOf(step)),
  validated: (step) => !isSoundKeyRecord(step) && link(step.security, question(step), step.reason,
    step.key_tag !== null && facts("Signed with", key(`Key ${step.key_tag}`))),
  cached: (step) => step.depth === 0 &&
    link(step.security, question(step), step.reason, facts(`From the cache, ${step.remaining} s left`)),
  synthesized: (step) => step.depth === 0 && link("secure", question(step), null,
    facts(`${step.what} from the cached proofs of ${shortName(step.zone)}; ${step.bound} sets the TTL`)),
  alias: (step) => step.depth === 0 && link("alias", `${step.type} to ${shortName(step.to)}`),
  probed: (step) => step.depth === 0 && link("alias", `Asked for an ANAME at ${shortName(step.name)}`, null,
    facts(sentence(step.cause))),
  substituted: (step) => link("alias", `Addresses of ${shortName(step.target)} substituted`, null,
    facts(step.before.map((address) => key(address)), "→", step.after.map((address) => key(address, true)))),
};

function serversAsked(steps) {
  const line = (step) => html("li", { class: step.usable ? "" : "bad" },
    `${question(step)}: ${step.outcome}`, html("br"),
    quiet(`${zoneName(step.zone)} at ${step.server} over ${step.transport}, ${milliseconds(step.took_ms)}`));
  const details = html("details", {}, html("summary", {}, `Servers asked (${steps.length})`),
    html("ol", { class: "steps" }, steps.map(line)));
  details.open = steps.some((step) => !step.usable);
  return details;
}

// What `explain` found, as nodes.
export function findings(result) {
  const { tone, label } = resultOf(result);
  const isRuled = result.source === "blocked" && result.reasons.some(({ rule }) => rule);
  const cached = result.cached && resultOf(result.cached);
  const chain = result.steps.map((step) => LINKS[step.kind]?.(step)).filter(Boolean);
  const asked = result.steps.filter((step) => step.kind === "asked");
  return [
    html("div", { class: `summary ${tone}` }, badge(tone, label),
      html("p", {}, isRuled ? reasonOf(result) : result.summary)),
    cached && cached.label !== label && html("p", { class: "warn" },
      `The cache still holds another result (${cached.label.toLowerCase()}), which clients get.`),
    result.answer.length > 0 && html("pre", { class: "records" }, result.answer.join("\n")),
    chain.length > 0 && html("h3", {}, "Chain of trust"),
    chain.length > 0 && html("ol", { class: "chain" }, chain),
    asked.length > 0 && serversAsked(asked),
  ].filter(Boolean);
}
