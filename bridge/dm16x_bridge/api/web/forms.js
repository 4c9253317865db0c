// Loads and saves the settings on the Set up tab, and leads the owner to each error.

import { ask } from "./api.js";
import { chainEditor } from "./chain-editor.js";
import { count, h, setText } from "./dom.js";
import { Draft, nameOf } from "./draft.js";
import { formOf } from "./form-fields.js";
import { wiringProblem } from "./light-edits.js";
import { maySave, reviewOf } from "./review.js";

const USUAL_BUSES = ["/dev/spidev0.0", "/dev/spidev1.0"];
const SAVED_MS = 6000;
const STALE =
  "The settings have been changed in another place since you began. Press Discard changes to " +
  "load them, and make your changes again.";

// Builds the settings' cards and their Save bar. The bar shows on every tab while there are
// changes, so `comeIntoView` has to open the Set up tab for an error.
export function settingsForms(comeIntoView) {
  let draft;
  let frame;
  let bridgeForms;
  let buses;
  let hideTimer;
  const editor = chainEditor(edited);
  const unreadable = h("p", { class: "notice bad" });
  const bridgeCard = h("div", { class: "card" });
  const cards = [editor.element, bridgeCard];
  const outcome = h("p", { class: "grow", role: "status" });
  const saveButton = h("button", { class: "primary", onclick: save }, "Save settings");
  const discardButton = h("button", { onclick: discard }, "Discard changes");
  const closeButton = h("button", { onclick: () => report("") }, "Close");
  const saveBar = h(
    "div",
    { class: "row", hidden: true },
    outcome,
    discardButton,
    saveButton,
    closeButton,
  );

  // Shows a message in the Save bar, or hides the bar for an empty one.
  function report(text, tone = "") {
    clearTimeout(hideTimer);
    setText(outcome, text);
    outcome.className = `grow ${tone}`;
    saveBar.hidden = !text;
    const isEdited = Boolean(draft?.isEdited);
    saveButton.hidden = !isEdited;
    discardButton.hidden = !isEdited;
    closeButton.hidden = isEdited;
  }

  function edited() {
    draft.isEdited = true;
    report("Not saved yet.", "brief");
  }

  function showCards(areShown) {
    for (const card of cards) card.hidden = !areShown;
  }

  function setSaving(isSaving) {
    for (const element of [...cards, saveBar]) element.inert = isSaving;
  }

  const items = () => [...draft.chains, ...draft.lights, draft.bridge];
  const choicesOf = (entries) =>
    Object.entries(entries).map(([value, { name }]) => ({ value, label: name ?? value }));

  function drawBridgeCard() {
    const { entry, errors } = draft.bridge;
    const overrides = {
      ddp: { turnOn: () => "true" },
      on_loss: { titled: true },
      "on_loss.scene": { choices: () => choicesOf(frame.scenes) },
      "on_loss.show": { choices: () => choicesOf(frame.shows) },
      "on_loss.playlist": { choices: () => choicesOf(entry.playlists ?? {}) },
      player: { titled: true },
      // A playlist's id alone means the same as {playlist: ID}.
      "player.on_start": {
        read: () => [entry.player?.on_start ?? []].flat().map((item) => item.playlist ?? item),
      },
    };
    const fields = draft.form.fields.bridge;
    bridgeForms = formOf({ entry, errors, fields, overrides, onEdit: edited });
    bridgeCard.replaceChildren(h("h2", {}, "Bridge and consoles"), bridgeForms.element);
  }

  // Loads the settings. Without `force`, a draft that is edited or up to date is kept.
  async function load({ force = false } = {}) {
    if (draft?.isEdited && !force) return;
    let form;
    try {
      form = await ask("GET", "config/form", undefined, 60);
      buses ??= (await ask("GET", "setup")).buses;
    } catch (error) {
      if (!error.errors) throw error;
      setText(
        unreadable,
        `The file has a mistake. Correct it on the Config tab.\n${error.message}`,
      );
      draft = undefined;
      saveBar.hidden = true;
      showCards(false);
      return;
    }
    setText(unreadable, "");
    if (!force && (draft?.isEdited || draft?.form.revision === form.revision)) return;
    draft = new Draft(form);
    showCards(draft.chains.length > 0);
    if (!draft.chains.length) return;
    editor.show(draft, buses.length ? buses : USUAL_BUSES);
    drawBridgeCard();
  }

  async function discard() {
    if (!confirm("Discard your changes?")) return;
    await load({ force: true });
    report("");
  }

  // Returns the item and the key that a path such as ["lights", 0, "dmx", "address"] points to.
  function placeOf(path) {
    const item = typeof path[1] === "number" && draft[path[0]]?.[path[1]];
    if (!item) return { item: draft.bridge, key: path.join(".") };
    const key = path.slice(2).join(".");
    return { item, key: ["output", "outputs"].includes(key) ? "count" : key };
  }

  function showErrors() {
    const faulty = items().filter((item) => item.errors.size);
    const total = faulty.reduce((sum, item) => sum + item.errors.size, 0);
    const names = faulty.map((item) =>
      item === draft.bridge ? "Bridge and consoles" : nameOf(item),
    );
    const places = names.slice(0, 3).join(", ") + (names.length > 3 ? " and others" : "");
    report(`✕ Nothing was saved: ${count(total, "error")}, in ${places}.`, "bad");
    comeIntoView();
    editor.reveal(faulty[0]);
    bridgeForms.refresh();
    const input = cards.map((card) => card.querySelector("[aria-invalid]")).find(Boolean);
    input?.focus({ preventScroll: true });
    (input?.closest(".setting") ?? input)?.scrollIntoView({ block: "center" });
  }

  function savedText({ needs_restart: waiting, form_warnings: warnings, review }) {
    const restart = waiting.length ? ["Press Restart at the top of the page to finish."] : [];
    const notes = warnings.slice(0, 3).map(({ field, text }) => {
      const { item } = placeOf(field);
      return `Warning${item === draft.bridge ? "" : ` for ${nameOf(item)}`}: ${text}`;
    });
    if (warnings.length > 3) notes.push(`The Config tab lists all ${warnings.length} warnings.`);
    notes.push(...review.items.filter(({ about }) => about === "split").map(({ text }) => text));
    return ["✓ Saved.", ...restart, ...notes].join(" ");
  }

  // Saves the values, and returns the bridge's answer. Returns nothing if the owner cancels.
  async function send(values, revision) {
    const review = await reviewOf(values);
    // The bridge takes lights that the form has fitted to a matrix for edits of the owner's.
    review.reaches_further ||= draft.chains.some((chain) => chain.hasResizedLights);
    if (review.reaches_further) report("Not saved yet.");
    if (!(await maySave(review, revision))) return;
    report("Saving…");
    return ask("PUT", "config/values", { values, revision }, 120);
  }

  async function save() {
    for (const item of items()) item.errors.clear();
    for (const light of draft.lights) {
      const problem = editor.refusedPixels(light) || wiringProblem(draft, light);
      if (problem) light.errors.set("count", problem);
    }
    if (items().some((item) => item.errors.size)) return showErrors();
    report("Checking…");
    setSaving(true);
    const answer = await send(draft.values(), draft.form.revision).catch((error) => error);
    if (!answer || answer instanceof Error) {
      setSaving(false);
      return answer ? showRefusal(answer) : edited();
    }
    const text = savedText(answer);
    draft.isEdited = false;
    // The file is saved, so a bridge that goes just now only leaves the forms as they are.
    await load({ force: true }).catch(() => (draft.form.revision = answer.revision));
    setSaving(false);
    report(text, text === "✓ Saved." ? "good brief" : "info");
    if (text === "✓ Saved.") hideTimer = setTimeout(() => report(""), SAVED_MS);
  }

  function showRefusal(error) {
    const placed = error.errors?.filter((problem) => problem.field) ?? [];
    for (const { field, text } of placed) {
      const { item, key } = placeOf(field);
      item.errors.set(key, [item.errors.get(key), text].filter(Boolean).join(" "));
    }
    if (placed.length) return showErrors();
    const isStale = error.message.startsWith("The file has changed");
    report(`✕ ${isStale ? STALE : error.message}`, "bad");
  }

  addEventListener("beforeunload", (event) => draft?.isEdited && event.preventDefault());
  showCards(false);
  document.getElementById("dock").append(saveBar);
  return {
    chainsPart: [unreadable, editor.element],
    bridgePart: bridgeCard,
    refresh: () => load(),
    isEdited: () => Boolean(draft?.isEdited),
    leave: editor.clearSelection,
    update(next) {
      const before = frame;
      frame = next;
      editor.update(frame);
      if (!before) return;
      if (frame.patch !== before.patch || frame.name !== before.name) load();
      if (frame.scenes !== before.scenes) bridgeForms?.refresh();
    },
  };
}
