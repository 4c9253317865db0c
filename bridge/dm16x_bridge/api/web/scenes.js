// Stores, recalls, renames and deletes scenes.

import { ask } from "./api.js";
import { fill, h, select, setText } from "./dom.js";
import { askingToReplace, mayDelete } from "./questions.js";

const FADES = [0, 1, 3, 10, 60].map((seconds) => [seconds, seconds ? `Fade ${seconds} s` : "Cut"]);
const path = (id) => `scenes/${encodeURIComponent(id)}`;
const idsNamed = async (name) =>
  (await ask("GET", `ids?kind=scene&name=${encodeURIComponent(name)}`)).ids;

export function scenesCard() {
  let scenes = {};
  const list = h("div", { class: "row" });
  const outcome = h("p", { class: "dim", role: "status" });
  const fade = select(FADES, { "aria-label": "Fade time" });
  fade.value = 1;
  const name = h("input", {
    type: "text",
    class: "grow",
    placeholder: "New scene",
    "aria-label": "Name of a new scene",
    maxlength: 60,
    required: true,
  });
  const editing = h("button", { "aria-pressed": "false", onclick: toggleEditing }, "Edit");
  const form = h("form", { class: "row", onsubmit: store }, name, h("button", {}, "Store look"));

  function toggleEditing() {
    editing.ariaPressed = editing.ariaPressed !== "true";
    update(scenes);
  }

  async function store(event) {
    event.preventDefault();
    const wanted = name.value.trim();
    if ((await idsNamed(wanted)).length > 1) {
      if (editing.ariaPressed !== "true") toggleEditing();
      setText(outcome, `Several scenes are called "${wanted}". Rename or delete one, then store.`);
      return;
    }
    const add = (replace) => ask("POST", `scenes?replace=${replace}`, { name: wanted });
    if (!(await askingToReplace("scene", add))) return;
    name.value = "";
    setText(outcome, `Stored "${wanted}".`);
  }

  async function recall(id) {
    const answer = await ask("POST", `${path(id)}/recall`, { transition: +fade.value });
    const changed = [...answer.missing, ...answer.changed];
    setText(
      outcome,
      changed.length ? `These lights have changed since: ${changed.join(", ")}.` : "",
    );
  }

  // The bridge takes a name twice, but then the name no longer says which scene to replace.
  async function rename(id, field) {
    const wanted = field.value.trim();
    const isTaken = (await idsNamed(wanted)).some((other) => other !== id);
    setText(outcome, isTaken ? `Another scene is called "${wanted}". Choose another name.` : "");
    if (isTaken) field.value = scenes[id].name;
    else await ask("PATCH", path(id), { name: wanted });
  }

  function sceneEditor(id, scene) {
    const onchange = ({ target }) => rename(id, target);
    const remove = () => mayDelete("scene", scene) && ask("DELETE", path(id));
    const label = { "aria-label": `Name of ${scene.name}` };
    return h(
      "span",
      { class: "row" },
      h("input", { type: "text", value: scene.name, onchange, ...label }),
      h("button", { class: "danger", onclick: remove, "aria-label": `Delete ${scene.name}` }, "✕"),
    );
  }

  function update(next) {
    scenes = next;
    const isEditing = editing.ariaPressed === "true";
    for (const element of [editing, fade, list]) element.hidden = !Object.keys(scenes).length;
    fill(list, [scenes, isEditing], () =>
      Object.entries(scenes).map(([id, scene]) =>
        isEditing
          ? sceneEditor(id, scene)
          : h("button", { class: "scene", onclick: () => recall(id) }, scene.name),
      ),
    );
  }

  const head = h("div", { class: "row" }, h("h2", {}, "Scenes"), form, fade, editing);
  return { element: h("div", { class: "card scenes" }, head, list, outcome), update };
}
