// Adds shows: uploads a sequence, or records a console.

import { ask, upload } from "./api.js";
import { card } from "./card-parts.js";
import { h, setText, unusedId } from "./dom.js";
import { clockTime } from "./player-card.js";

const SLOW_DISK_S = 60;

// Returns the id for a show of this name, or nothing if the user wants to keep the one that has it.
function idFor(name, shows) {
  const same = Object.keys(shows).find((id) => shows[id].name === name);
  if (!same) return unusedId(name, shows, "show");
  return confirm(`Replace the show "${name}"?`) ? same : undefined;
}

export function uploadCard() {
  let shows = {};
  const file = h("input", { type: "file" });
  const firstChannel = h("input", { type: "number", min: 1, step: 1, placeholder: "1" });
  const progress = h("progress", { max: 1, hidden: true, "aria-label": "Upload" });
  const outcome = h("p", { class: "dim", role: "status" });

  async function send(chosen) {
    const name = chosen.name.replace(/\.[ef]seq$/i, "").trim().slice(0, 100) || "Show";
    const id = idFor(name, shows);
    if (!id) return "";
    const firstBefore = shows[id]?.first_channel ?? 1;
    if (firstBefore !== 1 && !firstChannel.value) {
      firstChannel.value = firstBefore;
      throw new Error(`Its first channel was ${firstBefore}. Check that, and choose the file again.`);
    }
    const query = new URLSearchParams({ name });
    if (firstChannel.value) query.set("first_channel", firstChannel.valueAsNumber);
    const path = `shows/${encodeURIComponent(id)}`;
    progress.value = 0;
    progress.hidden = false;
    const stored = await upload("PUT", `${path}?${query}`, chosen, (share) => (progress.value = share));
    return [`✓ Stored "${name}", ${clockTime(stored.duration_s)}.`, ...stored.warnings].join(" ");
  }

  file.onchange = async () => {
    const [chosen] = file.files;
    if (!chosen) return;
    file.disabled = true;
    setText(outcome, "Uploading…");
    setText(outcome, await send(chosen).catch((error) => `✕ ${error.message}`));
    progress.hidden = true;
    file.disabled = false;
    file.value = "";
  };
  const element = card(
    "Upload a sequence",
    h("label", { class: "stacked" }, "First channel of this bridge in the display", firstChannel),
    h("label", { class: "stacked" }, "FSEQ file from xLights, Vixen or FPP", file),
    progress,
    outcome,
  );
  return { element, update: (frame) => (shows = frame.shows) };
}

export function recordCard() {
  let frame;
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
    const wanted = name.value.trim();
    const show = idFor(wanted, frame.shows);
    if (!show) return;
    setText(outcome, "");
    await ask("PUT", "recorder", { show, name: wanted || show }, SLOW_DISK_S);
    name.value = "";
  }

  async function stop() {
    try {
      const stored = await ask("DELETE", "recorder", undefined, SLOW_DISK_S);
      setText(outcome, `✓ Stored "${stored.name}", ${clockTime(stored.duration_s)}.`);
    } catch (error) {
      setText(outcome, `✕ ${error.message}`);
    }
  }

  function update(next) {
    frame = next;
    const { recorder } = frame;
    form.hidden = recorder.state !== "idle";
    running.hidden = recorder.state === "idle";
    const recording = `● Recording, ${clockTime(recorder.duration_s ?? 0)}`;
    setText(state, recorder.state === "waiting" ? "Waiting for the first change…" : recording);
  }

  const hint = h("p", { class: "dim" }, "The show starts when the console first changes a light.");
  return { element: card("Record a console", hint, form, running, outcome), update };
}
