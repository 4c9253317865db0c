// A card for each chain: its chips and outputs, with faults and heat where they are.

import { ask } from "./api.js";
import {
  EMITTER_COLORS,
  badge,
  faultMeanings,
  faultText,
  fill,
  h,
  isOnScreen,
  keep,
  say,
} from "./dom.js";
import { preview } from "./preview.js";
import { selfTestControl } from "./selftest.js";

const SHAPE = ["name", "chip", "outputs", "simulated", "detects"]; // A change rebuilds the card.
const CHIPS_ON_A_PAGE = 8;
const LINK = {
  ok: ["✓ Link ok", "good"],
  broken: ["✕ Link broken", "bad"],
  unknown: ["? Link unknown"],
};
const HEAT = {
  ok: ["✓ Cool", "good"],
  alarm: ["⚠ Too hot", "bad"],
  shutdown: ["✕ Shut down", "bad"],
  unknown: ["? Heat unknown"],
};

export function chainsView(section) {
  const cards = new Map();
  return {
    update(frame) {
      const shape = (chain) => SHAPE.map((key) => chain[key]);
      keep(section, cards, frame.chains, shape, (id, chain) => chainCard(id, chain, frame.lights));
      for (const [id, card] of cards) card.update(frame.chains[id], frame.lights);
    },
    async animate(frame) {
      const { levels, patch } = await preview(frame);
      for (const [id, card] of [...cards].filter(([, card]) => isOnScreen(card.element))) {
        card.draw(levels.get(id), patch);
      }
    },
  };
}

function chainCard(id, chain, lights) {
  const path = `chains/${encodeURIComponent(id)}`;
  const pins = chain.chip.startsWith("dm16") ? 24 : 16;
  const groups = chain.outputs / pins; // Chips or, in a matrix, each chip once for each row.
  const breakable = chain.simulated && chain.chip_reports.includes("open");
  const link = h("span");
  const facts = h("p", { class: "dim" });
  const meanings = h("p", { class: "dim" });
  const pageName = h("span", { class: "dim" });
  const selfTest = selfTestControl(path, chain);
  const [chips, faultList] = [h("div", { class: "stack" }), h("ul", { class: "faults" })];
  const limits = h("p", { class: "dim" });
  let simulated = { open: [], short: [], temperature_c: {}, cut: false };
  let first, cells, heats, colors, coloredFor;
  let changing = Promise.resolve();

  function simulate(change) {
    const next = changing.then(async () => {
      simulated = await ask("PUT", `${path}/simulator`, change());
      update(chain);
    });
    changing = next.catch(() => {});
    return next;
  }

  function toggleLed(output) {
    const others = (kind) => simulated[kind].filter((other) => other !== output);
    return simulate(() => ({
      open: isBroken(output) ? others("open") : [...simulated.open, output],
      short: others("short"),
    }));
  }
  const isBroken = (output) => simulated.open.includes(output) || simulated.short.includes(output);

  function toggleHeat(chip) {
    return simulate(() => {
      const { [chip]: celsius, ...others } = simulated.temperature_c;
      return { temperature_c: celsius ? others : { ...others, [chip]: 140 } };
    });
  }

  // A chip is one stop for the Tab key, and the arrow keys move along its outputs.
  function rove({ key, target }) {
    const next = { ArrowLeft: target.previousSibling, ArrowRight: target.nextSibling }[key];
    if (!next) return;
    [target.tabIndex, next.tabIndex] = [-1, 0];
    next.focus();
  }

  function chipRow(group) {
    const outputs = Array.from({ length: pins }, (_, pin) => {
      const output = group * pins + pin;
      const kind = breakable
        ? { tabindex: pin ? -1 : 0, onclick: () => toggleLed(output), onkeydown: rove }
        : { role: "img" };
      cells.set(
        output,
        h(breakable ? "button" : "div", { class: "output", ...kind }, h("i"), h("span")),
      );
      return cells.get(output);
    });
    const name = `Chip ${group % chain.count}${groups > chain.count ? `, row ${Math.floor(group / chain.count)}` : ""}`;
    const parts = [
      h("span"),
      breakable && h("button", { onclick: () => toggleHeat(group) }, "Overheat"),
    ];
    if (chain.chip_reports.includes("heat")) heats.set(group, parts);
    return h(
      "div",
      { class: "chip", role: "group", "aria-label": name },
      h("div", { class: "row" }, h("h3", {}, name), parts),
      h("div", { class: "outputs" }, outputs),
    );
  }

  function turnTo(group) {
    first =
      Math.floor(Math.min(Math.max(group, 0), groups - 1) / CHIPS_ON_A_PAGE) * CHIPS_ON_A_PAGE;
    const shown = Math.min(CHIPS_ON_A_PAGE, groups - first);
    [cells, heats] = [new Map(), new Map()];
    chips.replaceChildren(...Array.from({ length: shown }, (_, n) => chipRow(first + n)));
    say(pageName, `Outputs ${first * pins} to ${(first + shown) * pins - 1} of ${chain.outputs}`);
    update(chain);
  }

  function update(next, nextLights = lights) {
    chain = next;
    lights = nextLights;
    badge(link, ...LINK[chain.link]);
    const all = [
      `${chain.count} × ${chain.chip.toUpperCase()}${chain.simulated ? ", simulated" : ""}`,
      `${chain.frames_per_s} frames/s`,
      "current_ma" in chain && `${Math.round(chain.current_ma)} mA`,
      chain.detects.length ? `${chain.untested} untested` : "reports no faults",
      chain.dimmed_for_heat && "dimmed for heat",
      chain.over_budget && "scaled to its current budget",
    ];
    say(facts, all.filter(Boolean).join(" · "));
    say(limits, (chain.limits ?? []).join(" "));
    say(meanings, faultMeanings(chain.faults));
    selfTest.update(chain);
    cut.ariaPressed = simulated.cut;
    const faults = new Map(chain.faults.map((fault) => [fault.output, fault.kind]));
    for (const [output, cell] of cells) {
      cell.classList.toggle("faulty", faults.has(output));
      say(cell.lastChild, faults.has(output) ? `✕${output}` : output);
      cell.ariaLabel = `Output ${output}${faults.has(output) ? `, ${faults.get(output)}` : ""}`;
      if (breakable) cell.ariaPressed = isBroken(output);
    }
    for (const [chip, [label, button]] of heats) {
      badge(label, ...HEAT[chain.chips[chip].thermal]);
      if (button) button.ariaPressed = chip in simulated.temperature_c;
    }
    const places = [
      ...chain.faults.map((fault) => [faultText(fault, lights), fault.chip]),
      ...chain.chips.flatMap(({ thermal }, chip) =>
        HEAT[thermal][1] === "bad" ? [[`${HEAT[thermal][0]}: chip ${chip}`, chip]] : [],
      ),
    ].slice(0, 24);
    const pointer = (text, chip) =>
      groups > CHIPS_ON_A_PAGE ? h("button", { onclick: () => turnTo(chip) }, text) : text;
    fill(faultList, places, () => places.map((place) => h("li", {}, pointer(...place))));
  }

  const cut = h(
    "button",
    { onclick: () => simulate(() => ({ cut: !simulated.cut })), hidden: !chain.simulated },
    "Cut link",
  );
  const turn = (text, by) =>
    h("button", { onclick: () => turnTo(first + by * CHIPS_ON_A_PAGE) }, text);
  const element = h(
    "article",
    { class: "card", "aria-label": chain.name },
    h(
      "div",
      { class: "row" },
      h("div", { class: "grow" }, h("h2", {}, chain.name)),
      link,
      cut,
      selfTest.button,
    ),
    facts,
    limits,
    faultList,
    meanings,
    selfTest.result,
    chips,
    groups > CHIPS_ON_A_PAGE &&
      h("div", { class: "row" }, turn("Nearer chips", -1), turn("Farther chips", 1), pageName),
    breakable &&
      h(
        "p",
        { class: "dim" },
        "Click an output to break or mend its LED. The chip notices once that output is bright.",
      ),
  );
  turnTo(0);
  if (chain.simulated) simulate(() => ({}));

  return {
    element,
    update,
    draw(levels, patch) {
      if (coloredFor !== patch) {
        [coloredFor, colors] = [patch, new Map()];
        for (const [light, { chain: on, emitters }] of Object.entries(lights)) {
          if (on === id)
            patch[light].outputs.forEach((output, n) =>
              colors.set(output, emitters[n % emitters.length]),
            );
        }
      }
      for (const [output, cell] of cells) {
        cell.firstChild.style.setProperty("--level", levels[output] / 255);
        cell.firstChild.style.setProperty(
          "--led",
          `rgb(${EMITTER_COLORS[colors.get(output) ?? "white"].map((part) => 60 + part * 0.75)})`,
        );
      }
    },
  };
}
