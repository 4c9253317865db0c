// Keeps a matrix's lights on their LEDs when its number of boards is changed. Its outputs are
// numbered row by row across all boards. The rules are those of the bridge's config/refitting.py,
// and a test gives both the same cases.

import { countOf, isTrue, setValue } from "./form-values.js";
import { firstSlot, outputKeys, pixelsOf, sequence, slotAfter } from "./patch-arithmetic.js";

const END_OF_DMX = firstSlot({ universe: "63999", address: "512" }) + 1;

// Returns the `write` of a chain's field for its number of chips.
export function chipsWriter(draft, chain) {
  // Typing "12" passes through "1", so each number starts from the lights before the typing.
  let before;
  let stateAfter;
  const state = () =>
    JSON.stringify([chain.entry, draft.lights.map(({ entry, outputs }) => [entry, outputs])]);

  return (text) => {
    if (draft.shapeOf(chain).rows === 1) return setValue(chain.entry, "count", text);
    if (state() !== stateAfter) before = snapshot(draft, chain);
    setValue(chain.entry, "count", text);
    const { rows, size } = draft.shapeOf(chain);
    const widths = { old: before.size / rows, new: size / rows };
    draft.lights = before.lights.map(({ light, outputs, entry }) => {
      Object.assign(light.entry, structuredClone(entry));
      return Object.assign(light, { outputs });
    });
    if (before.unused) {
      const unused = [before.unused].flat().map((output) => countOf(output, 0));
      chain.entry.unused = renumbered(unused, widths).map(String);
    }
    if (!draft.lightsAreImplied) {
      for (const light of draft.lightsOn(chain))
        if (!grow(draft, light, widths, rows)) keepLeds(draft, light, widths);
    }
    const isResized = ({ light, outputs }) => light.outputs.length !== outputs.length;
    chain.hasResizedLights = before.hasResizedLights || before.lights.some(isResized);
    stateAfter = state();
  };
}

const snapshot = (draft, chain) => ({
  size: draft.shapeOf(chain).size,
  unused: chain.entry.unused,
  hasResizedLights: chain.hasResizedLights,
  lights: draft.lights.map((light) => ({
    light,
    outputs: light.outputs,
    entry: structuredClone(light.entry),
  })),
});

// Returns the new numbers of those outputs that the matrix still has.
const renumbered = (outputs, widths) =>
  outputs
    .filter((output) => output % widths.old < widths.new)
    .map((output) => Math.floor(output / widths.old) * widths.new + (output % widths.old));

// Leaves a light the pixels that are still there, and removes it if none is.
function keepLeds(draft, light, widths) {
  const size = draft.typeOf(light).letters.length;
  const pixels = pixelsOf(light.outputs, size).map((pixel) => renumbered(pixel, widths));
  const isWhole = (pixel) => pixel.length === size;
  const left = pixels.filter(isWhole);
  const { grid, dmx } = light.entry;
  light.outputs = left.flat();
  if (!left.length) return draft.removeLight(light);
  if (left.length === pixels.length) return;
  if (grid) {
    const width = countOf(grid.width, 1);
    const leftInFirstRow = pixels.slice(0, width).filter(isWhole).length;
    grid.width = String(leftInFirstRow || Math.min(width, left.length));
  }
  if (countOf(dmx?.group, 1) > left.length) dmx.group = String(left.length);
}

// Widens a sign that had the whole matrix, and returns whether it could.
function grow(draft, light, widths, rows) {
  const { letters } = draft.typeOf(light);
  const size = letters.length;
  const { grid } = light.entry;
  const isWhole = light.outputs.length === widths.old * rows;
  if (widths.new <= widths.old || widths.new % size || !isWhole) return false;
  if (outputKeys(light.outputs, letters).outputs) return false;
  if (grid && countOf(grid.width, 1) * size !== widths.old) return false;
  if (grid && (isTrue(grid.serpentine) || countOf(grid.rotate, 0) % 180)) return false;
  const pixels = (widths.new * rows) / size;
  if (wouldTakeSlots(draft, light, pixels)) return false;
  const first = light.outputs.slice(0, size);
  light.outputs = sequence(0, pixels).flatMap((n) => first.map((output) => output + n * size));
  if (grid) grid.width = String(widths.new / size);
  return true;
}

// Whether a light of so many pixels would reach into another light's DMX slots, or past the last.
function wouldTakeSlots(draft, light, pixels) {
  if (!light.entry.dmx) return false;
  const endOf = (one, count) => {
    const size = draft.typeOf(one).letters.length;
    return slotAfter(one.entry.dmx, count ?? one.outputs.length / size, size);
  };
  const [start, end] = [endOf(light), endOf(light, pixels)];
  if (end > END_OF_DMX) return true;
  const others = draft.lights.filter((other) => other !== light && other.entry.dmx);
  return start < end && others.some((one) => firstSlot(one.entry.dmx) < end && endOf(one) > start);
}
