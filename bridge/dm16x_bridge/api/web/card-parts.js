// Builds the parts that the small cards of the Set up tab share.

import { ask } from "./api.js";
import { h } from "./dom.js";

export const card = (title, ...parts) => h("div", { class: "card" }, h("h2", {}, title), ...parts);
export const row = (...parts) => h("div", { class: "row" }, ...parts);

// Builds a button that fetches a path from the bridge, and saves it as a file.
export function downloadButton(label, path, name, seconds = 120) {
  async function save() {
    const found = await ask("GET", path, undefined, seconds);
    const content = found instanceof Uint8Array ? found : JSON.stringify(found);
    const href = URL.createObjectURL(new Blob([content]));
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  return h("button", { onclick: save }, label);
}
