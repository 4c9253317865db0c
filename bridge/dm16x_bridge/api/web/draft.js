// Holds the settings as the owner has edited them, until they are saved.
//
// A chain is {entry, savedId, errors}, where `entry` holds the file's keys. A light also has its
// `chain` and its `outputs`, from which the keys that say where it is wired are written. A new
// chain or light has no id, unless one is typed: the bridge makes it from the name.

import { countOf, isSectionOn, valueAt, withoutForeignValues, wordOf } from "./form-values.js";
import {
  addressOfSlot,
  fittingSlot,
  highest,
  isSame,
  outputKeys,
  sequence,
  slotAfter,
} from "./patch-arithmetic.js";

const MOST_CHIPS = 4096;

export const nameOf = ({ entry }) => entry.name ?? entry.id ?? "No name";
export const typeNameOf = (light) => wordOf(light.entry.type ?? "dimmer");

const itemOf = (entry) => ({ entry, savedId: entry.id, errors: new Map() });
const idOf = (text) => text?.normalize("NFC").trim();

export class Draft {
  // Copies the file's values from `form`, which is the bridge's answer to GET config/form.
  constructor(form) {
    const { chains = [], lights = [], ...others } = structuredClone(form.values);
    this.form = form;
    this.isEdited = false;
    this.bridge = itemOf(others);
    this.chains = chains.map(itemOf);
    this.lights = lights.map((entry, n) => {
      const chain = this.chains.find((one) => idOf(one.entry.id) === idOf(entry.chain));
      const light = { ...itemOf(entry), chain: chain ?? this.chains[0], outputs: form.outputs[n] };
      return { ...light, saved: { type: typeNameOf(light), outputs: light.outputs } };
    });
    // A file with no lights has one dimmer for each chain. They are written only once edited.
    this.lightsAreImplied = lights.length === 0;
    this.followChains();
  }

  typeOf(light) {
    return this.form.types[typeNameOf(light)];
  }

  // Returns a chain's output names (`pins`), and its numbers of chips, rows and outputs (`size`).
  shapeOf({ entry }) {
    const pins = this.form.chips[wordOf(entry.chip)];
    const chips = Math.min(countOf(entry.count, 1), MOST_CHIPS);
    const matrix = this.form.fields.chains.find((field) => field.key === "matrix");
    const isMatrix = matrix.only.chip.includes(wordOf(entry.chip)) && isSectionOn(entry, matrix);
    const rows = isMatrix ? [valueAt(entry, "matrix.rows")].flat().length : 1;
    return { pins, chips, rows, size: pins.length * chips * rows };
  }

  lightsOn(chain) {
    return this.lights.filter((light) => light.chain === chain);
  }

  // Maps each output that is in a light to that light, and to its place among the light's outputs.
  ownersOn(chain) {
    const owners = new Map();
    for (const light of this.lightsOn(chain))
      light.outputs.forEach((output, place) => owners.set(output, { light, place }));
    return owners;
  }

  freeOutputs(chain) {
    const owners = this.ownersOn(chain);
    return sequence(0, this.shapeOf(chain).size).filter((output) => !owners.has(output));
  }

  // Returns the first DMX address after all other lights.
  freeAddress(light) {
    const others = this.lights.filter((other) => other !== light && other.entry.dmx);
    const ends = others.map((other) => {
      const size = this.typeOf(other).letters.length;
      return slotAfter(other.entry.dmx, other.outputs.length / size, size);
    });
    const size = this.typeOf(light).letters.length;
    return addressOfSlot(fittingSlot(Math.max(highest(ends), 0), light.entry.dmx ?? {}, size));
  }

  // Makes the implied lights anew, after a change to the chains.
  followChains() {
    if (!this.lightsAreImplied) return;
    let slot = 0;
    this.lights = this.chains.map((chain) => {
      const { id, name } = chain.entry;
      const outputs = sequence(0, this.shapeOf(chain).size);
      const entry = { id, name, dmx: addressOfSlot(slot) };
      slot += outputs.length;
      return { ...itemOf(entry), chain, outputs };
    });
  }

  addChain() {
    const name = freeName("Chain", this.chains);
    const chain = { entry: { name, chip: "dm634", spi: "simulated" }, errors: new Map() };
    this.chains.push(chain);
    this.followChains();
    return chain;
  }

  removeChain(chain) {
    this.chains = this.chains.filter((other) => other !== chain);
    this.lights = this.lights.filter((light) => light.chain !== chain);
    this.followChains();
  }

  // Adds a light with these keys. Its name gets a number that no other light has.
  addLight(chain, outputs, { id, name = "Light", ...settings }) {
    const entry = { name: freeName(name, this.lights), chain: chain.entry.id, ...settings };
    const light = { entry, chain, outputs, errors: new Map() };
    this.lights.push(light);
    return light;
  }

  removeLight(light) {
    this.lights = this.lights.filter((other) => other !== light);
  }

  // Returns all of the file's values, as they are to be saved.
  values() {
    const { fields, values: saved } = this.form;
    const values = withoutForeignValues(this.bridge.entry, fields.bridge);
    values.chains = this.chains.map((chain) => withoutForeignValues(chain.entry, fields.chains));
    if (!this.lightsAreImplied) values.lights = this.#lightEntries();
    else if (saved.lights) values.lights = [];
    return values;
  }

  // Returns the lights' entries. Each keeps its keys from the file, if they still give its outputs.
  #lightEntries() {
    const nextOutput = new Map(); // Where the file puts a light that names no output.
    return this.lights.map((light) => {
      const { chain, outputs, saved } = light;
      const { letters } = this.typeOf(light);
      const entry = withoutForeignValues(light.entry, this.form.fields.lights);
      const isUnchanged = saved?.type === typeNameOf(light) && isSame(saved.outputs, outputs);
      const namesItsOutputs = "output" in entry || "outputs" in entry;
      const first = Math.min(...outputs.slice(0, letters.length));
      if (!isUnchanged || !(namesItsOutputs || first === (nextOutput.get(chain) ?? 0))) {
        const cleared = { output: undefined, outputs: undefined, order: undefined };
        Object.assign(entry, cleared, outputKeys(outputs, letters));
      }
      if ("chain" in entry || this.chains.length > 1)
        entry.chain = chain.entry.id ?? { index: this.chains.indexOf(chain) };
      nextOutput.set(chain, highest(outputs) + 1);
      return entry;
    });
  }
}

// Returns the name with a number that none of the items has, such as "Light 2".
function freeName(name, items) {
  const used = new Set(items.map(nameOf));
  const stem = name.replace(/ \d+$/, "").slice(0, 90);
  let number = used.has(name) ? 2 : 1;
  while (used.has(`${stem} ${number}`)) number++;
  return `${stem} ${number}`;
}
