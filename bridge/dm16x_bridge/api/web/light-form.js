// Builds the form of one light. Its chain, type, pixels and colour order change its outputs.

import { nameOf, typeNameOf } from "./draft.js";
import { formOf } from "./form-fields.js";
import { countOf } from "./form-values.js";
import { Refusal, moveToChain, resize, retype } from "./light-edits.js";
import { colorOrder, inColorOrder, permutations } from "./patch-arithmetic.js";

const MIXED = "Differs between pixels";

// Wraps a change as a field's `write`, which returns the reason if the change is refused.
const refusalOf = (change) => (value) => {
  try {
    change(value);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return error.message;
  }
};

export function lightForm(draft, light, onEdit) {
  const type = () => draft.typeOf(light);
  // Typing "12" passes through "1", so each new length is cut from the outputs before the typing.
  let beforeResize;
  let afterResize;

  function setPixels(text) {
    const pixels = countOf(text, 0);
    if (light.outputs !== afterResize) beforeResize = light.outputs;
    light.outputs = beforeResize;
    afterResize = beforeResize;
    if (!pixels) throw new Refusal("Type the number of pixels, from 1 up.");
    resize(draft, light, beforeResize, pixels);
    afterResize = light.outputs;
  }

  function orderChoice(order) {
    const colors = [...order].map((letter) => type().emitters[type().letters.indexOf(letter)]);
    return { value: order, label: colors.join(", ") };
  }

  const overrides = {
    output: { omit: true },
    outputs: { omit: true },
    chain: {
      omit: draft.chains.length === 1,
      choices: () => draft.chains.map((chain, n) => ({ value: String(n), label: nameOf(chain) })),
      read: () => String(draft.chains.indexOf(light.chain)),
      write: refusalOf((number) => moveToChain(draft, light, draft.chains[number])),
    },
    type: { read: () => typeNameOf(light), write: (name) => retype(draft, light, name) },
    count: {
      read: () => Math.ceil(light.outputs.length / type().letters.length),
      write: refusalOf(setPixels),
    },
    order: {
      choices: () => permutations(type().letters).map(orderChoice),
      read: () => colorOrder(light.outputs, type().letters) ?? MIXED,
      write(order) {
        light.outputs = inColorOrder(light.outputs, type().letters, order);
      },
    },
    dmx: { turnOn: () => draft.freeAddress(light) },
  };
  const fields = draft.form.fields.lights;
  return formOf({ entry: light.entry, errors: light.errors, fields, overrides, onEdit });
}
