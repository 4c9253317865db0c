// Starts test patterns, and lights selected outputs. The bridge runs both, and ends them itself.

import { ask, newestOnly } from "./api.js";
import { h } from "./dom.js";

export const PATTERNS = {
  red: "All red",
  green: "All green",
  blue: "All blue",
  all: "All LEDs",
  chase: "Chase",
};
// Marks this tab's selection, so that it never prolongs or ends that of another tab.
export const TAB_ID = crypto.getRandomValues(new Uint32Array(2)).join("-");
const SELECTION_S = 5;
const PROLONG_MS = 1500;

export function patternsCard() {
  const buttons = Object.entries(PATTERNS).map(([name, label]) => {
    const button = h("button", { value: name }, label);
    button.onclick = () =>
      button.ariaPressed === "true" ? ask("DELETE", "pattern") : ask("PUT", "pattern", { name });
    return button;
  });
  const about = "A pattern shows for ten minutes on every light that no console has.";
  return {
    element: h(
      "div",
      { class: "card" },
      h("h2", {}, "Test patterns"),
      h("p", { class: "dim" }, about),
      h("div", { class: "row" }, buttons),
    ),
    update(frame) {
      for (const button of buttons) button.ariaPressed = frame.pattern?.name === button.value;
    },
  };
}

// Returns a function that lights outputs for as long as this tab is open. `onEnded` is called if
// something else ends that.
export function selectionLight(onEnded) {
  let isLit = false;
  let isWanted = false;
  const prolong = (seconds) => ask("PATCH", `pattern/${TAB_ID}`, { seconds });

  const send = newestOnly(async ({ chain, outputs }) => {
    const body = { id: TAB_ID, name: "selection", chain, outputs, seconds: SELECTION_S };
    if (outputs.length) await ask("PUT", "pattern", body);
    else if (isLit) await prolong(0);
    isLit = outputs.length > 0;
  });

  setInterval(async () => {
    if (!isLit || !isWanted || document.hidden) return;
    // A failure means that the bridge has gone, which the connection reports.
    const answer = await prolong(SELECTION_S).catch(() => ({ showing: false }));
    if (answer.showing || !isWanted) return;
    isLit = false;
    onEnded();
  }, PROLONG_MS);

  return (chain, outputs) => {
    isWanted = outputs.length > 0;
    // If the outputs could not be lit, the owner must not read that they are.
    send({ chain, outputs }).catch((error) => {
      onEnded();
      throw error;
    });
  };
}
