// Shows the Chains tab: each chain's chips and outputs, with their levels, faults and heat.

import { ask } from "./api.js";
import { EMITTER_COLORS, badge, fill, h, isOnScreen, setText, syncViews } from "./dom.js";
import { faultMeanings, faultText } from "./fault-text.js";
import { preview } from "./preview.js";
import { selfTestControl } from "./selftest.js";

const SHAPE = ["name", "chip", "outputs", "simulated", "detects"]; // A change rebuilds the card.
const CHIPS_ON_A_PAGE = 8;
const MOST_FAULTS_LISTED = 24;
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
      syncViews(section, cards, frame.chains, shape, (id, chain) =>
        chainCard(id, chain, frame.lights),
      );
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
  const canBreakLeds = chain.simulated && chain.chip_reports.includes("open");
  const link = h("span");
  const facts = h("p", { class: "dim" });
  const meanings = h("p", { class: "dim" });
  const pageName = h("span", { class: "dim" });
  const selfTest = selfTestControl(path, chain);
  const chips = h("div", { class: "stack" });
  const faultList = h("ul", { class: "faults" });
  const limits = h("p", { class: "dim" });
  let simulated = { open: [], short: [], temperature_c: {}, cut: false };
  let firstShown;
  let cells;
  let heatControls;
  let colors;
  let coloredFor;
  let lastChange = Promise.resolve();

  // Sends a change to the simulator. Changes queue up, since each builds on the answer before it.
  function simulate(change) {
    const next = lastChange.then(async () => {
      simulated = await ask("PUT", `${path}/simulator`, change());
      update(chain);
    });
    lastChange = next.catch(() => {});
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

  // Moves along a chip's outputs with the arrow keys. A whole chip is one stop for the Tab key.
  function moveFocus({ key, target }) {
    const next = { ArrowLeft: target.previousSibling, ArrowRight: target.nextSibling }[key];
    if (!next) return;
    target.tabIndex = -1;
    next.tabIndex = 0;
    next.focus();
  }

  function chipRow(group) {
    const outputs = Array.from({ length: pins }, (_, pin) => {
      const output = group * pins + pin;
      const kind = canBreakLeds
        ? { tabindex: pin ? -1 : 0, onclick: () => toggleLed(output), onkeydown: moveFocus }
        : { role: "img" };
      const tag = canBreakLeds ? "button" : "div";
      const cell = h(tag, { class: "output", ...kind }, h("i"), h("span"));
      cells.set(output, cell);
      return cell;
    });
    const row = groups > chain.count ? `, row ${Math.floor(group / chain.count)}` : "";
    const name = `Chip ${group % chain.count}${row}`;
    const parts = [
      h("span"),
      canBreakLeds && h("button", { onclick: () => toggleHeat(group) }, "Overheat"),
    ];
    if (chain.chip_reports.includes("heat")) heatControls.set(group, parts);
    return h(
      "div",
      { class: "chip", role: "group", "aria-label": name },
      h("div", { class: "row" }, h("h3", {}, name), parts),
      h("div", { class: "outputs" }, outputs),
    );
  }

  // Shows the page of chips that has this one.
  function turnTo(group) {
    const wanted = Math.min(Math.max(group, 0), groups - 1);
    firstShown = wanted - (wanted % CHIPS_ON_A_PAGE);
    const shown = Math.min(CHIPS_ON_A_PAGE, groups - firstShown);
    cells = new Map();
    heatControls = new Map();
    chips.replaceChildren(...Array.from({ length: shown }, (_, n) => chipRow(firstShown + n)));
    setText(
      pageName,
      `Outputs ${firstShown * pins} to ${(firstShown + shown) * pins - 1} of ${chain.outputs}`,
    );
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
    setText(facts, all.filter(Boolean).join(" · "));
    setText(limits, (chain.limits ?? []).join(" "));
    setText(meanings, faultMeanings(chain.faults));
    selfTest.update(chain);
    cutButton.ariaPressed = simulated.cut;
    const faults = new Map(chain.faults.map((fault) => [fault.output, fault.kind]));
    for (const [output, cell] of cells) {
      cell.classList.toggle("faulty", faults.has(output));
      setText(cell.lastChild, faults.has(output) ? `✕${output}` : output);
      cell.ariaLabel = `Output ${output}${faults.has(output) ? `, ${faults.get(output)}` : ""}`;
      if (canBreakLeds) cell.ariaPressed = isBroken(output);
    }
    for (const [chip, [label, button]] of heatControls) {
      badge(label, ...HEAT[chain.chips[chip].thermal]);
      if (button) button.ariaPressed = chip in simulated.temperature_c;
    }
    listFaults();
  }

  // Lists the faults and the hot chips. On a long chain, each is a button that turns to its chip.
  function listFaults() {
    const items = chain.faults.map((fault) => ({
      text: faultText(fault, lights),
      chip: fault.chip,
    }));
    chain.chips.forEach(({ thermal }, chip) => {
      const [label, tone] = HEAT[thermal];
      if (tone === "bad") items.push({ text: `${label}: chip ${chip}`, chip });
    });
    const listed = items.slice(0, MOST_FAULTS_LISTED);
    const line = ({ text, chip }) =>
      groups > CHIPS_ON_A_PAGE ? h("button", { onclick: () => turnTo(chip) }, text) : text;
    fill(faultList, listed, () => listed.map((item) => h("li", {}, line(item))));
  }

  const cutButton = h(
    "button",
    { onclick: () => simulate(() => ({ cut: !simulated.cut })), hidden: !chain.simulated },
    "Cut link",
  );
  const turn = (text, by) =>
    h("button", { onclick: () => turnTo(firstShown + by * CHIPS_ON_A_PAGE) }, text);
  const element = h(
    "article",
    { class: "card", "aria-label": chain.name },
    h(
      "div",
      { class: "row" },
      h("div", { class: "grow" }, h("h2", {}, chain.name)),
      link,
      cutButton,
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
    canBreakLeds &&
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
        coloredFor = patch;
        colors = emittersByOutput(id, lights, patch);
      }
      for (const [output, cell] of cells) {
        const rgb = EMITTER_COLORS[colors.get(output) ?? "white"];
        const pale = rgb.map((part) => 60 + part * 0.75);
        cell.firstChild.style.setProperty("--level", levels[output] / 255);
        cell.firstChild.style.setProperty("--led", `rgb(${pale})`);
      }
    },
  };
}

// Returns the emitter, such as "red", of each output of a chain that is in a light.
function emittersByOutput(chainId, lights, patch) {
  const found = new Map();
  for (const [id, { chain, emitters }] of Object.entries(lights)) {
    if (chain !== chainId) continue;
    patch[id].outputs.forEach((output, n) => found.set(output, emitters[n % emitters.length]));
  }
  return found;
}
