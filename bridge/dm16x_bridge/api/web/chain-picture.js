// Draws a chain as its chips and outputs, coloured by light, and lets the owner select outputs.

import { EMITTER_COLORS, h, setText } from "./dom.js";
import { nameOf } from "./draft.js";
import { outputsBetween, sequence } from "./patch-arithmetic.js";

const CHIPS_ON_A_PAGE = 8;
const GOLDEN_ANGLE = 137.5; // Hues that are this far apart stay distinct for many lights.
const ARROWS = { ArrowLeft: -1, ArrowRight: 1 };

export const hueOf = (placeOnChain) => (210 + placeOnChain * GOLDEN_ANGLE) % 360;

// Builds the picture. `onSelect` gets the selected outputs, in the order of their selection.
export function chainPicture(onSelect) {
  const chips = h("div", { class: "chips" });
  const pageName = h("span", { class: "dim" });
  const turnButton = (text, by) => h("button", { onclick: () => turnTo(page + by) }, text);
  const nearer = turnButton("Nearer chips", -1);
  const farther = turnButton("Farther chips", 1);
  const pager = h("div", { class: "row" }, nearer, farther, pageName);
  const cells = new Map();
  let view;
  let shape;
  let drawnFor;
  let lastClicked;
  let drag;
  let page = 0;

  // Adds the outputs to `before` or, if it has the first of them already, takes them out.
  function toggle(outputs, before = view.selected, isRemoval = before.includes(outputs[0])) {
    const named = new Set(outputs);
    if (isRemoval) onSelect(before.filter((output) => !named.has(output)));
    else onSelect([...new Set([...before, ...outputs])]);
  }

  function click(output, event) {
    if (event.shiftKey && lastClicked !== undefined)
      toggle(outputsBetween(lastClicked, output), view.selected, false);
    else toggle([output]);
    lastClicked = output;
  }

  // Selects all outputs from where the mouse was pressed. A finger scrolls the page instead.
  function dragOver(output, event) {
    if (event.buttons !== 1) drag = undefined;
    if (drag) toggle(outputsBetween(drag.from, output), drag.before);
  }

  // Moves along a chip's outputs with the arrow keys. A whole chip is one stop for the Tab key.
  function moveFocus(output, event) {
    const next = event.key in ARROWS && cells.get(output + ARROWS[event.key]);
    if (!next) return;
    event.preventDefault();
    for (const cell of next.parentElement.children) cell.tabIndex = cell === next ? 0 : -1;
    next.focus();
  }

  function outputCell(output, pin) {
    const attributes = {
      class: "pad",
      tabindex: pin ? -1 : 0,
      onclick: (event) => click(output, event),
      onkeydown: (event) => moveFocus(output, event),
      onpointerenter: (event) => dragOver(output, event),
      onpointerdown(event) {
        if (event.pointerType === "mouse") drag = { from: output, before: view.selected };
      },
    };
    const cell = h("button", attributes, h("b", {}, String(output)), h("small"), h("i"));
    cells.set(output, cell);
    return cell;
  }

  // Builds one chip with its outputs. In a matrix, each chip is drawn once for each row.
  function chipBox(number) {
    const outputs = sequence(number * shape.pins.length, shape.pins.length);
    const row = shape.rows > 1 ? `, row ${Math.floor(number / shape.chips)}` : "";
    const name = `Chip ${number % shape.chips}${row}`;
    const selectAll = () => {
      const hasAll = outputs.every((output) => view.selected.includes(output));
      toggle(outputs, view.selected, hasAll);
    };
    const title = h("button", { class: "chip-name", onclick: selectAll }, name);
    title.title = "Select all of its outputs";
    return h(
      "div",
      { class: "chip-box", role: "group", "aria-label": name },
      title,
      h("div", { class: `pads of-${outputs.length}` }, outputs.map(outputCell)),
    );
  }

  // Builds the chips of the current page, unless they are there already.
  function drawChips() {
    const boxes = shape.chips * shape.rows;
    const pages = Math.ceil(boxes / CHIPS_ON_A_PAGE);
    page = Math.min(Math.max(page, 0), pages - 1);
    const key = [shape.pins[0], shape.pins.length, shape.chips, shape.rows, page].join();
    if (key === drawnFor) return;
    drawnFor = key;
    const first = page * CHIPS_ON_A_PAGE;
    cells.clear();
    chips.replaceChildren(
      ...sequence(first, Math.min(CHIPS_ON_A_PAGE, boxes - first)).map(chipBox),
    );
    pager.hidden = pages === 1;
    nearer.disabled = page === 0;
    farther.disabled = page === pages - 1;
    const shown = [...cells.keys()];
    setText(pageName, `Outputs ${shown[0]} to ${shown.at(-1)} of ${shape.size}`);
  }

  // Colours and labels each output by its light, and marks the selected ones.
  function paint() {
    const { draft, chain, openLight } = view;
    const owners = draft.ownersOn(chain);
    const hues = new Map(draft.lightsOn(chain).map((light, n) => [light, hueOf(n)]));
    const selected = new Set(view.selected);
    for (const [output, cell] of cells) {
      const { light, place } = owners.get(output) ?? {};
      const [, pixelLabel, stripe] = cell.children;
      const emitters = light && draft.typeOf(light).emitters;
      const emitter = light && emitters[place % emitters.length];
      const pixel = light && Math.floor(place / emitters.length);
      const use = light ? `${nameOf(light)}, ${emitter} of pixel ${pixel}` : "free";
      cell.ariaLabel = `Output ${output}: ${use}`;
      cell.title = `${shape.pins[output % shape.pins.length]}: ${use}`;
      cell.ariaPressed = selected.has(output);
      cell.classList.toggle("used", Boolean(light));
      cell.classList.toggle("open", Boolean(light) && light === openLight);
      cell.style.setProperty("--hue", hues.get(light) ?? 0);
      stripe.style.background = light ? `rgb(${EMITTER_COLORS[emitter]})` : "none";
      setText(pixelLabel, light ? `${emitter[0].toUpperCase()}${pixel}` : "");
    }
  }

  function turnTo(wanted) {
    page = wanted;
    drawChips();
    paint();
  }

  addEventListener("pointerup", () => (drag = undefined));
  return {
    element: h("div", { class: "stack" }, chips, pager),
    // Takes the draft, the chain, the selected outputs and the light whose form is open.
    show(next) {
      if (next.chain !== view?.chain) lastClicked = undefined;
      view = next;
      shape = view.draft.shapeOf(view.chain);
      turnTo(page);
    },
    // Turns to the first of these outputs, unless one of them is in the picture already.
    reveal(outputs) {
      if (outputs.some((output) => cells.has(output))) return;
      turnTo(Math.floor(outputs[0] / shape.pins.length / CHIPS_ON_A_PAGE));
    },
  };
}
