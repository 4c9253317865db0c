// Edits one playlist: its name, whether it is shuffled, and its items in order.

import { capital, h, select } from "./dom.js";
import { editInDialog } from "./edit-dialog.js";
import { formOf } from "./form-fields.js";
import { kindOf } from "./schedule-text.js";

const SCENE_SECONDS = "30";

// Opens the playlist with this id. With none, it opens a new one, whose id the bridge makes.
export function editPlaylist(form, id = "", stored, nameOf) {
  const { [id]: written, ...others } = form.values.playlists ?? {};
  const entry = structuredClone(written ?? {});
  // Each row keeps its errors as it moves.
  const rows = (entry.items ?? []).map((item) => ({ item, errors: new Map() }));
  const errors = new Map();
  const fields = formOf({ entry, errors, fields: form.fields.playlists, onEdit() {} });
  const timing = form.fields.items.filter((field) => !["show", "scene"].includes(field.key));
  const list = h("ol", { class: "stack items" });

  function itemRow({ item, errors: own }, index) {
    const named = typeof item === "string" ? { show: item } : item; // An id alone is a show.
    const kind = kindOf(named);
    const name = nameOf(kind, named[kind]);
    function button(text, label, disabled, newIndex) {
      const onclick = () => {
        const [moved] = rows.splice(index, 1);
        if (newIndex !== undefined) rows.splice(newIndex, 0, moved);
        drawItems();
        list.children[newIndex]?.querySelector(`[value="${text}"]`).focus();
      };
      return h("button", { onclick, disabled, value: text, "aria-label": label }, text);
    }
    const title = h("h3", {}, name);
    return h(
      "li",
      { class: "listed" },
      h(
        "div",
        { class: "row" },
        h("div", { class: "grow" }, title, h("p", { class: "dim" }, capital(kind))),
        button("↑", `Move ${name} up`, index === 0, index - 1),
        button("↓", `Move ${name} down`, index === rows.length - 1, index + 1),
        button("✕", `Remove ${name}`, false),
      ),
      kind === "scene" && formOf({ entry: item, errors: own, fields: timing, onEdit() {} }).element,
    );
  }
  const drawItems = () => list.replaceChildren(...rows.map(itemRow));

  const adder = select([], { "aria-label": "Add a show or a scene" });
  // The list is made anew as it opens, so it has whatever has been stored meanwhile.
  function listChoices() {
    const choices = ["show", "scene"].flatMap((kind) =>
      stored(kind).map(([key, name]) => new Option(`${capital(kind)}: ${name}`, `${kind}:${key}`)),
    );
    const first = choices.length ? "Add a show or a scene…" : "No show or scene is stored yet";
    adder.replaceChildren(new Option(first, ""), ...choices);
  }
  adder.onfocus = listChoices;
  adder.onchange = () => {
    const [kind, key] = adder.value.split(":");
    const item = kind === "scene" ? { scene: key, seconds: SCENE_SECONDS } : { show: key };
    rows.push({ item, errors: new Map() });
    errors.delete("items");
    fields.refresh();
    drawItems();
    listChoices();
  };

  function refresh() {
    for (const row of rows) row.errors.clear();
    for (const [key, text] of errors) {
      const [, index, field = ""] = key.split(".");
      if (!rows[index]?.item.scene) continue;
      rows[index].errors.set(field, text);
      errors.delete(key);
    }
    fields.refresh();
    drawItems();
  }

  listChoices();
  drawItems();
  const edited = () => ({ ...entry, items: rows.map((row) => row.item) });
  return editInDialog(form, {
    title: id ? `Playlist “${entry.name ?? id}”` : "New playlist",
    path: ["playlists", id || undefined],
    parts: [fields.element, list, adder],
    errors,
    refresh,
    changed: () => ({ playlists: { ...others, [id]: edited() } }),
    removed: id && (() => ({ playlists: Object.keys(others).length ? others : undefined })),
  });
}
