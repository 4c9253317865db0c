// Shows one light as a card, with its pixels, its faults and its controls.

import { ask, newestOnly } from "./api.js";
import { badge, capital, fill, h, pixelsText, select, setText } from "./dom.js";
import { faultMeanings, faultText } from "./fault-text.js";
import { addressOf, homeOf, inColor, percent, sourceOf } from "./light-facts.js";
import { pixelCanvas } from "./pixels.js";
import { colorPicker } from "./wheel.js";

const CONTROLS = {
  auto: "Console while it sends",
  console: "Console only",
  home: "Home only",
  htp: "The brighter of both",
};
const range = (min, max, step) => h("input", { type: "range", min, max, step });

export function lightCard(id, light) {
  const send = newestOnly((body) => ask("PUT", `lights/${encodeURIComponent(id)}`, body));
  const refreshers = [];
  const fields = [];
  let shown;
  let shownFaults;
  let faults = [];
  let touchedAt = -Infinity;
  const home = () => homeOf(shown);
  const isAtRest = () => performance.now() - touchedAt > 600;

  // Sends a command. For a moment the controls then stay where the hand has put them.
  function sendFromControl(body) {
    touchedAt = performance.now();
    send(body);
    setTimeout(() => refreshers.forEach((refresh) => refresh()), 650);
  }

  // Adds a control. `read` gets its value from the home state, `write` makes a command of a value,
  // and `format` gives the text beside it.
  function field(label, input, read, write, format) {
    const value = format && h("span", { "aria-hidden": "true" });
    input.addEventListener("input", () => sendFromControl(write(input.value)));
    refreshers.push(() => {
      if (isAtRest()) input.value = read(home());
      if (value) setText(value, format(read(home())));
    });
    fields.push(h("label", { class: "field" }, h("span", {}, label), input, value));
    return fields.at(-1);
  }

  const slider = (label, key, input, format) =>
    field(
      label,
      input,
      (state) => state[key] ?? 0,
      (value) => ({ [key]: +value }),
      format,
    );

  slider("Brightness", "brightness", range(0.01, 1, 0.01), percent);
  if (light.emitters.includes("red")) {
    const picker = colorPicker((rgb) => sendFromControl(inColor(light, rgb)));
    refreshers.push(() => isAtRest() && picker.show(home().color.slice(0, 3)));
    fields.push(picker.element);
    light.emitters.slice(3).forEach((name, n) => {
      const write = (value) => ({ color: home().color.with(3 + n, +value) });
      field(capital(name), range(0, 1, 0.01), (state) => state.color[3 + n], write, percent);
    });
  }
  if (light.warm_kelvin) {
    const kelvins = range(light.warm_kelvin, light.cold_kelvin, 10);
    slider("Warmth", "kelvin", kelvins, (kelvin) => (kelvin ? `${kelvin} K` : "none"));
  }
  const effects = select(["none", ...light.effects].map((name) => [name, capital(name)]));
  field(
    "Effect",
    effects,
    (state) => state.effect ?? "none",
    (effect) => ({ effect }),
  );
  const speed = slider("Speed", "speed", range(0.1, 4, 0.1), (times) => `${times} ×`);
  if (light.dmx) {
    const controls = select(Object.entries(CONTROLS));
    field(
      "Control",
      controls,
      () => shown.control,
      (control) => ({ control }),
    );
  }

  const pixels = pixelCanvas(light);
  const source = h("span");
  const note = h("p", { class: "dim" });
  const faultList = h("ul", { class: "faults" });
  const power = h("button", { onclick: () => send({ on: !home().on, transition: 0.3 }) });
  const identify = h("button", { onclick: () => send({ identify: 5 }) }, "Identify");
  const address = light.dmx ? `DMX ${addressOf(light)}, ${light.dmx.mode_name}` : "no DMX address";
  const about = `${pixelsText(light)} · ${address}`;
  const title = h(
    "div",
    { class: "grow" },
    h("h2", {}, light.name),
    h("p", { class: "dim" }, about),
  );
  const element = h(
    "article",
    { class: "card", "aria-label": light.name },
    h("div", { class: "row" }, title, source),
    pixels.element,
    faultList,
    note,
    fields,
    h("div", { class: "row foot" }, power, identify),
  );

  return {
    element,
    draw: (levels, patch) => pixels.draw(levels, patch, faults),
    update(next, frame) {
      const chainFaults = frame.chains[next.chain].faults;
      badge(source, ...sourceOf(next, frame));
      if (next === shown && chainFaults === shownFaults) return;
      shown = next;
      shownFaults = chainFaults;
      faults = chainFaults.filter((fault) => fault.light === id);
      const holder = frame.blackout ? "The blackout" : "A console";
      setText(
        note,
        next.home ? `${holder} has this light. These controls set its home state.` : "",
      );
      setText(power, home().on ? "Turn off" : "Turn on");
      power.className = home().on ? "" : "primary";
      speed.hidden = !home().effect;
      fill(faultList, faults, () => [
        ...faults.slice(0, 8).map((fault) => h("li", {}, faultText(fault, frame.lights))),
        ...(faults.length > 8 ? [h("li", {}, `… and ${faults.length - 8} more`)] : []),
        ...(faults.length ? [h("li", { class: "dim" }, faultMeanings(faults))] : []),
      ]);
      for (const refresh of refreshers) refresh();
    },
  };
}
