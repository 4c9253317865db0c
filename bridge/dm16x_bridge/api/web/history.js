// Shows the History tab: faults as they came and went, newest first.

import { ask } from "./api.js";
import { h, table } from "./dom.js";
import { FAULTS } from "./fault-text.js";

function eventText({ kind, raised, output, chip }) {
  if (kind === "link") return raised ? "The link broke" : "The link came back";
  if (kind === "heat") return `Chip ${chip} ${raised ? "got too hot" : "cooled"}`;
  return `Output ${output} is ${raised ? "" : "no longer "}${FAULTS[kind]?.word ?? kind}`;
}

function eventRow(event, frame) {
  const [mark, tone] = event.raised ? ["✕", "bad"] : ["✓", "good"];
  return h(
    "tr",
    {},
    h("td", {}, new Date(event.time).toLocaleString()),
    h("td", {}, frame.chains[event.chain]?.name ?? event.chain),
    h("td", { class: tone }, `${mark} ${eventText(event)}`),
    h("td", {}, event.light && (frame.lights[event.light]?.name ?? event.light)),
  );
}

export function historyView(section) {
  const body = h("tbody");
  const empty = h("p", { class: "dim" }, "No fault has been seen.");
  const events = table([["Time"], ["Chain"], ["What happened"], ["Light"]], body);
  const meanings = Object.values(FAULTS).map((fault) => fault.meaning);
  const legend = h("p", { class: "dim" }, meanings.join(" "));
  section.append(h("div", { class: "card" }, h("h2", {}, "Fault history"), empty, events, legend));
  let latest;

  return {
    async update(frame) {
      const number = frame.events.at(-1)?.number ?? 0;
      if (number === latest) return;
      latest = number;
      empty.hidden = number > 0;
      events.hidden = number === 0;
      legend.hidden = number === 0;
      const history = await ask("GET", "history");
      body.replaceChildren(...history.events.reverse().map((event) => eventRow(event, frame)));
    },
  };
}
