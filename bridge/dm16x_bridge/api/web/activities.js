// Lists what is running on the bridge, whichever tab or program started it, each with its Stop.

import { ask } from "./api.js";
import { count, fill, h } from "./dom.js";
import { percent } from "./light-facts.js";
import { PATTERNS, TAB_ID } from "./patterns.js";
import { itemName, stopLabel } from "./player-text.js";

// Lists what is running. Each item has its text, the label of its button, the request that ends it,
// and perhaps a link to its tab.
function activitiesOf(frame) {
  const found = [];
  const { pattern } = frame;
  if (pattern && pattern.id !== TAB_ID) {
    const text =
      pattern.name === "selection"
        ? "Outputs that were selected in another tab are lit."
        : `The test pattern “${PATTERNS[pattern.name]}” is showing.`;
    found.push({ text, label: "Stop the pattern", request: ["DELETE", "pattern"] });
  }
  if (frame.setting_up) {
    const text = "A chain is being set up.";
    found.push({ text, link: "#setup", label: "Stop the set-up", request: ["DELETE", "setup"] });
  }
  found.push(...playerActivitiesOf(frame));
  for (const [id, chain] of Object.entries(frame.chains)) {
    if (!("selftest" in chain)) continue;
    const request = ["DELETE", `chains/${encodeURIComponent(id)}/selftest`];
    found.push({ text: `${chain.name} is testing its LEDs.`, label: "Stop the test", request });
  }
  const blinking = Object.keys(frame.lights).filter((id) => frame.lights[id].flashing);
  if (blinking.length) {
    const lights = Object.fromEntries(blinking.map((id) => [id, { identify: 0 }]));
    const text =
      blinking.length === 1
        ? `${frame.lights[blinking[0]].name} is blinking.`
        : `${count(blinking.length, "light")} are blinking.`;
    found.push({ text, label: "Stop blinking", request: ["PUT", "lights", { lights }] });
  }
  return found;
}

// Lists the show that plays, the recording and a master that is not at full.
function playerActivitiesOf(frame) {
  const { player, recorder, master } = frame;
  const found = [];
  if (player.state !== "idle") {
    const text = `“${itemName(player, frame)}” is ${player.state}.`;
    found.push({ text, label: stopLabel(frame), request: ["DELETE", "player"] });
  }
  if (recorder.state !== "idle") {
    const text = "The console is being recorded.";
    found.push({ text, label: "Stop and keep", request: ["DELETE", "recorder"] });
  }
  if (master < 1) {
    const text = `The master is at ${percent(master)}.`;
    found.push({ text, label: "Set it to full", request: ["PUT", "master", { level: 1 }] });
  }
  return found.map((activity) => ({ ...activity, link: "#shows" }));
}

export function showActivities(element, frame) {
  // An activity that links to the open tab has its controls there, so it is left out.
  const activities = activitiesOf(frame).filter(({ link }) => link !== location.hash);
  const row = ({ text, link, label, request: [method, path, body] }) =>
    h(
      "div",
      { class: "row" },
      h("p", { class: "grow" }, text, " ", link && h("a", { href: link }, "Show")),
      h("button", { onclick: () => ask(method, path, body, 60) }, label),
    );
  fill(element, activities, () => activities.map(row));
}
