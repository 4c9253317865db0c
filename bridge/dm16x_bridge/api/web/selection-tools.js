// Shows the bar under a chain's picture: what is selected, and what can be done with it.

import { count, h, select, setText } from "./dom.js";
import { nameOf } from "./draft.js";
import * as edits from "./light-edits.js";
import { parseRanges, rangesText } from "./patch-arithmetic.js";
import { selectionLight } from "./patterns.js";

const HINT =
  "Select outputs to light their LEDs, and to make, split, shorten or reorder a light. " +
  "Click them, drag across them, or type their numbers.";

// Builds the bar. `edit(change)` runs a change to the lights, and opens a light that it returns.
export function selectionTools({ onSelect, edit }) {
  const typed = h("input", { type: "text", placeholder: "such as 0-5, 9", autocapitalize: "off" });
  const typo = h("p", { class: "error", id: "selection-error" });
  const clear = h("button", { onclick: () => onSelect([]) }, "Clear selection");
  const summary = h("p", { class: "dim", role: "status" });
  const relight = h("button", { hidden: true }, "Light them again");
  const actions = h("div", { class: "row" });
  const newType = select([], { "aria-label": "Type of the new light" });
  let view;
  let frame;
  let litFor;
  let chosenType;

  const light = selectionLight(() => {
    relight.hidden = !view.selected.length;
    describe();
  });

  // Returns the chain as it runs, which differs from the draft until that is saved.
  const runningChain = () => frame?.chains[view.chain.savedId];

  // Lights the selected outputs on the bridge, unless they are lit already.
  function lightSelection() {
    const outputs = view.selected.filter((output) => output < (runningChain()?.outputs ?? 0));
    const key = JSON.stringify([view.chain.savedId, outputs]);
    if (key === litFor) return;
    litFor = key;
    relight.hidden = true;
    light(view.chain.savedId, outputs);
  }

  function lightingNote(lights) {
    const hasConsole = (one) => frame.lights[one.savedId]?.source === "console";
    if (view.selected.some((output) => output >= (runningChain()?.outputs ?? 0)))
      return "New outputs light up only once the settings are saved.";
    if (!relight.hidden) return "They are no longer lit.";
    if (frame.blackout) return "They stay dark until the blackout is released.";
    if (lights.some(hasConsole))
      return "Those that a console has do not light up. Ignore consoles, on the Lights tab, frees them.";
    return "They are lit, and the chain's other LEDs are dark.";
  }

  // Returns the lights that have a selected output, and how many selected outputs are free.
  function contents() {
    const owners = view.draft.ownersOn(view.chain);
    const found = view.selected.map((output) => owners.get(output)?.light);
    const lights = [...new Set(found.filter(Boolean))];
    return { lights, free: found.filter((one) => !one).length };
  }

  function describe() {
    if (!view.selected.length) return setText(summary, HINT);
    const { lights, free } = contents();
    const parts = lights.slice(0, 4).map((one) => {
      const { chosen } = edits.partition(view.draft, one, view.selected);
      return `${count(chosen.length, "pixel")} of ${nameOf(one)}`;
    });
    if (lights.length > 4) parts.push(count(lights.length - 4, "more light"));
    if (free) parts.push(`${free} free`);
    const selected = count(view.selected.length, "output");
    setText(summary, `${selected} selected: ${parts.join(", ")}. ${lightingNote(lights)}`);
  }

  const action = (label, change) => h("button", { onclick: () => edit(change) }, label);

  // Returns the buttons for a selection within one light. Free outputs in it play no part.
  function actionsWithin(target) {
    const { draft, selected } = view;
    const { chosen, others } = edits.partition(draft, target, selected);
    const isPart = others.length > 0;
    const isEven = target.outputs.length % draft.typeOf(target).letters.length === 0;
    const isPair = selected.length === 2 && selected.every((one) => target.outputs.includes(one));
    const apply = (change) => () => change(draft, target, selected) ?? target;
    return [
      isPart && isEven && action("Split off", apply(edits.split)),
      isPart && action("Remove from light", apply(edits.shorten)),
      isEven && chosen.length > 1 && action("Reverse", apply(edits.reverse)),
      isEven && (isPart || chosen.length > 1) && action("Move first", apply(edits.moveFirst)),
      isEven && isPart && action("Move last", apply(edits.moveLast)),
      isPair && action("Swap the two", apply(edits.swap)),
    ];
  }

  function drawActions() {
    const { draft, chain, selected, openLight } = view;
    if (!selected.length) return actions.replaceChildren();
    const { lights } = contents();
    const { choices } = draft.form.fields.lights.find((field) => field.key === "type");
    newType.replaceChildren(...choices.map(({ value, label }) => h("option", { value }, label)));
    newType.value = chosenType ?? (selected.length % 3 ? "dimmer" : "rgb");
    const make = () => edits.makeLight(draft, chain, selected, newType.value);
    const extend = () => edits.extend(draft, openLight, selected) ?? openLight;
    const buttons = [
      ...(lights.length === 1 ? actionsWithin(lights[0]) : []),
      openLight && !lights.includes(openLight) && action(`Add to ${nameOf(openLight)}`, extend),
      h("span", { class: "joined" }, action("Make a light", make), newType),
    ];
    actions.replaceChildren(...buttons.filter(Boolean));
  }

  typed.setAttribute("aria-describedby", typo.id);
  typed.oninput = () => {
    const outputs = parseRanges(typed.value, view.draft.shapeOf(view.chain).size);
    if (outputs) return onSelect(outputs);
    const last = view.draft.shapeOf(view.chain).size - 1;
    onSelect([]);
    setText(typo, `Type outputs from 0 to ${last}, such as 0-5, 9.`);
  };
  newType.onchange = () => (chosenType = newType.value);
  relight.onclick = () => {
    litFor = undefined;
    lightSelection();
    describe();
  };

  const label = h("label", { class: "row grow" }, "Selected outputs", typed);
  return {
    element: h(
      "div",
      { class: "selection" },
      h("div", { class: "row" }, label, relight, clear),
      typo,
      summary,
      actions,
    ),
    show(next) {
      view = next;
      if (document.activeElement !== typed) typed.value = rangesText(view.selected);
      setText(typo, "");
      clear.disabled = !view.selected.length;
      lightSelection();
      describe();
      drawActions();
    },
    update(next) {
      frame = next;
      if (!view?.selected.length) return;
      lightSelection();
      describe();
    },
  };
}
