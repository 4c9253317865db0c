// Shows the Lights tab: scenes, and the lights as cards or, for a large rig, as a table.

import { ask } from "./api.js";
import { h, isOnScreen, syncViews } from "./dom.js";
import { lightCard } from "./light-card.js";
import { matches } from "./light-facts.js";
import { lightTable } from "./light-table.js";
import { preview } from "./preview.js";
import { scenesCard } from "./scenes.js";

const MOST_CARDS = 12;
const SHAPE = ["name", "type", "count", "dmx", "grid", "warm_kelvin", "cold_kelvin"]; // A change rebuilds the card.

export function lightsView(section) {
  let frame;
  let wantsTable;
  let opened;
  const cards = new Map();
  const scenes = scenesCard();
  const list = h("div", { class: "cards" });
  const table = lightTable((id) => {
    opened = opened === id ? undefined : id;
    update(frame);
    cards.get(id)?.element.scrollIntoView({ block: "center" });
  });
  const filter = h("input", {
    type: "search",
    class: "grow",
    placeholder: "Find by name or address",
    "aria-label": "Find a light by name or address",
    oninput: () => update(frame),
  });
  const asTable = h("button", {}, "Table");
  asTable.onclick = () => {
    wantsTable = asTable.ariaPressed !== "true";
    update(frame);
  };
  const ignore = h("button", {}, "Ignore consoles");
  ignore.onclick = () => ask("PUT", "consoles", { ignored: !frame.consoles_ignored });
  const tools = h("div", { class: "row" }, filter, asTable, ignore);
  section.append(scenes.element, tools, table.element, list);
  const views = () => [...cards, ...table.rows];

  function update(next) {
    frame = next;
    const all = Object.entries(frame.lights);
    const isTable = wantsTable ?? all.length > MOST_CARDS;
    const text = filter.value.trim().toLowerCase();
    const found = all.filter(([id, light]) => matches(id, light, text));
    const asCards = found.filter(([id]) => !isTable || id === opened);
    asTable.ariaPressed = isTable;
    ignore.ariaPressed = Boolean(frame.consoles_ignored);
    table.element.hidden = !isTable;
    table.show(Object.fromEntries(isTable ? found : []));
    const shapeOf = (light) => SHAPE.map((key) => light[key]);
    syncViews(list, cards, Object.fromEntries(asCards), shapeOf, lightCard);
    scenes.update(frame.scenes);
    for (const [id, view] of views()) view.update(frame.lights[id], frame);
  }

  return {
    update,
    async animate(now) {
      const { levels, patch } = await preview(now);
      for (const [id, view] of views().filter(([, view]) => isOnScreen(view.element)))
        view.draw(levels.get(now.lights[id].chain), patch[id]);
    },
  };
}
