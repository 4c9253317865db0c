// Picks a colour on a wheel, from swatches or in the browser's picker. Red, green and blue run from
// 0 to 1.

import { h } from "./dom.js";

export const SWATCHES = {
  Red: [1, 0, 0],
  Amber: [1, 0.55, 0],
  Green: [0, 1, 0],
  Cyan: [0, 1, 1],
  Blue: [0, 0, 1],
  Magenta: [1, 0, 1],
  White: [1, 1, 1],
};

const hexByte = (part) =>
  Math.round(part * 255)
    .toString(16)
    .padStart(2, "0");
const inHex = (rgb) => `#${rgb.map(hexByte).join("")}`;

// Converts HSV at full value to RGB. `turn` is the hue, from 0 to 1.
function fromWheel(turn, saturation) {
  return [5, 3, 1].map((start) => {
    const at = (start + turn * 6) % 6;
    return 1 - saturation * Math.max(0, Math.min(at, 4 - at, 1));
  });
}

// Returns the hue and the saturation of a colour.
function onWheel([red, green, blue]) {
  const most = Math.max(red, green, blue);
  const least = Math.min(red, green, blue);
  const span = most - least || 1;
  const sixths = [(green - blue) / span, 2 + (blue - red) / span, 4 + (red - green) / span];
  return [sixths[[red, green, blue].indexOf(most)] / 6, most ? (most - least) / most : 0];
}

export function swatches(pick) {
  return Object.entries(SWATCHES).map(([name, rgb]) => {
    const button = h("button", { class: "swatch", "aria-label": name, onclick: () => pick(rgb) });
    button.style.background = inHex(rgb);
    return button;
  });
}

export function colorPicker(pick) {
  const marker = h("i");
  const wheel = h("div", { class: "wheel", "aria-hidden": "true" }, marker);
  const exact = h("input", { type: "color", "aria-label": "Colour" });
  exact.oninput = () => pick(exact.value.match(/\w\w/g).map((pair) => parseInt(pair, 16) / 255));

  function show(rgb) {
    const [turn, saturation] = onWheel(rgb);
    marker.style.left = `${50 + 50 * saturation * Math.sin(2 * Math.PI * turn)}%`;
    marker.style.top = `${50 - 50 * saturation * Math.cos(2 * Math.PI * turn)}%`;
    exact.value = inHex(rgb);
  }

  wheel.onpointerdown = wheel.onpointermove = (event) => {
    if (event.type === "pointerdown") wheel.setPointerCapture(event.pointerId);
    if (!wheel.hasPointerCapture(event.pointerId)) return;
    const { left, top, width } = wheel.getBoundingClientRect();
    const offsets = [event.clientX - left, event.clientY - top];
    const [x, y] = offsets.map((offset) => (2 * offset) / width - 1);
    const turn = (Math.atan2(x, -y) / (2 * Math.PI) + 1) % 1;
    const rgb = fromWheel(turn, Math.min(Math.hypot(x, y) / 0.95, 1));
    show(rgb);
    pick(rgb);
  };
  const swatchRow = h("div", { class: "row swatches" }, swatches(pick), exact);
  return { wheel, swatchRow, show };
}
