// Adds shows: uploads a sequence, or records a console.

import { ask, upload } from "./api.js";
import { card } from "./card-parts.js";
import { h, setText } from "./dom.js";
import { clockTime } from "./player-card.js";
import { askingToReplace } from "./questions.js";

const SLOW_DISK_S = 60;
const storedText = (show) => `✓ Stored "${show.name}", ${clockTime(show.duration_s)}.`;

export function uploadCard() {
  const file = h("input", { type: "file" });
  const firstChannel = h("input", { type: "number", min: 1, step: 1, placeholder: "1" });
  const progress = h("progress", { max: 1, hidden: true, "aria-label": "Upload" });
  const outcome = h("p", { class: "dim", role: "status" });

  async function send(chosen) {
    const query = new URLSearchParams({ file: chosen.name });
    if (firstChannel.value) query.set("first_channel", firstChannel.valueAsNumber);
    progress.value = 0;
    progress.hidden = false;
    const stored = await askingToReplace("show", (replace) =>
      upload("POST", `shows?${query}&replace=${replace}`, chosen, (part) => (progress.value = part)),
    );
    return stored ? [storedText(stored), ...stored.warnings].join(" ") : "";
  }

  function explain(error) {
    if (!error.first_channel) return `✕ ${error.message}`;
    firstChannel.value = error.first_channel;
    return `✕ Its first channel was ${error.first_channel}. Check that, and choose the file again.`;
  }

  file.onchange = async () => {
    const [chosen] = file.files;
    if (!chosen) return;
    file.disabled = true;
    setText(outcome, "Uploading…");
    setText(outcome, await send(chosen).catch(explain));
    progress.hidden = true;
    file.disabled = false;
    file.value = "";
  };
  return card(
    "Upload a sequence",
    h("label", { class: "stacked" }, "First channel of this bridge in the display", firstChannel),
    h("label", { class: "stacked" }, "FSEQ file from xLights, Vixen or FPP", file),
    progress,
    outcome,
  );
}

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
