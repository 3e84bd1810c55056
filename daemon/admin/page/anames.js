import { get } from "./api.js";
import { badge, byId, quiet, redraw, row } from "./dom.js";
import { ago, duration, joined, shortName } from "./format.js";

const MOST_SHOWN = 200;
const EVIDENCE = { bitmap: "shown by DNSSEC", volunteered: "sent by its server", asked: "asked for" };

const hasDrifted = (drift) => drift !== null && drift.drifted_for !== null;
const driftOf = (type, drift) => hasDrifted(drift) &&
  `${type}: ${drift.outdated} of ${drift.siblings} outdated, ${drift.missing} missing` +
  (drift.drifted_for > 0 ? `, for ${duration(drift.drifted_for)}` : "");

function anameRow({ zone, name, target, evidence, seen, a, aaaa }) {
  const mark = [a, aaaa].some(hasDrifted) ? badge("warn", "Drifted") : badge("good", "Current");
  return row(name ? shortName(name) : `Some name in ${shortName(zone)}`,
    quiet(joined(target && `to ${shortName(target)}`, driftOf("A", a), driftOf("AAAA", aaaa), EVIDENCE[evidence],
      `seen ${ago(seen)}`)),
    (a || aaaa) && mark);
}

// Most homes never meet an ANAME, so the card stays hidden until one is seen.
export async function showAnames() {
  const { anames } = await get("anames");
  byId("anames").hidden = anames.length === 0;
  redraw(byId("aname-rows"), anames.slice(0, MOST_SHOWN).map(anameRow));
}
