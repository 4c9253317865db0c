// Shows a chain's chips, a page at a time: each chip's heat, and each output's level and fault.

import { EMITTER_COLORS, badge, h, setText } from "./dom.js";

const CHIPS_ON_A_PAGE = 8;
export const HEAT = {
  ok: ["✓ Cool", "good"],
  alarm: ["⚠ Too hot", "bad"],
  shutdown: ["✕ Shut down", "bad"],
  unknown: ["? Heat unknown"],
};

const outputsPerChip = (chain) => (chain.chip.startsWith("dm16") ? 24 : 16);

// Builds the chips, and the buttons that turn their pages.
export function chipGrid(chain, simulator) {
  const pins = outputsPerChip(chain);
  const groups = chain.outputs / pins; // Chips or, in a matrix, each chip once for each row.
  const hasPages = groups > CHIPS_ON_A_PAGE;
  const page = h("div", { class: "stack" });
  const pageName = h("span", { class: "dim" });
  let firstShown;
  let chips;

  // Shows the page that has this chip.
  function turnTo(group) {
    const wanted = Math.min(Math.max(group, 0), groups - 1);
    firstShown = wanted - (wanted % CHIPS_ON_A_PAGE);
    const shown = Math.min(CHIPS_ON_A_PAGE, groups - firstShown);
    chips = Array.from({ length: shown }, (_, n) => chipView(chain, firstShown + n, simulator));
    page.replaceChildren(...chips.map((chip) => chip.element));
    const lastOutput = (firstShown + shown) * pins - 1;
    setText(pageName, `Outputs ${firstShown * pins} to ${lastOutput} of ${chain.outputs}`);
    update(chain);
  }

  function update(nextChain) {
    chain = nextChain;
    const faults = new Map(chain.faults.map((fault) => [fault.output, fault.kind]));
    for (const chip of chips) chip.update(chain, faults);
  }

  function draw(levels, emitters) {
    for (const chip of chips) chip.draw(levels, emitters);
  }

  const turn = (text, by) =>
    h("button", { onclick: () => turnTo(firstShown + by * CHIPS_ON_A_PAGE) }, text);
  const pager =
    hasPages &&
    h("div", { class: "row" }, turn("Nearer chips", -1), turn("Farther chips", 1), pageName);
  turnTo(0);
  return { elements: [page, pager], hasPages, turnTo, update, draw };
}

// Builds one chip, or one row of a matrix's chip.
function chipView(chain, group, simulator) {
  const pins = outputsPerChip(chain);
  const cells = Array.from({ length: pins }, (_, pin) =>
    outputCell(group * pins + pin, pin === 0, simulator),
  );
  const isMatrix = chain.outputs / pins > chain.count;
  const row = isMatrix ? `, row ${Math.floor(group / chain.count)}` : "";
  const name = `Chip ${group % chain.count}${row}`;
  const reportsHeat = chain.chip_reports.includes("heat");
  const heat = h("span");
  const overheat =
    simulator.canBreakLeds &&
    h("button", { onclick: () => simulator.toggleHeat(group) }, "Overheat");
  const outputs = cells.map((cell) => cell.element);
  return {
    element: h(
      "div",
      { class: "chip", role: "group", "aria-label": name },
      h("div", { class: "row" }, h("h3", {}, name), heat, overheat),
      h("div", { class: "outputs" }, outputs),
    ),
    update({ chips }, faults) {
      for (const cell of cells) cell.update(faults);
      if (!reportsHeat) return;
      badge(heat, ...HEAT[chips[group].thermal]);
      if (overheat) overheat.ariaPressed = simulator.isOverheated(group);
    },
    draw(levels, emitters) {
      for (const cell of cells) cell.draw(levels, emitters);
    },
  };
}

// Builds one output. Where its LED can be broken, it is a button.
function outputCell(output, isFirstOfChip, simulator) {
  const bar = h("i");
  const label = h("span");
  const asButton = {
    class: "output",
    tabindex: isFirstOfChip ? 0 : -1,
    onclick: () => simulator.toggleLed(output),
    onkeydown: moveFocus,
  };
  const element = simulator.canBreakLeds
    ? h("button", asButton, bar, label)
    : h("div", { class: "output", role: "img" }, bar, label);
  return {
    element,
    update(faults) {
      const isFaulty = faults.has(output);
      element.classList.toggle("faulty", isFaulty);
      setText(label, isFaulty ? `✕${output}` : output);
      element.ariaLabel = isFaulty ? `Output ${output}, ${faults.get(output)}` : `Output ${output}`;
      if (simulator.canBreakLeds) element.ariaPressed = simulator.isBroken(output);
    },
    draw(levels, emitters) {
      const rgb = EMITTER_COLORS[emitters.get(output) ?? "white"];
      const pale = rgb.map((part) => 60 + part * 0.75);
      bar.style.setProperty("--level", levels[output] / 255);
      bar.style.setProperty("--led", `rgb(${pale})`);
    },
  };
}

// Moves along a chip's outputs with the arrow keys. A whole chip is one stop for the Tab key.
function moveFocus({ key, target }) {
  const next = { ArrowLeft: target.previousSibling, ArrowRight: target.nextSibling }[key];
  if (!next) return;
  target.tabIndex = -1;
  next.tabIndex = 0;
  next.focus();
}
