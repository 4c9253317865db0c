// Builds and updates elements. Text only ever becomes text nodes, never markup.

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export function say(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

export function badge(element, text, tone = "") {
  say(element, text);
  element.className = `badge ${tone}`;
}

const filled = new WeakMap();

// Replaces the children only when `key` has changed, so that focus and selection stay.
export function fill(element, key, make) {
  const text = JSON.stringify(key);
  if (filled.get(element) === text) return;
  filled.set(element, text);
  element.replaceChildren(...make());
}

// Keeps one view for each entry. A view is made anew when its `shape` changes.
export function keep(parent, views, entries, shape, make) {
  for (const [id, view] of views) {
    if (!Object.hasOwn(entries, id) || view.shape !== JSON.stringify(shape(entries[id]))) {
      view.element.remove();
      views.delete(id);
    }
  }
  let before = null;
  for (const [id, entry] of Object.entries(entries)) {
    if (!views.has(id)) {
      views.set(id, { ...make(id, entry), shape: JSON.stringify(shape(entry)) });
      parent.insertBefore(views.get(id).element, before ? before.nextSibling : parent.firstChild);
    }
    before = views.get(id).element;
  }
}

export function table(headings, body) {
  const cells = headings.map(([text, kind = false]) =>
    h("th", { scope: "col", class: kind }, text),
  );
  return h(
    "div",
    { class: "scroll", tabindex: 0 },
    h("table", {}, h("thead", {}, h("tr", {}, cells)), body),
  );
}

export const select = (options, attributes = {}) =>
  h(
    "select",
    attributes,
    options.map(([value, text]) => h("option", { value }, text)),
  );

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

export const count = (number, word) => `${number} ${word}${number === 1 ? "" : "s"}`;

export const pixelsText = (light) =>
  count(light.count, light.type === "dimmer" ? "dimmer" : `${light.type.toUpperCase()} pixel`);

export const FAULTS = {
  open: {
    word: "open",
    meaning: "Open means that no current flows: the LED is dead, or a wire to it is loose.",
  },
  short: {
    word: "shorted",
    meaning: "Shorted means that current gets past the LED: it has failed, or its wires touch.",
  },
};

// `lights` are those of the status frame.
export function faultText(fault, lights) {
  const pixel =
    "row" in fault ? `row ${fault.row}, column ${fault.column}` : `pixel ${fault.pixel}`;
  const light = fault.light ? `${lights[fault.light]?.name ?? fault.light}: ` : "";
  const led = fault.light ? `, ${fault.emitter} of ${pixel}` : "";
  const place = `${fault.name} of chip ${fault.chip}${led}`;
  return `✕ ${light}Output ${fault.output} (${place}) is ${FAULTS[fault.kind].word}`;
}

// Explains each kind of fault that is among these.
export const faultMeanings = (faults) =>
  Object.entries(FAULTS)
    .filter(([kind]) => faults.some((fault) => fault.kind === kind))
    .map(([, { meaning }]) => meaning)
    .join(" ");

// Says which lights of a chain have faults.
export function faultSummary(chain, lights) {
  const names = [...new Set(chain.faults.map((fault) => lights[fault.light]?.name ?? chain.name))];
  const listed =
    names.length > 3 ? [...names.slice(0, 2), `${names.length - 2} more lights`] : names;
  const subject = new Intl.ListFormat("en-GB").format(listed);
  const faults = count(chain.faults.length, "LED fault");
  return `${subject} ${names.length > 1 ? "have" : "has"} ${faults}.`;
}

export const EMITTER_COLORS = {
  red: [255, 0, 0],
  green: [0, 255, 0],
  blue: [0, 0, 255],
  white: [255, 244, 229],
  "cold white": [215, 230, 255],
  "warm white": [255, 185, 110],
};

export function isOnScreen(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}
