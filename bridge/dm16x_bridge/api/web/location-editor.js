// Edits the place and the time zone that the schedule goes by.

import { h } from "./dom.js";
import { editInDialog } from "./edit-dialog.js";
import { formOf } from "./form-fields.js";

export function editLocation(form) {
  const entry = { ...form.values.location };
  const errors = new Map();
  const fields = formOf({ entry, errors, fields: form.fields.location, onEdit() {} });
  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
  function takeZone() {
    entry.time_zone = timeZone;
    errors.delete("time_zone");
    fields.refresh();
  }
  return editInDialog(form, {
    title: "Location",
    path: ["location"],
    parts: [fields.element, h("button", { onclick: takeZone }, `Use ${timeZone}`)],
    errors,
    refresh: fields.refresh,
    changed: () => ({ location: Object.keys(entry).length ? entry : undefined }),
  });
}
