import { showActivity } from "./activity.js";
import { NeedsToken, get, signIn } from "./api.js";
import { refreshDetails } from "./details.js";
import { showDevices } from "./devices.js";
import { byId, html, optionsOf, redraw } from "./dom.js";
import { ago, count, counted, duration, joined, sentence, timeLeft } from "./format.js";
import { drawMenus, prompt } from "./forms.js";
import { showLists } from "./lists.js";
import { showNames } from "./names.js";
import { searchNewLog } from "./queries.js";
import { showRules } from "./rules.js";
import { showSettings } from "./settings.js";
import { change, state } from "./state.js";

const POLL_MILLISECONDS = 3000;
const PAUSES = [["5m", "5 minutes"], ["30m", "30 minutes"], ["2h", "2 hours"]];
const VIEWS = {
  activity: showActivity, lists: showLists, rules: showRules, devices: showDevices, names: showNames,
  settings: showSettings,
};
const nav = document.querySelector("nav");
let pollTimer;
let latest = 0;

const currentView = () => (Object.hasOwn(VIEWS, location.hash.slice(1)) ? location.hash.slice(1) : "activity");

function showHealth(tone, text) {
  byId("health").className = `health ${tone}`;
  if (byId("health").textContent !== text) byId("health").textContent = text;
}

const warningOf = ({ text, advice, button }) => html("div", { class: "warning" },
  html("p", {}, html("strong", {}, sentence(text)), advice), button);

const pauseWarning = ({ client, seconds_left: left }) => warningOf({
  text: `Blocking is paused for ${client ?? "everyone"}`,
  advice: `It resumes within ${timeLeft(left)}.`,
  button: html("button", { click: () => change("resume", { client }) }, "Resume"),
});

const followingNotice = ({ url, checked }) => html("div", { class: "notice following", id: "following" },
  html("p", {}, "This box follows ", html("a", { href: url }, url), ". Change lists, rules, groups and names there. ",
    checked ? `Last checked ${ago(checked)}.` : "It has not been reached since this box started."));

// Further warnings are folded away, so that they do not push the search off a phone's screen.
function drawStatus({ warnings, pauses, lists, cache, uptime, version, following }) {
  const [first, ...others] = warnings.map(warningOf);
  showHealth(first ? "warn" : "good", first ? counted(warnings.length, "warning") : "Healthy");
  redraw(byId("warnings"), following && followingNotice(following), pauses.map(pauseWarning), first, others.length > 0 &&
    html("details", { "data-key": "warnings" }, html("summary", {}, counted(others.length, "more warning")), others));
  const listed = lists.reduce((sum, list) => sum + (list.kind === "blocklist" ? list.entries : 0), 0);
  byId("about").textContent = joined(`anamed ${version}`, `up for ${duration(uptime)}`,
    `${count(cache.entries)} cache entries`, `${count(listed)} names on blocklists`);
}

function showPage(isSignedIn) {
  document.querySelector("main").hidden = nav.hidden = byId("pause").hidden = !isSignedIn;
  byId("login").hidden = isSignedIn;
  for (const link of nav.children) {
    const name = link.hash.slice(1);
    byId(`view-${name}`).hidden = name !== currentView();
    link.ariaCurrent = name === currentView() ? "page" : null;
  }
}

async function load(isChange) {
  const turn = ++latest;
  const [status, settings, { devices }] = await Promise.all([get("status"), get("settings"), get("devices")]);
  if (turn !== latest) return;
  const hasLogChanged = status.query_log.on !== state.status?.query_log.on ||
    (isChange && status.query_log.rows < state.status.query_log.rows);
  Object.assign(state, { status, settings, devices });
  showPage(true);
  drawStatus(status);
  drawMenus();
  if (hasLogChanged) searchNewLog();
  if (isChange) refreshDetails();
  // A dialog gives the focus back to the button that opened it, so that button must stay.
  if (!document.querySelector("dialog[open]")) await VIEWS[currentView()](isChange);
}

async function poll(isChange = false) {
  clearTimeout(pollTimer);
  try {
    if (!document.hidden) await load(isChange);
  } catch (error) {
    if (error instanceof NeedsToken) {
      showPage(false);
      showHealth("quiet", "Signed out");
      redraw(byId("warnings"));
      byId("token").focus();
      return;
    }
    showHealth("bad", "Unreachable");
    redraw(byId("warnings"),
      warningOf({ text: "anamed does not answer, so these figures are old", advice: sentence(error.message) }));
  }
  clearTimeout(pollTimer);
  pollTimer = setTimeout(poll, POLL_MILLISECONDS);
}

state.reload = () => poll(true);

byId("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await signIn(byId("token").value);
    byId("login").reset();
    byId("login-problem").textContent = "";
    poll();
  } catch (error) {
    byId("login-problem").textContent = sentence(error.message);
  }
});
byId("pause").addEventListener("click", () => prompt("Pause blocking for everyone",
  html("label", {}, "How long", html("select", { name: "duration" }, optionsOf(PAUSES))), "Pause", (fields) => ["pause", fields]));
byId("explanation").addEventListener("close", () => VIEWS[currentView()](true));
addEventListener("hashchange", () => {
  if (!byId("login").hidden) return;
  showPage(true);
  scrollTo(0, 0);
  poll();
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select, dialog *") || nav.hidden) return;
  event.preventDefault();
  location.hash = "activity";
  showPage(true);
  byId("filter").focus();
});
document.addEventListener("visibilitychange", () => poll());
poll();
