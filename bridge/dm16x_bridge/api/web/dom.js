// Builds and updates elements. Text only ever becomes text nodes, never markup.

// Builds an element. An attribute such as `onclick` adds a listener. An attribute that is false,
// and a child that is false or empty, is left out.
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

// Sets an element's text, and leaves the element alone if it has that text.
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

// Makes an element a badge. The tone is "good", "info", "bad" or none.
export function badge(element, text, tone = "") {
  setText(element, text);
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

// Keeps `views`, and the children of `parent`, in step with `entries`. Both are keyed by id.
// `make(id, entry)` builds a view, and builds it anew whenever `shape(entry)` changes.
export function syncViews(parent, views, entries, shape, make) {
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

// Builds a table that scrolls. Each heading is its text and, optionally, a CSS class.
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

// Builds a drop-down list from pairs of a value and its text.
export const select = (options, attributes = {}) =>
  h(
    "select",
    attributes,
    options.map(([value, text]) => h("option", { value }, text)),
  );

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

// Returns a number with its noun, such as "1 chip" or "2 chips".
export const count = (number, word) => `${number} ${word}${number === 1 ? "" : "s"}`;

export const pixelsText = (light) =>
  count(light.count, light.type === "dimmer" ? "dimmer" : `${light.type.toUpperCase()} pixel`);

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
