// Shows the bridge's review of a change, and asks before saving one that reaches beyond the edit.

import { ask } from "./api.js";
import { count, h } from "./dom.js";

const DOUBLE_PRESS_MS = 400; // The second half of a double press must not answer the question.

// Whether an edit was refused because the file has changed since it was read.
export const isStale = (error) => error.message.startsWith("The file has changed");

// Builds the list of what a change does, or nothing if it does nothing to the rig.
export function reviewList({ items }) {
  const line = ({ text, edited }) => h("li", { class: !edited && "further" }, text);
  const about = { class: "review", tabindex: 0, "aria-label": "What this does to the rig" };
  return items.length ? h("ul", about, items.map(line)) : "";
}

// Shows a review, and resolves to whether the owner wants to save anyway.
function askToSave(review, title) {
  const cancel = h("button", { value: "cancel", disabled: true }, "Cancel");
  const save = h("button", { value: "save", class: "primary", disabled: true }, "Save anyway");
  const dialog = h(
    "dialog",
    { class: "card", "aria-labelledby": "review-title" },
    h("h2", { id: "review-title" }, title),
    h("p", { class: "dim" }, `Saving makes ${count(review.items.length, "change")}:`),
    reviewList(review),
    h("form", { method: "dialog", class: "row" }, cancel, save),
  );
  document.body.append(dialog);
  dialog.showModal();
  setTimeout(() => {
    for (const button of [cancel, save]) button.disabled = false;
  }, DOUBLE_PRESS_MS);
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "save");
    };
  });
}

// Resolves to whether an edit of the file's `revision` may be sent, after asking if need be.
// If the file has changed since, there is nothing to ask: the bridge will refuse the edit.
export async function maySave(review, revision, title = "This changes more than you edited") {
  if (!review.reaches_further) return true;
  const current = await ask("GET", "config", undefined, 60);
  return current.revision !== revision || askToSave(review, title);
}

// Returns the review of the file's values. Throws their errors, as saving them would.
export async function reviewOf(values) {
  const { errors, review } = await ask("POST", "config/check", { values }, 120);
  if (errors.length) throw Object.assign(new Error(errors[0].message), { errors });
  return review;
}
