// Shows a notice from the status, with a button that applies the setting that it suggests.

import { ask } from "./api.js";
import { h, setText } from "./dom.js";
import { isStale, maySave, reviewOf } from "./review.js";
import { showToast } from "./toast.js";

export const PROTOCOLS = { sacn: "sACN", artnet: "Art-Net", ddp: "DDP" };
const LABELS = {
  slots_per_universe: "slots per universe",
  first_offset: "the first offset",
  first_port_address: "the first Port-Address",
};
const TITLE = "What this setting changes";
const STALE = "The settings were changed meanwhile, so nothing was saved. Try the button again.";

let isWorking = false; // One fix runs at a time, since each rewrites the file.

function setWorking(working) {
  isWorking = working;
  for (const button of document.querySelectorAll("button.fix")) button.disabled = working;
}

function buttonText({ path, value }) {
  if (path.length === 1) return `Turn ${PROTOCOLS[path[0]]} on`;
  return `Set ${LABELS[path.at(-1)]} to ${value}`;
}

// Puts a setting into the file's values. Its section may be missing, or be a plain "true".
function change(values, { light, path, value }) {
  let parent = values;
  if (light) {
    parent = values.lights?.find((entry) => entry.id.normalize().trim() === light);
    if (!parent)
      throw new Error(`The file does not list the light "${light}". Add it under Set up.`);
  }
  for (const key of path.slice(0, -1)) {
    if (typeof parent[key] !== "object") parent[key] = {};
    parent = parent[key];
  }
  parent[path.at(-1)] = String(value);
}

// The console may have been corrected since the button was drawn, or while the owner was asked.
async function checkIsSuggested(setting) {
  const { unshown, unpatched, protocols_off: off } = await ask("GET", "status");
  const keyOf = ({ light, path, value }) => JSON.stringify([light, path, value]);
  const isSame = (entry) => entry.setting && keyOf(entry.setting) === keyOf(setting);
  if (![...unshown, ...unpatched, ...off].some(isSame))
    throw new Error("The bridge no longer suggests this setting, so nothing was changed.");
}

// Saves a setting, and returns whether the owner went through with it.
async function apply(setting, outcome) {
  setText(outcome, "Checking…");
  await checkIsSuggested(setting);
  const { values, revision } = await ask("GET", "config/values", undefined, 60);
  change(values, setting);
  const review = await reviewOf(values);
  if (review.reaches_further) setText(outcome, "Not saved yet.");
  if (!(await maySave(review, revision, TITLE))) return false;
  setText(outcome, "Saving…");
  await checkIsSuggested(setting);
  await ask("PUT", "config/values", { values, revision }, 120);
  return true;
}

export function adviceLine({ text, setting }) {
  const notice = h("div", { class: "notice info stack" }, h("p", {}, text));
  if (!setting) return notice;
  const button = h("button", { class: "fix", disabled: isWorking }, buttonText(setting));
  const outcome = h("span", { role: "status" });
  button.onclick = async () => {
    setWorking(true);
    const isSaved = await apply(setting, outcome).catch((error) => {
      showToast(isStale(error) ? STALE : error.message); // The notice itself may have gone.
    });
    setText(outcome, isSaved ? "✓ Saved." : "");
    button.classList.toggle("fix", !isSaved); // One that has done its work stays disabled.
    setWorking(false);
  };
  notice.append(h("div", { class: "row" }, button, outcome));
  return notice;
}
