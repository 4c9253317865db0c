// Records a console as a show.

import { ask } from "./api.js";
import { card } from "./card-parts.js";
import { h, setText } from "./dom.js";
import { clockTime, storedText } from "./player-text.js";
import { askingToReplace } from "./questions.js";

const SLOW_DISK_S = 60;

export function recordCard() {
  const name = h("input", {
    type: "text",
    class: "grow",
    placeholder: "New show",
    "aria-label": "Name of the recording",
    maxlength: 100,
    required: true,
  });
  const form = h("form", { class: "row", onsubmit: start }, name, h("button", {}, "● Record"));
  const state = h("p", { class: "grow" });
  const discard = () =>
    confirm("Throw this recording away?") && ask("DELETE", "recorder", { discard: true }, SLOW_DISK_S);
  const running = h(
    "div",
    { class: "row" },
    state,
    h("button", { onclick: stop }, "Stop and keep"),
    h("button", { class: "danger", onclick: discard }, "Discard"),
  );
  const outcome = h("p", { class: "dim", role: "status" });

  async function start(event) {
    event.preventDefault();
    const body = { name: name.value.trim() || "Show" };
    const record = (replace) => ask("PUT", `recorder?replace=${replace}`, body, SLOW_DISK_S);
    if (!(await askingToReplace("show", record))) return;
    setText(outcome, "");
    name.value = "";
  }

  async function stop() {
    try {
      const stored = await ask("DELETE", "recorder", undefined, SLOW_DISK_S);
      setText(outcome, storedText(stored));
    } catch (error) {
      setText(outcome, `✕ ${error.message}`);
    }
  }

  function update({ recorder }) {
    form.hidden = recorder.state !== "idle";
    running.hidden = recorder.state === "idle";
    const recording = `● Recording, ${clockTime(recorder.duration_s ?? 0)}`;
    setText(state, recorder.state === "waiting" ? "Waiting for the first change…" : recording);
  }

  const hint = h("p", { class: "dim" }, "The show starts when the console first changes a light.");
  return { element: card("Record a console", hint, form, running, outcome), update };
}
