// Puts LED faults into words.

import { count } from "./dom.js";

export const FAULTS = {
  open: {
    word: "open",
    meaning: "Open means that no current flows: the LED is dead, or a wire to it is loose.",
  },
  short: {
    word: "shorted",
    meaning: "Shorted means that current gets past the LED: it has failed, or its wires touch.",
  },
};

// Describes one fault. `lights` are those of the status frame.
export function faultText(fault, lights) {
  const pixel =
    "row" in fault ? `row ${fault.row}, column ${fault.column}` : `pixel ${fault.pixel}`;
  const light = fault.light ? `${lights[fault.light]?.name ?? fault.light}: ` : "";
  const led = fault.light ? `, ${fault.emitter} of ${pixel}` : "";
  const place = `${fault.name} of chip ${fault.chip}${led}`;
  return `✕ ${light}Output ${fault.output} (${place}) is ${FAULTS[fault.kind].word}`;
}

// Explains each kind of fault that is among these.
export const faultMeanings = (faults) =>
  Object.entries(FAULTS)
    .filter(([kind]) => faults.some((fault) => fault.kind === kind))
    .map(([, { meaning }]) => meaning)
    .join(" ");

// Says which lights of a chain have faults.
export function faultSummary(chain, lights) {
  const names = [...new Set(chain.faults.map((fault) => lights[fault.light]?.name ?? chain.name))];
  const listed =
    names.length > 3 ? [...names.slice(0, 2), `${names.length - 2} more lights`] : names;
  const subject = new Intl.ListFormat("en-GB").format(listed);
  const faults = count(chain.faults.length, "LED fault");
  return `${subject} ${names.length > 1 ? "have" : "has"} ${faults}.`;
}
