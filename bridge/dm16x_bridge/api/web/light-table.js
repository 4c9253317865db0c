// Shows the lights as a table, with commands for all that are ticked.

import { ask, newestOnly } from "./api.js";
import { badge, count, h, setText, syncViews, table } from "./dom.js";
import { addressOf, homeOf, inColor, percent, sourceOf } from "./light-facts.js";
import { pixelColor } from "./pixels.js";
import { swatches } from "./wheel.js";

const HEADINGS = [["Light"], ["Address"], ["Type", "wide"], ["Home"], ["Source", "wide"]];

export function lightTable(open) {
  const rows = new Map();
  let lights = {};
  const send = newestOnly((bodies) => ask("PUT", "lights", { lights: bodies }));
  const ticked = () => [...rows].filter(([, row]) => row.tick.checked).map(([id]) => id);

  // Sends each ticked light the command that `bodyFor` returns for it, if there is one.
  function command(bodyFor) {
    const pairs = ticked().map((id) => [id, bodyFor(lights[id])]);
    return send(Object.fromEntries(pairs.filter(([, body]) => body)));
  }

  const all = h("input", { type: "checkbox" });
  all.onchange = () => rows.forEach((row) => (row.tick.checked = all.checked));
  const level = h("input", { type: "range", min: 0.01, max: 1, step: 0.01, "aria-label": "Level" });
  level.oninput = () => command(() => ({ brightness: +level.value }));
  const commands = h(
    "fieldset",
    { class: "row", "aria-label": "Commands for the ticked lights" },
    h("button", { onclick: () => command(() => ({ on: true })) }, "On"),
    h("button", { onclick: () => command(() => ({ on: false })) }, "Off"),
    h("button", { onclick: () => command(() => ({ identify: 5 })) }, "Identify"),
    level,
    swatches((rgb) => command((light) => light.emitters.includes("red") && inColor(light, rgb))),
  );
  const tally = h("span", { class: "dim" });
  const body = h("tbody");
  const element = h(
    "div",
    { class: "card compact", onchange: countTicks },
    h("div", { class: "row" }, h("label", { class: "row" }, all, "Tick all"), tally),
    commands,
    table(HEADINGS, body),
  );

  function countTicks() {
    const number = ticked().length;
    commands.disabled = !number;
    all.checked = number > 0 && number === rows.size;
    setText(tally, `${number} of ${count(rows.size, "light")}`);
  }

  function row(id, light) {
    const tick = h("input", { type: "checkbox", "aria-label": `Tick ${light.name}` });
    const dot = h("i", { class: "dot" });
    const home = h("td");
    const source = h("span");
    const faults = h("span", { class: "bad" });
    const name = h("button", { class: "link", onclick: () => open(id) }, light.name);
    return {
      tick,
      element: h(
        "tr",
        {},
        h("td", {}, tick, dot, name, faults),
        h("td", {}, addressOf(light)),
        h("td", { class: "wide" }, `${light.count} × ${light.type.toUpperCase()}`),
        home,
        h("td", { class: "wide" }, source),
      ),
      draw(levels, patch) {
        dot.style.background = pixelColor(light, levels, patch.outputs, 0);
      },
      update(next, frame) {
        const found = frame.chains[next.chain].faults.filter((fault) => fault.light === id).length;
        setText(faults, found ? ` ✕ ${count(found, "fault")}` : "");
        setText(home, homeOf(next).on ? percent(homeOf(next).brightness) : "off");
        badge(source, ...sourceOf(next, frame));
      },
    };
  }

  return {
    element,
    rows,
    show(shown) {
      lights = shown;
      syncViews(
        body,
        rows,
        shown,
        (light) => [light.name, light.type, light.count, light.dmx],
        row,
      );
      countTicks();
    },
  };
}
