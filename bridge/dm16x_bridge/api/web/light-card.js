// Shows one light as a card, with its pixels, its faults and its controls. Brightness and colour
// come first, and the other controls open on demand.

import { ask, newestOnly } from "./api.js";
import { badge, capital, fill, h, pixelsText, select, setText } from "./dom.js";
import { faultMeanings, faultText } from "./fault-text.js";
import { addressOf, homeOf, inColor, lightPath, percent, sourceOf } from "./light-facts.js";
import { acceptDrops, pictureTiles } from "./picture-tiles.js";
import { pixelCanvas } from "./pixels.js";
import { isTakenOut } from "./player-text.js";
import { previewTiles } from "./preview-tiles.js";
import { textForm } from "./text-form.js";
import { colorPicker } from "./wheel.js";

const CONTROLS = {
  auto: "Console while it sends",
  console: "Console only",
  home: "Home only",
  htp: "The brighter of both",
};
const MIN_TEXT_ROWS = 5;
const range = (min, max, step) => h("input", { type: "range", min, max, step });

// Builds a row of buttons, each of which opens its panel and closes the others. `panels` maps each
// button's label to its panel. A panel that is false gets no button.
function panelSwitcher(panels) {
  const entries = Object.entries(panels).filter(([, panel]) => panel);
  const buttons = entries.map(([name, panel]) => {
    return h("button", { onclick: () => open(opened === panel ? undefined : panel) }, name);
  });
  let opened;

  function open(chosen) {
    opened = chosen;
    entries.forEach(([, panel], index) => {
      panel.element.hidden = panel !== opened;
      buttons[index].ariaExpanded = panel === opened;
    });
  }

  open(undefined);
  return {
    row: h("div", { class: "row panel-buttons" }, buttons),
    elements: entries.map(([, panel]) => panel.element),
    draw: (home, frame) => opened?.draw?.(home, frame),
  };
}

// Says what hides a light's home state, and what the controls do meanwhile.
function homeStateNote(light, frame) {
  if (frame.blackout) return "The blackout has this light. These controls set its home state.";
  if (light.source !== "show") return "A console has this light. These controls set its home state.";
  const change = light.control === "console" ? "Turning it off" : "A new brightness or colour";
  return `A show has this light. “In the show” dims it there. ${change} takes it out.`;
}

// Builds the card. `update` takes a status frame, and `draw` the live levels of the light's chain.
export function lightCard(id, light) {
  const send = newestOnly((body) => ask("PUT", lightPath(id), body, 120));
  const refreshers = [];
  let shown; // The light's entry in the newest status frame.
  let shownFrame;
  let shownFaults;
  let faults = [];
  let touchedAt = -Infinity;
  const home = () => homeOf(shown);
  const isOn = () => home().on || shown.source === "show";
  const isUntouched = () => performance.now() - touchedAt > 600;

  // Sends a command. For a moment the controls then ignore the status, so that they do not jump back.
  function sendFromControl(body) {
    touchedAt = performance.now();
    send(body);
    setTimeout(() => refreshers.forEach((refresh) => refresh()), 650);
  }

  // Builds a control. `read` gets its value from the home state, `write` makes a command of a value,
  // and `format` gives the text beside it.
  function field(label, input, read, write, format) {
    const value = format && h("span", { "aria-hidden": "true" });
    input.addEventListener("input", () => sendFromControl(write(input.value)));
    refreshers.push(() => {
      if (isUntouched()) input.value = read(home());
      if (value) setText(value, format(read(home())));
    });
    return h("label", { class: "field" }, h("span", {}, label), input, value);
  }

  const slider = (label, key, input, format) =>
    field(
      label,
      input,
      (state) => state[key] ?? 0,
      (value) => ({ [key]: +value }),
      format,
    );

  const showLevel = field(
    "In the show",
    range(0, 1, 0.01),
    () => shown.show_level ?? 1,
    (value) => ({ show_level: +value }),
    percent,
  );
  const giveBack = h(
    "div",
    { class: "row" },
    h("button", { onclick: () => send({ in_show: true }) }, "Give back to the show"),
  );
  const firstFields = [slider("Brightness", "brightness", range(0.01, 1, 0.01), percent)];
  const moreFields = [];
  const hasColor = light.emitters.includes("red");
  if (hasColor) {
    const picker = colorPicker((rgb) => sendFromControl(inColor(light, rgb)));
    refreshers.push(() => isUntouched() && picker.show(home().color.slice(0, 3)));
    firstFields.push(picker.swatchRow);
    moreFields.push(picker.wheel);
    light.emitters.slice(3).forEach((name, n) => {
      const read = (state) => state.color[3 + n];
      const write = (value) => ({ color: home().color.with(3 + n, +value) });
      moreFields.push(field(capital(name), range(0, 1, 0.01), read, write, percent));
    });
  }
  if (light.warm_kelvin) {
    const kelvins = range(light.warm_kelvin, light.cold_kelvin, 10);
    const warmth = slider("Warmth", "kelvin", kelvins, (kelvin) => (kelvin ? `${kelvin} K` : "none"));
    (hasColor ? moreFields : firstFields).push(warmth);
  }
  if (light.dmx) {
    const controls = select(Object.entries(CONTROLS));
    const read = () => shown.control;
    moreFields.push(field("Control", controls, read, (control) => ({ control })));
  }
  const identify = h("button", { onclick: () => send({ identify: 5 }) }, "Identify");
  moreFields.push(h("div", { class: "row" }, identify));
  const speed = slider("Speed", "speed", range(0.1, 4, 0.1), (times) => `${times} ×`);

  const progress = h("p", { class: "dim", role: "status" });
  const text = light.grid?.rows >= MIN_TEXT_ROWS ? textForm(id, send) : undefined;
  const pictures = light.grid && pictureTiles(send, (line) => setText(progress, line));
  const effects = previewTiles(id, "effect", send);
  const panels = panelSwitcher({
    Effect: { ...effects, element: h("div", { class: "stack" }, effects.element, speed) },
    Palette: hasColor && previewTiles(id, "palette", send),
    Picture: pictures,
    More: { element: h("div", { class: "stack" }, moreFields) },
  });

  const pixels = pixelCanvas(light);
  const source = h("span");
  const note = h("p", { class: "dim" });
  const faultList = h("ul", { class: "faults" });
  const power = h("button", { onclick: () => send({ on: !isOn(), transition: 0.3 }) });
  const address = light.dmx ? `DMX ${addressOf(light)}, ${light.dmx.mode_name}` : "no DMX address";
  const about = h("p", { class: "dim" }, `${pixelsText(light)} · ${address}`);
  const heading = h("h2", { class: "grow" }, light.name);
  const title = h("div", {}, h("div", { class: "row" }, heading, source, power), about);
  const element = h(
    "article",
    { class: "card light", "aria-label": light.name },
    title,
    pixels.element,
    faultList,
    note,
    giveBack,
    showLevel,
    firstFields,
    text?.elements,
    progress,
    panels.row,
    panels.elements,
  );
  acceptDrops(element, (file) => {
    if (!pictures) throw new Error(`${light.name} has no grid, so it cannot show a picture.`);
    return pictures.upload(file);
  });

  return {
    element,
    draw(levels, patch) {
      pixels.draw(levels, patch, faults);
      panels.draw(home(), shownFrame);
    },
    update(next, frame) {
      shownFrame = frame;
      const chainFaults = frame.chains[next.chain].faults;
      badge(source, ...sourceOf(next, frame));
      giveBack.hidden = !isTakenOut(id, frame);
      if (next === shown && chainFaults === shownFaults) return;
      shown = next;
      shownFaults = chainFaults;
      faults = chainFaults.filter((fault) => fault.light === id);
      setText(note, next.home ? homeStateNote(next, frame) : "");
      // A level that is left from an earlier show will dim the next, so it stays in sight.
      showLevel.hidden = next.source !== "show" && !("show_level" in next);
      setText(power, isOn() ? "Turn off" : "Turn on");
      power.className = isOn() ? "" : "primary";
      text?.update(next, home());
      fill(faultList, faults, () => [
        ...faults.slice(0, 8).map((fault) => h("li", {}, faultText(fault, frame.lights))),
        ...(faults.length > 8 ? [h("li", {}, `… and ${faults.length - 8} more`)] : []),
        ...(faults.length ? [h("li", { class: "dim" }, faultMeanings(faults))] : []),
      ]);
      for (const refresh of refreshers) refresh();
    },
  };
}
