// Joins the views to the bridge.

import { showActivities } from "./activities.js";
import { ask, follow, isInsideHomeAssistant, token } from "./api.js";
import { chainsView } from "./chains.js";
import { configView } from "./config.js";
import { badge, capital, count, faultSummary, fill, h, say } from "./dom.js";
import { historyView } from "./history.js";
import { lightsView } from "./lights.js";
import { restartNotice } from "./restart.js";
import { hasRig, setupView } from "./setup.js";
import { universesView } from "./universes.js";

const $ = (id) => document.getElementById(id);
const makers = {
  lights: lightsView,
  chains: chainsView,
  universes: universesView,
  history: historyView,
  setup: setupView,
  config: configView,
};
// A view has update(frame). It may have enter(), leave(), and animate(frame), which is called
// again and again.
const views = new Map(
  Object.entries(makers).map(([name, make]) => [name, make($(`${name}-view`), open)]),
);
const restart = restartNotice();
let current, frame, toastTimer;
let connected = false;

function route() {
  if (location.hash.startsWith("#token=")) {
    token.set(decodeURIComponent(location.hash.slice(7)));
    history.replaceState(null, "", "#lights");
    if (current) location.reload();
  }
  const chosen = views.has(location.hash.slice(1)) ? location.hash.slice(1) : "lights";
  if (current !== views.get(chosen)) current?.leave?.();
  current = views.get(chosen);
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
  current.update(frame);
  current.enter?.();
}

function notices() {
  // The notice with the Restart button says that one.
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

function show(next) {
  const isFirst = !frame;
  frame = next;
  setConnected(true);
  say($("name"), frame.name);
  document.title = `${frame.name} · DM16x bridge`;
  const isHolding = Object.values(frame.universes).some((universe) => universe.state === "holding");
  const silent = isHolding ? "◐ Holding" : "○ No console";
  badge(
    $("live"),
    frame.console_live ? "● Console live" : silent,
    frame.console_live ? "info" : "",
  );
  $("blackout").ariaPressed = frame.blackout;
  say($("blackout"), frame.blackout ? "Release blackout" : "Blackout");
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
  else current.update(frame);
}

function setConnected(now) {
  connected = now;
  $("gone").hidden = now;
  $("views").inert = !now;
  $("dock").hidden = !now;
  $("views").hidden = $("tabs").hidden = !frame;
  $("live").hidden = $("blackout").hidden = !now;
}

async function connect() {
  $("login").hidden = true;
  if (token.get() || (await isInsideHomeAssistant())) {
    await follow(show, () => setConnected(false));
    token.forget();
    say($("refused"), "The bridge refused that token.");
  }
  frame = undefined;
  setConnected(false);
  $("gone").hidden = true;
  $("login").hidden = false;
  $("token").focus();
}

async function animate() {
  // A failure here means that the bridge has gone, which the connection reports.
  if (connected) await current.animate?.(frame).catch(() => {});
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
  say($("toast"), event.reason.message);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => say($("toast"), ""), 8000);
});
// The page leaves room for the bar at its bottom, however much that holds.
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--dock", `${$("dock").offsetHeight}px`);
}).observe($("dock"));
route();
connect();
animate();
