// Shows the Chains tab: each chain's chips and outputs, with their levels, faults and heat.

import { simulatorControl } from "./chain-simulator.js";
import { HEAT, chipGrid } from "./chip-grid.js";
import { badge, fill, h, isOnScreen, setText, syncViews } from "./dom.js";
import { faultMeanings, faultText } from "./fault-text.js";
import { preview } from "./preview.js";
import { selfTestControl } from "./selftest.js";

const SHAPE = ["name", "chip", "outputs", "simulated", "detects"]; // A change rebuilds the card.
const MOST_FAULTS_LISTED = 24;
const LINK = {
  ok: ["✓ Link ok", "good"],
  broken: ["✕ Link broken", "bad"],
  unknown: ["? Link unknown"],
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

// Builds one chain's card. It is updated with each status frame, and drawn with each preview.
function chainCard(id, chain, lights) {
  const path = `chains/${encodeURIComponent(id)}`;
  const simulator = simulatorControl(path, chain, () => update(chain, lights));
  const selfTest = selfTestControl(path, chain);
  const grid = chipGrid(chain, simulator);
  const link = h("span");
  const facts = h("p", { class: "dim" });
  const limits = h("p", { class: "dim" });
  const faultList = h("ul", { class: "faults" });
  const meanings = h("p", { class: "dim" });
  const name = h("div", { class: "grow" }, h("h2", {}, chain.name));
  const element = h(
    "article",
    { class: "card", "aria-label": chain.name },
    h("div", { class: "row" }, name, link, simulator.cutButton, selfTest.button),
    facts,
    limits,
    faultList,
    meanings,
    selfTest.result,
    grid.elements,
    simulator.hint,
  );
  let emitters;
  let emittersPatch; // The patch that `emitters` was made from.

  function update(nextChain, nextLights) {
    chain = nextChain;
    lights = nextLights;
    badge(link, ...LINK[chain.link]);
    setText(facts, factsText(chain));
    setText(limits, (chain.limits ?? []).join(" "));
    setText(meanings, faultMeanings(chain.faults));
    selfTest.update(chain);
    grid.update(chain);
    listFaults(faultList, faultsOf(chain, lights), grid);
  }

  function draw(levels, patch) {
    if (emittersPatch !== patch) {
      emittersPatch = patch;
      emitters = emittersByOutput(id, lights, patch);
    }
    grid.draw(levels, emitters);
  }

  return { element, update, draw };
}

function factsText(chain) {
  const facts = [
    `${chain.count} × ${chain.chip.toUpperCase()}${chain.simulated ? ", simulated" : ""}`,
    `${chain.frames_per_s} frames/s`,
    "current_ma" in chain && `${Math.round(chain.current_ma)} mA`,
    chain.detects.length ? `${chain.untested} untested` : "reports no faults",
    chain.dimmed_for_heat && "dimmed for heat",
    chain.over_budget && "scaled to its current budget",
  ];
  return facts.filter(Boolean).join(" · ");
}

// Returns the text and the chip of each fault to list: first the LEDs, and then the hot chips.
function faultsOf(chain, lights) {
  const faults = chain.faults.map((fault) => ({
    text: faultText(fault, lights),
    chip: fault.chip,
  }));
  chain.chips.forEach(({ thermal }, chip) => {
    const [label, tone] = HEAT[thermal];
    if (tone === "bad") faults.push({ text: `${label}: chip ${chip}`, chip });
  });
  return faults.slice(0, MOST_FAULTS_LISTED);
}

// Fills the list of faults. On a long chain, each is a button that turns to its chip.
function listFaults(list, faults, grid) {
  const line = ({ text, chip }) =>
    grid.hasPages ? h("button", { onclick: () => grid.turnTo(chip) }, text) : text;
  fill(list, faults, () => faults.map((fault) => h("li", {}, line(fault))));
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
