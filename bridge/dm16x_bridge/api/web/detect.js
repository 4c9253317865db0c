// Runs the guided set-up of a chain. The bridge holds its state, so any tab shows the same step.

import { ask } from "./api.js";
import { EMITTER_COLORS, count, h, setText } from "./dom.js";
import { reviewList } from "./review.js";
import { wiringForm } from "./wiring-form.js";

const POLL_MS = 1000;
const DOUBLE_CLICK_MS = 400; // Its second click must not answer the next question.
const VERDICT_TONES = { confirmed: "good", corrected: "info", failed: "bad", untested: "" };
const UNSAVED =
  "Your changes to the settings are not saved yet. Press Save settings or Discard changes first.";
const ENDED_ELSEWHERE =
  "Set-up has ended. It was saved or stopped, perhaps in another tab, or it got no answer for " +
  "30 minutes.";
const ENDED_BY_RESTART = "The bridge has restarted, so set-up has ended without saving.";

// Builds the Find a chain card. Set-up saves to the same file as the forms do, so it is refused
// while `hasUnsavedSettings()`.
export function detectCard({ onSaved, hasUnsavedSettings }) {
  const body = h("div", { class: "stack" });
  const problem = h("p", { class: "notice bad", role: "alert" });
  const ending = h("p", { class: "notice info", role: "status" });
  const cancel = h("button", { hidden: true }, "Cancel");
  const head = h("div", { class: "row" }, h("h2", { class: "grow" }, "Find a chain"), cancel);
  const about = { class: "card guide", role: "group", "aria-label": "Find a chain" };
  const element = h("div", about, head, problem, ending, body);
  let shown; // The step that is on the screen.
  let lastChoices; // What the form held, for when the owner comes back to it.
  let formKey; // The chains that the form was built for.
  let frame;
  let runAtStart; // Tells a restart of the bridge from any other end of set-up.
  let isBusy = false;
  let actions = 0; // Counts presses, so that a poll that was overtaken by one is dropped.
  let pressedAt = 0;

  // Wraps an action as an event handler that cannot be pressed twice. If the action is refused, the
  // reason shows above the step at which set-up then stands.
  const guarded = (action) => async (event) => {
    event?.preventDefault();
    if (event?.detail > 1 && Date.now() - pressedAt < DOUBLE_CLICK_MS) return;
    pressedAt = Date.now();
    setText(problem, "");
    setText(ending, "");
    isBusy = true;
    body.inert = true;
    actions += 1;
    try {
      await action();
    } catch (error) {
      setText(problem, error.message);
      problem.scrollIntoView({ block: "nearest" });
      await refresh().catch(() => {});
    }
    isBusy = false;
    body.inert = false;
    if (event) body.querySelector("h3")?.focus();
  };

  const send = async (path, content) => show(await ask("POST", `setup/guide${path}`, content, 60));

  // Fetches the step at which set-up stands, and shows it.
  async function refresh() {
    const actionsBefore = actions;
    const step = await ask("GET", "setup/guide", undefined, 60);
    if (actions !== actionsBefore) return; // A newer step is on its way.
    const wasUnderWay = shown && shown.state !== "idle";
    await show(step);
    if (step.state !== "idle") setText(ending, "");
    else if (wasUnderWay) await explainEnding();
  }

  async function explainEnding() {
    const { run } = await ask("GET", "status"); // The last frame may be from before a restart.
    setText(ending, run === runAtStart ? ENDED_ELSEWHERE : ENDED_BY_RESTART);
  }

  function checkSettingsAreSaved() {
    if (hasUnsavedSettings()) throw new Error(UNSAVED);
  }

  // Draws a step, unless it is on the screen already.
  async function show(step) {
    const chainsKey = frame?.patch; // It changes with every save.
    const isSameForm = step.state !== "idle" || formKey === chainsKey;
    if (JSON.stringify(step) === JSON.stringify(shown) && isSameForm) return;
    if (step.state !== "idle") runAtStart = frame?.run;
    shown = step;
    formKey = chainsKey;
    const parts = await Promise.resolve(VIEWS[step.state](step)).catch((error) => {
      formKey = undefined; // The form is built anew with the next status frame.
      throw error;
    });
    if (shown !== step) return; // A newer step came while the form was being fetched.
    lastChoices = step.choices;
    body.replaceChildren(...parts.flat().filter(Boolean));
    showCancel();
  }

  function showCancel() {
    const hasTrial = "set-up" in (frame?.chains ?? {}); // A program has started it.
    cancel.hidden = (shown?.state ?? "idle") === "idle" && !hasTrial;
  }

  async function stop() {
    await ask("DELETE", "setup", undefined, 60);
    await show({ state: "idle" });
  }

  function backButton(step) {
    const back = () => (step.answered ? send("/back", { step: step.step }) : stop());
    return h("button", { type: "button", onclick: guarded(back) }, "Back");
  }

  async function formView() {
    const start = (choices) =>
      guarded(() => {
        checkSettingsAreSaved();
        return send("", choices);
      });
    return [wiringForm(await ask("GET", "setup"), lastChoices, start)];
  }

  function questionView(step) {
    const { text, hint, answers } = step.question;
    const answer = (value) => guarded(() => send("/answer", { step: step.step, answer: value }));
    const button = ({ value, label }) =>
      h("button", { onclick: answer(value) }, swatch(value), label);
    const isNumbered = ({ value }) => /^\d+$/.test(value);
    const numbered = answers.filter(isNumbered).map(button);
    const others = answers.filter((choice) => !isNumbered(choice)).map(button);
    return [
      summary(step),
      heading(`${step.answered + 1}. ${text}`),
      hint && h("p", { class: "notice info" }, hint),
      numbered.length > 0 && h("div", { class: "answers numbered" }, numbered),
      answers.length > 0 ? h("div", { class: "answers" }, others) : currentForm(answer),
      h("div", { class: "row" }, backButton(step), h("button", { onclick: answer(null) }, "Skip")),
    ];
  }

  function reviewView(step) {
    const name = h("input", { type: "text", value: "Light", required: true, maxlength: 60 });
    const save = guarded(async () => {
      checkSettingsAreSaved();
      await ask("POST", "setup/guide/save", { step: step.step, name: name.value }, 120);
      lastChoices = undefined;
      await show({ state: "idle" });
      onSaved();
    });
    const hasChanges = step.changes.length > 0;
    const failures = Object.values(step.verdicts).filter(({ result }) => result === "failed");
    const saveLabel = step.needs_name ? "Save and light" : "Save";
    const finish = hasChanges
      ? h("button", { class: "primary" }, saveLabel)
      : h("button", { class: "primary", type: "button", onclick: guarded(stop) }, "Finish");
    return [
      summary(step),
      heading(hasChanges ? "Saving makes these changes" : "Nothing has to change"),
      hasChanges &&
        h(
          "ul",
          {},
          step.changes.map((change) => h("li", {}, change)),
        ),
      reviewList(step.review),
      step.kept.length > 0 && h("p", {}, `These lights stay as they are: ${shortList(step.kept)}.`),
      failures.map(({ assumption, detail }) => notice("bad", `${assumption}: ${detail}`)),
      step.dark.length > 0 &&
        notice(
          "bad",
          `These outputs are in a light, but have no working LED: ${shortList(step.dark)}.`,
        ),
      step.notes.map((note) => notice("info", note)),
      verdicts(step),
      h(
        "form",
        { class: "stack", onsubmit: save },
        step.needs_name && h("label", { class: "name" }, "Name of the light", name),
        h("div", { class: "row" }, backButton(step), finish),
      ),
    ];
  }

  function failedView(step) {
    const again = guarded(async () => {
      await ask("DELETE", "setup", undefined, 60);
      await send("", step.choices);
    });
    const asksForMiso = step.problem.includes("MISO") && step.choices.readback !== false;
    return [
      heading("Set-up cannot go on"),
      notice("bad", step.problem),
      asksForMiso && h("p", {}, "If your chain has no wire to MISO, go back and say so."),
      verdicts(step),
      h(
        "div",
        { class: "row" },
        backButton(step),
        h("button", { class: "primary", onclick: again }, "Try again"),
      ),
    ];
  }

  const VIEWS = {
    idle: formView,
    working: (step) => [h("p", { role: "status" }, step.activity)],
    question: questionView,
    review: reviewView,
    failed: failedView,
  };

  function followBridge() {
    const isUnderWay = frame?.setting_up || (shown && shown.state !== "idle");
    // A failure here means that the bridge has gone, which the page reports by itself.
    if (isUnderWay && !isBusy && element.checkVisibility()) refresh().catch(() => {});
  }

  cancel.onclick = guarded(stop);
  setInterval(followBridge, POLL_MS);
  return {
    element,
    begin: guarded(refresh),
    update(next) {
      frame = next;
      runAtStart ??= frame.run;
      showCancel();
      if (shown?.state === "idle" && !isBusy) show({ state: "idle" }).catch(() => {});
    },
  };
}

const heading = (text) => h("h3", { tabindex: -1 }, text);
const notice = (tone, text) => h("p", { class: `notice ${tone}` }, text);

// Joins the first 12 items, and says how many more there are.
function shortList(items) {
  const rest = items.length > 12 ? `, and ${items.length - 12} more` : "";
  return items.slice(0, 12).join(", ") + rest;
}

function summary(step) {
  const chips = `${step.chips} × ${step.chip.toUpperCase()}`;
  if (step.leds === null) return h("p", { class: "dim" }, chips);
  return h("p", { class: "good" }, `✓ ${chips}, ${count(step.leds, "LED")}`);
}

function swatch(color) {
  if (!Object.hasOwn(EMITTER_COLORS, color)) return null;
  const dot = h("span", { class: "dot" });
  dot.style.background = `rgb(${EMITTER_COLORS[color]})`;
  return dot;
}

function currentForm(answer) {
  const input = h("input", { type: "number", min: 0, max: 9999, step: "any", required: true });
  const onsubmit = (event) => answer(input.value)(event);
  const label = h("label", { class: "row" }, "Current in mA", input);
  return h("form", { class: "row", onsubmit }, label, h("button", {}, "Answer"));
}

function verdicts(step) {
  const item = ({ assumption, result, detail }) =>
    h(
      "li",
      {},
      h("span", { class: `badge ${VERDICT_TONES[result]}` }, result),
      h("span", {}, assumption, " ", h("span", { class: "dim" }, detail)),
    );
  return h(
    "details",
    {},
    h("summary", {}, "What was checked"),
    h("ul", { class: "verdicts" }, Object.values(step.verdicts).map(item)),
    h("p", { class: "dim" }, "Please paste this into a chip report on the project's issue page:"),
    h("pre", { class: "report", tabindex: 0 }, step.report),
  );
}
