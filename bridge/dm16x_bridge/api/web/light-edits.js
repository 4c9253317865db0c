// Changes which outputs the draft's lights have. An edit that cannot be made throws a Refusal, and
// changes nothing.

import { count } from "./dom.js";
import { nameOf, typeNameOf } from "./draft.js";
import {
  addressOfSlot,
  ascending,
  fittingSlot,
  hasPlainSlots,
  highest,
  inColorOrder,
  isSame,
  pixelsOf,
  slotAfter,
  usualColorOrder,
} from "./patch-arithmetic.js";

// Says why an edit cannot be made, in words for the owner.
export class Refusal extends Error {}

const sizeOf = (draft, light) => draft.typeOf(light).letters.length;

// Divides a light's pixels into those with a selected output, in the order of selection, and the
// others.
export function partition(draft, light, selected) {
  const pixels = pixelsOf(light.outputs, sizeOf(draft, light));
  const pixelOf = new Map(pixels.flatMap((pixel) => pixel.map((output) => [output, pixel])));
  const chosen = new Set(selected.map((output) => pixelOf.get(output)).filter(Boolean));
  return { chosen: [...chosen], others: pixels.filter((pixel) => !chosen.has(pixel)) };
}

// Says why a light cannot be saved as it is wired, if there is a reason.
export function wiringProblem(draft, light) {
  const size = sizeOf(draft, light);
  const spare = light.outputs.length % size;
  const end = draft.shapeOf(light.chain).size - 1;
  if (spare) {
    return (
      `${nameOf(light)} is wired to ${count(light.outputs.length, "output")}, and a pixel of ` +
      `this type takes ${size}. Lower Pixels, or add ${count(size - spare, "output")} in the picture.`
    );
  }
  if (highest(light.outputs) > end) {
    return (
      `${nameOf(light)} is wired up to output ${highest(light.outputs)}, but ` +
      `${nameOf(light.chain)} ends at ${end}. Lower Pixels, or give the chain more chips.`
    );
  }
}

// Takes outputs away from the lights that have them. A light that loses them all is removed.
function takeOver(draft, chain, outputs) {
  const wanted = new Set(outputs);
  const losses = draft.lightsOn(chain).map((light) => [light, partition(draft, light, outputs)]);
  for (const [light, { chosen, others }] of losses) {
    if (!chosen.flat().every((output) => wanted.has(output)))
      throw new Refusal(`That would break up a pixel of ${nameOf(light)}. Select whole pixels.`);
    if (!others.length && !draft.lightsAreImplied && light.savedId !== undefined)
      throw new Refusal(`That is all of ${nameOf(light)}. Change that light, or remove it first.`);
  }
  for (const [light, { others }] of losses) {
    light.outputs = others.flat();
    if (!others.length) draft.removeLight(light);
  }
}

function checkWholePixels(outputs, size) {
  if (outputs.length % size === 0) return;
  throw new Refusal(
    `A pixel of this type takes ${size} outputs, and you have selected ${outputs.length}. ` +
      `Select ${size - (outputs.length % size)} more, or choose another type.`,
  );
}

export function makeLight(draft, chain, outputs, type) {
  checkWholePixels(outputs, draft.form.types[type].letters.length);
  takeOver(draft, chain, outputs);
  const light = draft.addLight(chain, outputs, { type });
  light.entry.dmx = draft.freeAddress(light);
  return light;
}

// Adds one pixel on the first free outputs: RGB, or a dimmer if there are too few for that.
export function addLight(draft, chain) {
  const free = draft.freeOutputs(chain);
  if (!free.length) {
    throw new Refusal(
      `Every output of ${nameOf(chain)} has a light. Select some in the picture to make or ` +
        "split off a light, or give the chain more chips.",
    );
  }
  if (free.length < 3) return makeLight(draft, chain, free.slice(0, 1), "dimmer");
  return makeLight(draft, chain, free.slice(0, 3), "rgb");
}

// Moves the selected pixels into a new light, which has the old one's settings but no grid.
export function split(draft, light, selected) {
  const { chosen, others } = partition(draft, light, selected);
  const wanted = new Set(chosen.flat());
  const outputs = light.outputs.filter((output) => wanted.has(output));
  const isTheStart = isSame(outputs, light.outputs.slice(0, outputs.length));
  const { grid, output, outputs: listed, order, count: pixels, ...settings } = light.entry;
  const part = draft.addLight(light.chain, outputs, {
    ...structuredClone(settings),
    name: nameOf(light),
  });
  light.outputs = others.flat();
  if (light.entry.dmx && hasPlainSlots(light.entry.dmx)) {
    // The two share the old slots. Split at either end, every pixel keeps its address.
    const [first, second] = isTheStart ? [part, light] : [light, part];
    const size = sizeOf(draft, light);
    const end = slotAfter(first.entry.dmx, first.outputs.length / size, size);
    Object.assign(second.entry.dmx, addressOfSlot(fittingSlot(end, second.entry.dmx, size)));
  } else if (light.entry.dmx) Object.assign(part.entry.dmx, draft.freeAddress(part));
  return part;
}

export function shorten(draft, light, selected) {
  light.outputs = partition(draft, light, selected).others.flat();
}

// Appends outputs to a light, in the colour order that most of its pixels have.
export function extend(draft, light, outputs) {
  const { letters } = draft.typeOf(light);
  const isUneven = light.outputs.length % letters.length > 0;
  const order = usualColorOrder(light.outputs, letters);
  if (!isUneven) checkWholePixels(outputs, letters.length);
  takeOver(draft, light.chain, outputs);
  const added = isUneven ? outputs : inColorOrder(outputs, letters, order);
  light.outputs = [...light.outputs, ...added];
}

export function reverse(draft, light, selected) {
  const wanted = new Set(selected);
  const isChosen = (pixel) => pixel.some((output) => wanted.has(output));
  const pixels = pixelsOf(light.outputs, sizeOf(draft, light));
  const chosen = pixels.filter(isChosen);
  light.outputs = pixels.flatMap((pixel) => (isChosen(pixel) ? chosen.pop() : pixel));
}

export function moveFirst(draft, light, selected) {
  const { chosen, others } = partition(draft, light, selected);
  light.outputs = [...chosen, ...others].flat();
}

export function moveLast(draft, light, selected) {
  const { chosen, others } = partition(draft, light, selected);
  light.outputs = [...others, ...chosen].flat();
}

export function swap(draft, light, [one, other]) {
  const places = [one, other].map((output) => light.outputs.indexOf(output));
  light.outputs = light.outputs.with(places[0], other).with(places[1], one);
}

// Makes the light so many pixels long, starting from `outputs`. It grows into the free outputs
// after its last one.
export function resize(draft, light, outputs, pixels) {
  const { letters } = draft.typeOf(light);
  const wanted = pixels * letters.length;
  const owners = draft.ownersOn(light.chain);
  const end = draft.shapeOf(light.chain).size;
  const added = [];
  for (let output = highest(outputs) + 1; outputs.length + added.length < wanted; output++) {
    if (output >= end || (owners.get(output)?.light ?? light) !== light) {
      const room = count(Math.floor((outputs.length + added.length) / letters.length), "pixel");
      throw new Refusal(`There is room for ${room}. Free the next outputs, or add a chip.`);
    }
    added.push(output);
  }
  const order = usualColorOrder(outputs, letters);
  light.outputs = [...outputs, ...inColorOrder(added, letters, order)].slice(0, wanted);
}

// Changes a light's type and keeps its outputs. Changing straight back restores its colour order.
export function retype(draft, light, type) {
  const before = { type: typeNameOf(light), outputs: light.outputs };
  const undone = light.retyped?.now === light.outputs ? light.retyped.from : before;
  const pixels = pixelsOf(undone.outputs, draft.form.types[undone.type].letters.length);
  light.entry.type = type;
  light.outputs = type === undone.type ? undone.outputs : pixels.flatMap(ascending);
  light.retyped = { from: undone, now: light.outputs };
}

// Moves a light to the first free outputs of another chain.
export function moveToChain(draft, light, chain) {
  const { letters } = draft.typeOf(light);
  const free = draft.freeOutputs(chain).slice(0, light.outputs.length);
  if (free.length < light.outputs.length) {
    throw new Refusal(
      `${nameOf(chain)} has ${count(free.length, "free output")}, and this light needs ` +
        `${light.outputs.length}, so it stays where it is.`,
    );
  }
  light.outputs = inColorOrder(free, letters, usualColorOrder(light.outputs, letters));
  light.chain = chain;
}
