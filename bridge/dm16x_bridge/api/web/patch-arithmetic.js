// Does the arithmetic on a light's outputs and DMX slots. A light lists its outputs pixel by pixel,
// each pixel in the order of its type's colours.

import { countOf, isTrue, wordOf } from "./form-values.js";

const SLOTS = 512;

export const sequence = (first, length) => Array.from({ length }, (_, n) => first + n);
export const ascending = (outputs) => outputs.toSorted((a, b) => a - b);
export const highest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -1);
export const isSame = (a, b) => a.length === b.length && a.every((item, n) => item === b[n]);

// Cuts outputs into pixels. The last one is short if they do not come out even.
export const pixelsOf = (outputs, size) =>
  sequence(0, Math.ceil(outputs.length / size)).map((n) => outputs.slice(n * size, (n + 1) * size));

// Returns the order of each whole pixel's LEDs on the outputs, such as "grb".
function pixelOrders(outputs, letters) {
  const wholePixels = pixelsOf(outputs, letters.length).filter(
    (pixel) => pixel.length === letters.length,
  );
  const orderOf = (pixel) => ascending(pixel).map((output) => letters[pixel.indexOf(output)]);
  return wholePixels.map((pixel) => orderOf(pixel).join(""));
}

// Returns the order that all pixels have, or undefined if they differ.
export function colorOrder(outputs, letters) {
  const orders = new Set(pixelOrders(outputs, letters));
  return orders.size > 1 ? undefined : ([...orders][0] ?? letters);
}

// Returns the order that most pixels have, which is the best guess for a new one.
export function usualColorOrder(outputs, letters) {
  const counts = new Map();
  for (const order of pixelOrders(outputs, letters))
    counts.set(order, (counts.get(order) ?? 0) + 1);
  const most = highest([...counts.values()]);
  return [...counts.keys()].find((order) => counts.get(order) === most) ?? letters;
}

// Lists each pixel's outputs by emitter, for LEDs that are wired in an order such as "grb".
export function inColorOrder(outputs, letters, order) {
  return pixelsOf(outputs, letters.length).flatMap((pixel) => {
    const wired = ascending(pixel);
    if (pixel.length < letters.length) return wired;
    return [...letters].map((letter) => wired[order.indexOf(letter)]);
  });
}

export function permutations(letters) {
  if (letters.length === 1) return [letters];
  return [...letters].flatMap((first) =>
    permutations(letters.replace(first, "")).map((rest) => first + rest),
  );
}

// Returns the file's keys for these outputs: a first output if they are in a row, or else a list.
export function outputKeys(outputs, letters) {
  const count = String(outputs.length / letters.length);
  const order = colorOrder(outputs, letters);
  const first = Math.min(...outputs.slice(0, letters.length));
  if (order && isSame(outputs, inColorOrder(sequence(first, outputs.length), letters, order)))
    return { output: String(first), count, order: order === letters ? undefined : order };
  return { outputs: outputs.map(String), count };
}

// Writes outputs as ranges: [0, 1, 2, 9, 8] is "0-2, 9-8".
export function rangesText(outputs) {
  const runs = [];
  for (const output of outputs) {
    const run = runs.at(-1);
    const step = run && output - run.last;
    const continues = Math.abs(step) === 1 && (run.last - run.first) * step >= 0;
    if (continues) run.last = output;
    else runs.push({ first: output, last: output });
  }
  return runs.map(({ first, last }) => (first === last ? first : `${first}-${last}`)).join(", ");
}

export function outputsBetween(first, last) {
  const outputs = sequence(Math.min(first, last), Math.abs(last - first) + 1);
  return first > last ? outputs.reverse() : outputs;
}

// Reads ranges such as "0-2, 9". Returns undefined for other text, or outputs past the chain's end.
export function parseRanges(text, chainSize) {
  const outputs = new Set();
  const parts = text.replace(/\s*(-|–|to)\s*/g, "-").split(/[\s,]+/);
  for (const part of parts.filter(Boolean)) {
    const [, first, last = first] = part.match(/^(\d+)(?:-(\d+))?$/) ?? [];
    if (first === undefined || Math.max(first, last) >= chainSize) return undefined;
    for (const output of outputsBetween(Number(first), Number(last))) outputs.add(output);
  }
  return [...outputs];
}

// Returns a slot's address. Slots are numbered through all universes here: 1/1 is 0, 2/1 is 512.
export const addressOfSlot = (slot) => ({
  universe: String(Math.floor(slot / SLOTS) + 1),
  address: String((slot % SLOTS) + 1),
});

export const firstSlot = (dmx) =>
  (countOf(dmx.universe, 1) - 1) * SLOTS + countOf(dmx.address, 1) - 1;

const bytesOf = (dmx) => countOf(dmx.bits, 8) / 8;

// Whether the light's slots are just its pixels, one after another.
export const hasPlainSlots = (dmx) =>
  !isTrue(dmx.master) && wordOf(dmx.mode) !== "single" && countOf(dmx.group, 1) === 1;

// Returns the first slot from `slot` on at which a pixel may start.
export function fittingSlot(slot, dmx, pixelSize) {
  const limit = countOf(dmx.slots_per_universe, 0);
  const needed = limit ? 1 : (pixelSize + Number(isTrue(dmx.master))) * bytesOf(dmx);
  const offset = slot % SLOTS;
  return offset + needed <= (limit || SLOTS) ? slot : slot - offset + SLOTS;
}

// Returns the slot after the last one that a light of so many pixels takes.
export function slotAfter(dmx, pixels, pixelSize) {
  const isSingle = wordOf(dmx.mode) === "single";
  const cells = isSingle ? 1 : Math.ceil(pixels / countOf(dmx.group, 1));
  const cellSlots = pixelSize * bytesOf(dmx);
  const maySplitPixels = countOf(dmx.slots_per_universe, 0) > 0;
  const withoutMaster = { ...dmx, master: "false" };
  const [steps, stepSlots] = maySplitPixels ? [cells * cellSlots, 1] : [cells, cellSlots];
  let slot = firstSlot(dmx);
  if (isTrue(dmx.master)) slot += bytesOf(dmx);
  for (let step = 0; step < steps; step++)
    slot = fittingSlot(slot, withoutMaster, pixelSize) + stepSlots;
  return slot;
}
