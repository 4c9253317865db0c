// Shows the Universes tab: who sends each one, its slots, and what is heard but not patched.

import { PROTOCOLS, adviceLine } from "./advice.js";
import { ask } from "./api.js";
import { badge, fill, h, setText, syncViews, table } from "./dom.js";

const STATES = { live: ["● Live", "good"], holding: ["◐ Holding", "info"], idle: ["○ Silent"] };
const UNPATCHED = {
  artnet: (heard) => `Art-Net Port-Address ${heard.port_address}`,
  sacn: (heard) => `sACN universe ${heard.universe}`,
  ddp: (heard) => `DDP data at offsets ${heard.offset} to ${heard.last_offset}`,
};

// Describes counts of dropped packets, such as "3 out of order".
const drops = (counts) =>
  Object.entries(counts)
    .filter(([, number]) => number)
    .map(([cause, number]) => `${number} ${cause.replaceAll("_", " ")}`)
    .join(", ");

const sourceText = (source) =>
  `${source.name} · ${PROTOCOLS[source.protocol]} · priority ${source.priority}` +
  (source.per_slot_priority ? ", by slot" : "") +
  ` · ${source.rate_hz} Hz · ${source.winning ? "✓ wins" : "stands by"}`;

export function universesView(section) {
  const rows = new Map();
  const body = h("tbody");
  const unpatched = h("div", { class: "stack" });
  const title = h("h2");
  const dropped = h("p", { class: "dim" });
  const values = Array.from({ length: 512 }, () => h("span", {}, "–"));
  const slots = h(
    "ol",
    { class: "slots" },
    values.map((value, n) => h("li", {}, h("small", {}, n + 1), value)),
  );
  const monitor = h("div", { class: "card" }, title, slots);
  const headings = [["Universe"], ["Art-Net", "wide"], ["State"], ["Sources"], ["Dropped", "wide"]];
  section.append(
    unpatched,
    h("div", { class: "card" }, h("h2", {}, "Patched universes"), table(headings, body), dropped),
    monitor,
  );
  let chosen;

  function choose(number) {
    chosen = number;
    monitor.hidden = !number;
    setText(title, `Slots of universe ${number}`);
    for (const [universe, row] of rows) row.button.ariaPressed = universe === number;
  }

  function universeRow(number) {
    const button = h(
      "button",
      { onclick: () => choose(number), "aria-label": `Monitor universe ${number}` },
      number,
    );
    const port = h("td", { class: "wide" });
    const state = h("span");
    const sources = h("td");
    const lost = h("td", { class: "wide" });
    return {
      button,
      element: h(
        "tr",
        {},
        h("th", { scope: "row" }, button),
        port,
        h("td", {}, state),
        sources,
        lost,
      ),
      update(universe) {
        setText(
          port,
          "port_address" in universe
            ? `Port-Address ${universe.port_address}, ${universe.merge.toUpperCase()}`
            : "off",
        );
        const [word, tone] = STATES[universe.state];
        badge(state, universe.hold_left_s ? `${word}, ${universe.hold_left_s} s left` : word, tone);
        setText(sources, universe.sources.map(sourceText).join("\n") || "none");
        setText(lost, drops(universe.dropped) || "none");
      },
    };
  }

  return {
    update(frame) {
      syncViews(body, rows, frame.universes, () => 0, universeRow);
      for (const [number, row] of rows) row.update(frame.universes[number]);
      choose(rows.has(chosen) ? chosen : Object.keys(frame.universes)[0]);
      setText(
        dropped,
        drops(frame.dropped) && `Dropped before reaching a universe: ${drops(frame.dropped)}.`,
      );
      const advice = [
        ...frame.unshown,
        ...frame.unpatched.map((heard) => ({
          text: `${heard.sender} sends ${UNPATCHED[heard.protocol](heard)}, which is not patched. ${heard.suggestion}`,
          setting: heard.setting,
        })),
        ...frame.protocols_off,
      ];
      unpatched.hidden = !advice.length;
      fill(unpatched, advice, () => {
        const lines = advice.map(adviceLine);
        const more = h(
          "details",
          {},
          h("summary", {}, `${lines.length - 3} more`),
          h("div", { class: "stack" }, lines.slice(3)),
        );
        return lines.length > 3 ? [...lines.slice(0, 3), more] : lines;
      });
    },
    async animate() {
      if (!chosen) return;
      await new Promise((resolve) => setTimeout(resolve, 140)); // Nobody reads numbers faster.
      const levels = (await ask("GET", `universes/${chosen}/slots`)).slots;
      values.forEach((value, n) => {
        setText(value, levels[n] ?? "–");
        value.parentNode.style.setProperty("--level", (levels[n] ?? 0) / 255);
      });
    },
  };
}
