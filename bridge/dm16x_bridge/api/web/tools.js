// Cards for console files, backups and the link to a phone.

import { ask } from "./api.js";
import { fill, h, say } from "./dom.js";

const card = (title, ...parts) => h("div", { class: "card" }, h("h2", {}, title), ...parts);
const row = (...parts) => h("div", { class: "row" }, ...parts);

function download(label, path, name) {
  async function fetchIt() {
    const found = await ask("GET", path, undefined, 120);
    const content = found instanceof Uint8Array ? found : JSON.stringify(found);
    const href = URL.createObjectURL(new Blob([content]));
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  return h("button", { onclick: fetchIt }, label);
}

const linesOf = (textarea) => textarea.value.split("\n").filter((line) => line.trim());

// The importer's advice names the command's flags. Here the two text fields take their place.
const withoutFlags = (text) => text.replaceAll('--column "', 'the column meaning "').replaceAll('--type "', 'the type "');

export function patchCard(onSaved) {
  let merged;
  let latestPreview = 0;
  const file = h("input", { type: "file" });
  const chain = h("select");
  const types = h("textarea", { rows: 2, placeholder: "Acme Batten=rgbw x8" });
  const columns = h("textarea", { rows: 2, placeholder: "Node Count=pixels" });
  const questions = h("div", { class: "stack" });
  const report = h("pre", { class: "report", role: "status", tabindex: 0 });
  const apply = h("button", { class: "primary", hidden: true }, "Make this change");

  function question([heading, meanings]) {
    const answers = meanings.map((meaning) => {
      const answer = () => {
        columns.value = [...linesOf(columns), `${heading}=${meaning}`].join("\n");
        return preview();
      };
      return h("button", { onclick: answer }, meaning === "none" ? "Nothing to import" : `The ${meaning}`);
    });
    return h("div", { class: "notice info stack" }, h("p", {}, `What does the column "${heading}" hold?`), row(answers));
  }

  async function preview() {
    if (!file.files.length) return;
    const thisPreview = ++latestPreview;
    apply.hidden = true;
    questions.replaceChildren();
    const query = new URLSearchParams({ name: file.files[0].name, chain: chain.value });
    for (const pair of linesOf(types)) query.append("type", pair);
    for (const pair of linesOf(columns)) query.append("column", pair);
    const answer = await ask("POST", `config/import?${query}`, file.files[0], 300).catch((error) => error);
    if (thisPreview !== latestPreview) return;
    if (answer instanceof Error) {
      say(report, withoutFlags(answer.message));
      return;
    }
    merged = answer;
    say(report, [...merged.remarks.map(withoutFlags), "", merged.difference || "Nothing would change."].join("\n"));
    questions.replaceChildren(...Object.entries(merged.unclear_columns).map(question));
    apply.hidden = !merged.difference;
  }

  for (const field of [file, chain, types, columns]) field.onchange = preview;
  // Without this, choosing the same file again after correcting it would not count as a change.
  file.onclick = () => (file.value = "");
  apply.onclick = async () => {
    await ask("PUT", "config", { text: merged.text, revision: merged.revision }, 120);
    apply.hidden = true;
    file.value = "";
    columns.value = ""; // They were about this sheet's headings.
    questions.replaceChildren();
    say(report, "✓ Imported.");
    onSaved();
  };

  return {
    element: card(
      "Console files",
      h("label", {}, "Import a patch: CSV, Excel, MVR or QLC+", file),
      h("label", {}, "Chain for its lights", chain),
      h("label", {}, "Other makers' types that are your lights, one to a line", types),
      h("label", {}, "What the sheet's columns mean, one to a line", columns),
      questions,
      report,
      row(apply, download("Export the profiles", "export", "dm16x-profiles.zip")),
    ),
    update(frame) {
      const chains = Object.entries(frame.chains).map(([id, { name }]) => [id, name]);
      const choices = chains.length === 1 ? [["", chains[0][1]]] : [["", "As the patch says"], ...chains];
      fill(chain, choices, () => choices.map(([value, text]) => h("option", { value }, text)));
    },
  };
}

export function backupCard(onSaved) {
  const file = h("input", { type: "file" });
  const outcome = h("pre", { class: "report", role: "status", tabindex: 0 });

  async function restore(backup) {
    say(outcome, "Restoring…");
    try {
      const answer = await ask("PUT", "backup", backup, 300);
      const restart = answer.needs_restart.length ? " Press Restart at the top of the page to finish." : "";
      const warnings = answer.warnings.map((warning) => warning.message);
      say(outcome, [`✓ Restored.${restart}`, ...warnings].join("\n"));
      onSaved();
    } catch (error) {
      say(outcome, `✕ ${error.message}`);
    }
  }

  file.onchange = async () => {
    const [chosen] = file.files;
    if (chosen && confirm("Replace this bridge's file, scenes and id with the backup's?")) {
      await restore(chosen);
    }
    file.value = "";
  };
  return card(
    "Backup",
    h("p", { class: "dim" }, "It holds the configuration, the scenes and the bridge's id."),
    row(download("Download a backup", "backup", "dm16x-backup.json")),
    h("label", {}, "Restore a backup", file),
    outcome,
  );
}

export function phoneCard() {
  const place = h("div", { class: "stack" });
  async function reveal() {
    const { link, qr } = await ask("GET", "link", undefined, 60);
    const side = qr.length + 8; // A reader needs four empty squares around the code.
    const about = { class: "qr", role: "img", "aria-label": "QR code of the link" };
    const canvas = h("canvas", { width: side, height: side, ...about });
    const pen = canvas.getContext("2d");
    qr.forEach((line, y) => [...line].forEach((bit, x) => +bit && pen.fillRect(x + 4, y + 4, 1, 1)));
    place.replaceChildren(canvas, h("p", {}, h("a", { href: link }, link)));
  }
  place.append(row(h("button", { onclick: reveal }, "Show the link")));
  const warning = "The link holds the token. Whoever has it can change the lights and the settings.";
  return card("Open on a phone", h("p", { class: "dim" }, warning), place);
}
