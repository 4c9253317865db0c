// Edits one part of the file in a dialog, and saves it as the forms do.

import { ask } from "./api.js";
import { h, setText } from "./dom.js";
import { maySave, reviewOf } from "./review.js";

const STALE = "The settings have been changed in another place. Make your change again.";
const PLACES = {
  schedule: (path) => `Rule ${path[1] + 1}`,
  triggers: (path) => `Trigger ${path[2] + 1}`,
  on_loss: () => "When the console falls silent",
  player: () => "Loop at the start",
};

// Saves the values of `form` with some of its top keys changed. Resolves to whether it did.
// Then `form` has the new values, so that a dialog under this one can still be saved.
export async function saveValues(form, changed) {
  const { revision } = form;
  const values = { ...form.values, ...changed };
  if (!(await maySave(await reviewOf(values), revision))) return false;
  const answer = await ask("PUT", "config/values", { values, revision }, 120).catch((error) => {
    throw error.message.startsWith("The file has changed") ? new Error(STALE) : error;
  });
  Object.assign(form, { values, revision: answer.revision });
  return true;
}

// Shows `parts`, and resolves when the dialog has closed. `changed()` returns the top keys to
// save, and `removed()` those without this part. An error under `path` is put into `errors`, by
// the rest of its path, for `refresh()` to show. A step that is undefined stands for any.
export function editInDialog(form, { title, path, parts, errors, refresh, changed, removed }) {
  const outcome = h("p", { class: "notice bad", role: "alert" });

  function showRefusal(error, isRemoval) {
    const others = error.errors ? [] : [error.message];
    for (const { field = [], text, message } of error.errors ?? []) {
      const place = PLACES[field[0]]?.(field);
      const isHere = !isRemoval && path.every((step, n) => field[n] === (step ?? field[n]));
      if (isHere) errors.set(field.slice(path.length).join("."), text);
      else if (isRemoval && place) others.push(`“${place}” still uses it.`);
      else others.push([place, text ?? message].filter(Boolean).join(": "));
    }
    setText(outcome, ["✕ Nothing was saved.", ...others].join("\n"));
    refresh();
    (dialog.querySelector("[aria-invalid]") ?? outcome).scrollIntoView({ block: "center" });
  }

  async function save(keys, isRemoval) {
    errors.clear();
    controls.disabled = true;
    try {
      if (await saveValues(form, keys)) dialog.close();
    } catch (error) {
      showRefusal(error, isRemoval);
    }
    controls.disabled = false;
  }

  const remove = () => confirm(`${title}: delete it?`) && save(removed(), true);
  const controls = h(
    "fieldset",
    { class: "stack" },
    parts,
    outcome,
    h(
      "div",
      { class: "row actions" },
      removed ? h("button", { class: "danger", onclick: remove }, "Delete") : "",
      h("button", { onclick: () => dialog.close() }, "Cancel"),
      h("button", { class: "primary", onclick: () => save(changed()) }, "Save"),
    ),
  );
  const heading = h("h2", { tabindex: -1, autofocus: true }, title); // So no keyboard opens.
  const dialog = h("dialog", { class: "card editing", "aria-label": title }, heading, controls);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.remove());
  });
}
