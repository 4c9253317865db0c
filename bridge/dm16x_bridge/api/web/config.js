// Edits, checks and applies the configuration file.

import { ask } from "./api.js";
import { count, h, say } from "./dom.js";
import { restartButton } from "./restart.js";

const LINE_PX = 21;

export function configView(section) {
  const [title, outcome, problems] = [
    h("h2", { class: "grow" }),
    h("p", { role: "status" }),
    h("ul", { class: "faults" }),
  ];
  const gutter = h("pre", { "aria-hidden": "true" });
  const text = h("textarea", {
    "aria-label": "Configuration file",
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
  });
  let loaded;
  let marked = new Set();

  function number() {
    const lines = text.value
      .split("\n")
      .map((_, n) => (marked.has(n + 1) ? h("mark", {}, `✕ ${n + 1}\n`) : `${n + 1}\n`));
    gutter.replaceChildren();
    for (const line of lines) gutter.append(line);
    gutter.scrollTop = text.scrollTop;
  }

  function goTo(line) {
    const lines = text.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
    text.focus();
    text.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    text.scrollTop = (line - 4) * LINE_PX;
  }

  function list(errors, warnings) {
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
    marked = new Set(errors.map((error) => error.line));
    number();
  }

  const edited = () => loaded && text.value !== loaded.text;

  async function load() {
    if (edited() && !confirm("Discard your changes?")) return;
    loaded = await ask("GET", "config");
    text.value = loaded.text;
    say(title, loaded.file);
    say(outcome, "");
    list([], []);
  }

  async function check() {
    const { errors, warnings } = await ask("POST", "config/check", { text: text.value }, 120);
    list(errors, warnings);
    say(
      outcome,
      errors.length ? `✕ ${count(errors.length, "error")}. Nothing was changed.` : "✓ No errors.",
    );
    return !errors.length;
  }

  async function apply() {
    const sent = text.value;
    if (!(await check())) return;
    try {
      const { revision, needs_restart: waiting } = await ask(
        "PUT",
        "config",
        { text: sent, revision: loaded.revision },
        120,
      );
      loaded = { ...loaded, text: sent, revision };
      const rest = waiting.length ? " Press Restart at the top of the page to finish." : "";
      say(outcome, `✓ Applied. The file before it is kept as ${loaded.file}.previous.${rest}`);
    } catch (error) {
      say(outcome, `✕ ${error.message}`);
    }
  }

  text.oninput = number;
  text.onscroll = () => (gutter.scrollTop = text.scrollTop);
  addEventListener("beforeunload", (event) => edited() && event.preventDefault());
  const buttons = [
    h("button", { onclick: load }, "Load again"),
    h("button", { onclick: check }, "Check"),
    h("button", { onclick: apply, class: "primary" }, "Apply"),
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
      h("div", { class: "editor" }, gutter, text),
      h("div", { class: "row" }, restart.parts, h("span", { class: "dim" }, aboutRestart)),
    ),
  );

  return {
    enter: () => edited() || load(),
    update: restart.update,
  };
}
