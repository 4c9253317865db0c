// Starts the page: logs in, switches tabs, and passes each status frame to the open tab's view.

import { showActivities } from "./activities.js";
import { ask, follow, isInsideHomeAssistant, token } from "./api.js";
import { chainsView } from "./chains.js";
import { configView } from "./config.js";
import { badge, capital, count, fill, h, setText } from "./dom.js";
import { faultSummary } from "./fault-text.js";
import { historyView } from "./history.js";
import { lightsView } from "./lights.js";
import { restartNotice } from "./restart.js";
import { scheduleView } from "./schedule.js";
import { hasRig, setupView } from "./setup.js";
import { showsView } from "./shows.js";
import { showToast } from "./toast.js";
import { universesView } from "./universes.js";

const $ = (id) => document.getElementById(id);
const VIEW_MAKERS = {
  lights: lightsView,
  shows: showsView,
  schedule: scheduleView,
  chains: chainsView,
  universes: universesView,
  history: historyView,
  setup: setupView,
  config: configView,
};
// Each tab has a view, with update(frame). A view may also have enter(), leave() and
// animate(frame). The last is called about 15 times a second.
const views = new Map(
  Object.entries(VIEW_MAKERS).map(([name, make]) => [name, make($(`${name}-view`), open)]),
);
const restart = restartNotice();
let currentView;
let frame;
let connected = false;

// Shows the tab that the address names. A token in the address is stored and removed.
function route() {
  if (location.hash.startsWith("#token=")) {
    token.set(decodeURIComponent(location.hash.slice("#token=".length)));
    history.replaceState(null, "", "#lights");
    if (currentView) location.reload();
  }
  const chosen = views.has(location.hash.slice(1)) ? location.hash.slice(1) : "lights";
  if (currentView !== views.get(chosen)) currentView?.leave?.();
  currentView = views.get(chosen);
  for (const name of views.keys()) $(`${name}-view`).hidden = name !== chosen;
  for (const link of $("tabs").children)
    link.ariaCurrent = link.hash === `#${chosen}` ? "page" : null;
  if (frame) enter();
}

function open(name) {
  history.pushState(null, "", `#${name}`);
  route();
}

function enter() {
  showActivities($("activities"), frame);
  currentView.update(frame);
  currentView.enter?.();
}

// Lists the notices for the top of the page, each as its text, its link and its tone.
function notices() {
  // A pending restart has a separate notice, with a button.
  const problems = frame.problems.filter((text) => !text.startsWith("Restart the bridge to apply"));
  const found = problems.map((text) => [text, frame.start_failed && "#config"]);
  found.push(...frame.warnings.slice(0, 3).map((text) => [capital(text), "#config", "info"]));
  for (const chain of Object.values(frame.chains)) {
    const hot = chain.chips.filter((chip) => ["alarm", "shutdown"].includes(chip.thermal)).length;
    if (chain.problem) found.push([`${chain.name}: ${chain.problem}`, "#chains"]);
    if (chain.faults.length)
      found.push([`${faultSummary(chain, frame.lights)} ${chain.advice ?? ""}`.trim(), "#chains"]);
    if (hot) found.push([`${chain.name} has ${count(hot, "hot chip")}.`, "#chains"]);
  }
  return found;
}

// Takes a new status frame.
function show(next) {
  const isFirst = !frame;
  frame = next;
  setConnected(true);
  setText($("name"), frame.name);
  document.title = `${frame.name} · DM16x bridge`;
  const isHolding = Object.values(frame.universes).some((universe) => universe.state === "holding");
  if (frame.console_live) badge($("live"), "● Console live", "info");
  else badge($("live"), isHolding ? "◐ Holding" : "○ No console");
  $("blackout").ariaPressed = frame.blackout;
  setText($("blackout"), frame.blackout ? "Release blackout" : "Blackout");
  restart.update(frame);
  const found = notices();
  fill($("notices"), found, () =>
    found.map(([text, href, tone = "bad"]) =>
      h("p", { class: `notice ${tone}` }, `⚠ ${text} `, href && h("a", { href }, "Show")),
    ),
  );
  showActivities($("activities"), frame);
  if (isFirst && frame.start_failed) location.hash = "#config";
  else if (isFirst && !hasRig(frame)) location.hash = "#setup";
  if (isFirst) route();
  else currentView.update(frame);
}

function setConnected(isConnected) {
  connected = isConnected;
  $("gone").hidden = isConnected;
  $("views").inert = !isConnected;
  for (const id of ["dock", "live", "blackout"]) $(id).hidden = !isConnected;
  for (const id of ["views", "tabs"]) $(id).hidden = !frame;
}

// Follows the bridge for as long as it takes the token, and then asks for another.
async function connect() {
  $("login").hidden = true;
  if (token.get() || (await isInsideHomeAssistant())) {
    await follow(show, () => setConnected(false));
    token.forget();
    const wasConnected = frame !== undefined;
    const advice = wasConnected ? " It has been changed, so enter the new one." : "";
    setText($("refused"), `The bridge refused that token.${advice}`);
  }
  frame = undefined;
  setConnected(false);
  $("gone").hidden = true;
  $("login").hidden = false;
  $("token").focus();
}

async function animate() {
  // A failure here means that the bridge has gone, which the connection reports.
  if (connected) await currentView.animate?.(frame).catch(() => {});
  setTimeout(() => requestAnimationFrame(animate), 60);
}

$("notices").before(restart.element);
$("login").onsubmit = (event) => {
  event.preventDefault();
  token.set($("token").value.trim());
  $("token").value = "";
  connect();
};
$("blackout").onclick = () => ask("PUT", "blackout", { on: !frame.blackout });
addEventListener("hashchange", route);
addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  showToast(event.reason.message);
});
// The page leaves room for the bar at its bottom, however much that holds.
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--dock", `${$("dock").offsetHeight}px`);
}).observe($("dock"));
route();
connect();
animate();
