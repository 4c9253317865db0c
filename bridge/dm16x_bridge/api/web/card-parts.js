// Builds the parts that the small cards of the Set up tab share.

import { ask, send } from "./api.js";
import { h } from "./dom.js";

const SMALL_BYTES = 16 << 20;

export const card = (title, ...parts) => h("div", { class: "card" }, h("h2", {}, title), ...parts);
export const row = (...parts) => h("div", { class: "row" }, ...parts);

// Returns a link to what the bridge has at a path. The page asks for it first, so that it can show
// a refusal. It leaves a large file to the browser, which writes that to the disk as it comes.
async function linkTo(path) {
  const response = await send("GET", path);
  if (Number(response.headers.get("Content-Length") ?? Infinity) <= SMALL_BYTES) {
    const href = URL.createObjectURL(await response.blob());
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    return href;
  }
  await response.body.cancel();
  const { ticket } = await ask("POST", "tickets", { path });
  return `api/v1/${path}${path.includes("?") ? "&" : "?"}ticket=${ticket}`;
}

// Builds a button that saves what the bridge has at a path as a file, of any size.
// With an empty name, a file that the bridge streams gets the name that the bridge gives it.
export function downloadButton(label, path, name) {
  const save = async () => h("a", { href: await linkTo(path), download: name }).click();
  return h("button", { onclick: save }, label);
}
