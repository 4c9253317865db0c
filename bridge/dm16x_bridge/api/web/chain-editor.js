// Edits one chain at a time: its picture, its lights and its settings.

import { chainPicture, hueOf } from "./chain-picture.js";
import { count, fill, h, pixelsText, setText } from "./dom.js";
import { nameOf, typeNameOf } from "./draft.js";
import { formOf } from "./form-fields.js";
import { Refusal, addLight } from "./light-edits.js";
import { lightForm } from "./light-form.js";
import { chipsWriter } from "./matrix-boards.js";
import { selectionTools } from "./selection-tools.js";

const MOST_LIGHTS_LISTED = 40;

// Builds the Chains and lights card. `onEdit` is called after each change to the draft.
export function chainEditor(onEdit) {
  let draft;
  let buses;
  let chain;
  let openLight;
  let chainFields;
  let lightFields;
  let selected = [];
  const picture = chainPicture(selectOutputs);
  const tools = selectionTools({ onSelect: selectOutputs, edit: editLights });
  const chainButtons = h("div", { class: "row grow", role: "group", "aria-label": "Chains" });
  const lightButtons = h("div", {
    class: "row",
    role: "group",
    "aria-label": "Lights of the chain",
  });
  const search = h("input", { type: "search", "aria-label": "Find a light of the chain" });
  const refusal = h("p", { class: "error", role: "alert" });
  const lightTitle = h("h3", { class: "grow" });
  const lightPanel = h("div", { class: "panel", role: "group", "aria-label": "Light settings" });
  const chainTitle = h("summary");
  const chainPanel = h("details", { class: "panel", "aria-label": "Chain settings" }, chainTitle);

  function selectOutputs(outputs) {
    selected = outputs;
    setText(refusal, "");
    draw();
  }

  // Runs a change to the lights, and opens the light that it returns, or shows its refusal.
  function editLights(change) {
    let light;
    try {
      light = change();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      setText(refusal, error.message);
      return refusal.scrollIntoView({ block: "nearest" });
    }
    draft.lightsAreImplied = false;
    light?.errors.delete("count");
    selected = [];
    open(chain, light);
    onEdit();
    // The pressed button is gone, so the keyboard goes on from the light.
    lightButtons.querySelector("[aria-pressed=true]")?.focus({ preventScroll: true });
  }

  function lightEdited(key) {
    draft.lightsAreImplied = false;
    if (key === "type") openLight.errors.delete("count");
    if (openLight.chain !== chain) open(openLight.chain, openLight);
    draw();
    onEdit();
  }

  function chainEdited() {
    draft.followChains();
    selected = [];
    if (!draft.lights.includes(openLight)) openLightForm(undefined);
    lightFields?.refresh();
    draw();
    onEdit();
  }

  function removeChain() {
    const lights = count(draft.lightsOn(chain).length, "light");
    if (!confirm(`Remove ${nameOf(chain)} and its ${lights}?`)) return;
    draft.removeChain(chain);
    open(draft.chains[0]);
    onEdit();
  }

  function addChain() {
    open(draft.addChain());
    chainPanel.open = true;
    chainPanel.scrollIntoView({ block: "nearest" });
    onEdit();
  }

  function openLightForm(light) {
    openLight = light;
    lightFields = light && lightForm(draft, light, lightEdited);
    lightPanel.hidden = !light;
    if (!light) return lightPanel.replaceChildren();
    const selectAll = () => selectOutputs([...light.outputs]);
    const remove = () => editLights(() => draft.removeLight(light));
    const head = h(
      "div",
      { class: "row" },
      lightTitle,
      h("button", { onclick: selectAll }, "Select its outputs"),
      h("button", { class: "danger", onclick: remove }, "Remove light"),
    );
    lightPanel.replaceChildren(head, lightFields.element);
  }

  // Builds the chain's form, but only once it is unfolded.
  function drawChainForm() {
    if (!chainPanel.open || chainFields) return;
    const fields = draft.form.fields.chains;
    const builtIn = fields.find((field) => field.key === "spi").choices;
    const choices = () => [...buses.map((bus) => ({ value: bus, label: bus })), ...builtIn];
    const { entry, errors } = chain;
    chainFields = formOf({
      entry,
      errors,
      fields,
      overrides: { spi: { choices }, count: { write: chipsWriter(draft, chain) } },
      onEdit: chainEdited,
    });
    const remove = h("button", { class: "danger", onclick: removeChain }, "Remove chain");
    remove.hidden = draft.chains.length === 1;
    chainPanel.append(h("div", { class: "stack" }, chainFields.element, h("div", {}, remove)));
  }

  // Shows a chain, and the form of one of its lights if that is given.
  function open(nextChain, light) {
    if (nextChain !== chain) {
      chain = nextChain;
      selected = [];
      search.value = "";
      chainFields = undefined;
      chainPanel.replaceChildren(chainTitle);
      drawChainForm();
    }
    setText(refusal, "");
    openLightForm(light);
    draw();
    if (light) picture.reveal(light.outputs);
  }

  // Returns an item's name, with a cross if it has errors.
  const marked = (item, hasErrors) => (hasErrors ? `✕ ${nameOf(item)}` : nameOf(item));

  function drawChainButtons() {
    const faulty = [...draft.chains, ...draft.lights].filter((item) => item.errors.size);
    const hasErrors = (one) => faulty.some((item) => item === one || item.chain === one);
    const names = draft.chains.map((one) => marked(one, hasErrors(one)));
    const button = (name, n) => h("button", { onclick: () => open(draft.chains[n]) }, name);
    fill(chainButtons, names, () => names.map(button));
    draft.chains.forEach((one, n) => (chainButtons.children[n].ariaPressed = one === chain));
  }

  function drawLightButtons() {
    const lights = draft.lightsOn(chain);
    const wanted = search.value.trim().toLowerCase();
    const found = lights.filter((light) => nameOf(light).toLowerCase().includes(wanted));
    const listed = found.filter((light, n) => n < MOST_LIGHTS_LISTED || light === openLight);
    const labels = listed.map((light) => {
      const pixels = Math.ceil(light.outputs.length / draft.typeOf(light).letters.length);
      const size = pixelsText({ type: typeNameOf(light), count: pixels });
      return { name: marked(light, light.errors.size), size, place: lights.indexOf(light) };
    });
    const button = ({ name, size, place }) => {
      const element = h("button", { class: "light-key" }, name, " ", h("small", {}, size));
      element.style.setProperty("--hue", hueOf(place));
      element.onclick = () => {
        const light = draft.lightsOn(chain)[place];
        open(chain, light === openLight ? undefined : light);
      };
      return element;
    };
    const unlisted = found.length - listed.length;
    const add = () => editLights(() => addLight(draft, chain));
    const more = unlisted > 0 && `and ${unlisted} more`;
    const note = draft.lights.length ? more : "With no lights, each chain is saved as one dimmer.";
    fill(lightButtons, [labels, note], () => [
      ...labels.map(button),
      h("span", { class: "dim" }, note),
      h("button", { onclick: add }, "Add a light"),
    ]);
    listed.forEach((light, n) => (lightButtons.children[n].ariaPressed = light === openLight));
    search.hidden = lights.length <= MOST_LIGHTS_LISTED;
  }

  function draw() {
    const view = { draft, chain, selected, openLight };
    const chips = `${draft.shapeOf(chain).chips} × ${chain.entry.chip.toUpperCase()}`;
    drawChainButtons();
    drawLightButtons();
    picture.show(view);
    tools.show(view);
    setText(lightTitle, openLight ? nameOf(openLight) : "");
    setText(chainTitle, `Chain settings: ${nameOf(chain)}, ${chips}`);
  }

  search.placeholder = "Find a light by name";
  search.oninput = drawLightButtons;
  chainPanel.ontoggle = drawChainForm;
  const addButton = h("button", { onclick: addChain }, "Add a chain");
  return {
    element: h(
      "div",
      { class: "card", role: "group", "aria-label": "Chains and lights" },
      h("h2", {}, "Chains and lights"),
      h("div", { class: "row chain-tabs" }, chainButtons, addButton),
      picture.element,
      tools.element,
      refusal,
      search,
      lightButtons,
      lightPanel,
      chainPanel,
    ),
    // Takes a new draft. The same chain and light stay open, if it has them.
    show(nextDraft, nextBuses) {
      const same = (item) => (other) => {
        const key = item?.entry.id === undefined ? "name" : "id"; // A new one has just got its id.
        return item && other.entry[key] === item.entry[key];
      };
      draft = nextDraft;
      buses = nextBuses;
      const nextChain = draft.chains.find(same(chain)) ?? draft.chains[0];
      open(nextChain, draft.lightsOn(nextChain).find(same(openLight)));
    },
    // Opens the form of a chain or a light, and shows the errors that it has now.
    reveal(item) {
      const isLight = draft.lights.includes(item);
      if (isLight && item !== openLight) open(item.chain, item);
      if (draft.chains.includes(item)) {
        if (item !== chain) open(item);
        chainPanel.open = true;
        drawChainForm();
      }
      lightFields?.refresh();
      chainFields?.refresh();
      draw();
    },
    // Returns why the number in a light's Pixels field was refused, if it was.
    refusedPixels: (light) => light === openLight && lightFields.refusalAt("count"),
    clearSelection: () => selected.length > 0 && selectOutputs([]),
    update: tools.update,
  };
}
