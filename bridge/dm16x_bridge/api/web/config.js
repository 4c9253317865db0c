// Edits, checks and applies the configuration file.

import { ask } from "./api.js";
import { count, h, setText } from "./dom.js";
import { restartButton } from "./restart.js";
import { maySave, reviewList } from "./review.js";

const LINE_PX = 21;

export function configView(section) {
  const title = h("h2", { class: "grow file-name" });
  const outcome = h("p", { role: "status" });
  const problems = h("ul", { class: "faults" });
  const effects = h("div", { class: "effects" });
  const gutter = h("pre", { "aria-hidden": "true" });
  const text = h("textarea", {
    "aria-label": "Configuration file",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
  });
  let loaded;
  let isApplying = false;
  let errorLines = new Set();

  // Draws the line numbers, with a cross on each line that has an error.
  function numberLines() {
    const lines = text.value
      .split("\n")
      .map((_, n) => (errorLines.has(n + 1) ? h("mark", {}, `✕ ${n + 1}\n`) : `${n + 1}\n`));
    gutter.replaceChildren();
    for (const line of lines) gutter.append(line);
    gutter.scrollTop = text.scrollTop;
  }

  // Selects a line of the text, and scrolls to it.
  function goTo(line) {
    const lines = text.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
    text.focus();
    text.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    text.scrollTop = (line - 4) * LINE_PX;
  }

  function listProblems(errors, warnings) {
    const item =
      (label, tone) =>
      ({ line, message }) =>
        h(
          "li",
          { class: tone },
          h("button", { onclick: () => goTo(line) }, `${label} on line ${line}: ${message}`),
        );
    problems.replaceChildren(
      ...errors.map(item("Error", "bad")),
      ...warnings.map(item("Warning", "info")),
    );
    errorLines = new Set(errors.map((error) => error.line));
    numberLines();
  }

  const isEdited = () => loaded && text.value !== loaded.text;

  async function load() {
    if (isEdited() && !confirm("Discard your changes?")) return;
    loaded = await ask("GET", "config");
    text.value = loaded.text;
    setText(title, loaded.file);
    setText(outcome, "");
    listProblems([], []);
    effects.replaceChildren();
  }

  // Lists the text's errors, warnings and effects. Returns its review, if it can be applied.
  async function check() {
    const body = { text: text.value };
    const { errors, warnings, review } = await ask("POST", "config/check", body, 120);
    listProblems(errors, warnings);
    effects.replaceChildren(review ? reviewList(review) : "");
    setText(
      outcome,
      errors.length ? `✕ ${count(errors.length, "error")}. Nothing was changed.` : "✓ No errors.",
    );
    return review;
  }

  async function apply() {
    const body = { text: text.value, revision: loaded.revision };
    const review = await check();
    if (!review) return;
    if (!(await maySave(review, body.revision))) return setText(outcome, "Not applied.");
    const { revision, needs_restart: waiting } = await ask("PUT", "config", body, 120);
    loaded = { ...loaded, text: body.text, revision };
    const rest = waiting.length ? " Press Restart at the top of the page to finish." : "";
    setText(outcome, `✓ Applied. The file before it is kept as ${loaded.file}.previous.${rest}`);
  }

  async function applyOnce(event) {
    if (isApplying || event.detail > 1) return;
    isApplying = true;
    await apply().catch((error) => setText(outcome, `✕ ${error.message}`));
    isApplying = false;
  }

  text.oninput = numberLines;
  text.onscroll = () => (gutter.scrollTop = text.scrollTop);
  addEventListener("beforeunload", (event) => isEdited() && event.preventDefault());
  const buttons = [
    h("button", { onclick: load }, "Load again"),
    h("button", { onclick: check }, "Check"),
    h("button", { onclick: applyOnce, class: "primary" }, "Apply"),
  ];
  const restart = restartButton("Restart the bridge");
  const aboutRestart = "The lights go out for a few seconds. Most changes need no restart.";
  section.append(
    h(
      "div",
      { class: "card" },
      h("div", { class: "row" }, title, buttons),
      outcome,
      problems,
      effects,
      h("div", { class: "editor" }, gutter, text),
      h("div", { class: "row" }, restart.parts, h("span", { class: "dim" }, aboutRestart)),
    ),
  );

  return {
    enter: () => isEdited() || load(),
    update: restart.update,
  };
}
