// Lets the user break a simulated chain: its LEDs, its chips' temperature and its link.

import { ask } from "./api.js";
import { h } from "./dom.js";

const OVERHEATED_C = 140;
const HINT =
  "Click an output to break or mend its LED. The chip notices once that output is bright.";

// Calls `onChange` whenever the bridge has said what is broken. A real chain gets no controls.
export function simulatorControl(chainPath, chain, onChange) {
  const canBreakLeds = chain.simulated && chain.chip_reports.includes("open");
  let state = { open: [], short: [], temperature_c: {}, cut: false };
  let lastChange = Promise.resolve();
  const cutButton = h(
    "button",
    { onclick: toggleLink, hidden: !chain.simulated, "aria-pressed": "false" },
    "Cut link",
  );
  const isBroken = (output) => state.open.includes(output) || state.short.includes(output);
  const isOverheated = (chip) => chip in state.temperature_c;

  // Sends a change to the simulator. Changes queue up, since each builds on the answer before it.
  function send(makeChange) {
    const next = lastChange.then(async () => {
      state = await ask("PUT", `${chainPath}/simulator`, makeChange());
      cutButton.ariaPressed = state.cut;
      onChange();
    });
    lastChange = next.catch(() => {});
    return next;
  }

  function toggleLink() {
    return send(() => ({ cut: !state.cut }));
  }

  function toggleLed(output) {
    const others = (kind) => state[kind].filter((other) => other !== output);
    return send(() => ({
      open: isBroken(output) ? others("open") : [...state.open, output],
      short: others("short"),
    }));
  }

  function toggleHeat(chip) {
    return send(() => {
      const { [chip]: celsius, ...others } = state.temperature_c;
      return { temperature_c: celsius ? others : { ...others, [chip]: OVERHEATED_C } };
    });
  }

  if (chain.simulated) send(() => ({})); // An empty change asks what is broken already.
  const hint = canBreakLeds && h("p", { class: "dim" }, HINT);
  return { canBreakLeds, cutButton, hint, isBroken, isOverheated, toggleLed, toggleHeat };
}
