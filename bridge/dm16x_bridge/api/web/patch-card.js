// Imports a console's patch, and exports the lights' profiles.

import { ask, upload } from "./api.js";
import { card, downloadButton, row } from "./card-parts.js";
import { fill, h, setText } from "./dom.js";
import { isStale, reviewList } from "./review.js";

const linesOf = (textarea) => textarea.value.split("\n").filter((line) => line.trim());

// Rewords the importer's advice, which names the command's flags, for this card's fields.
const withoutFlags = (text) =>
  text.replaceAll('--column "', 'the column meaning "').replaceAll('--type "', 'the type "');

export function patchCard(onSaved) {
  let merged;
  let latestPreview = 0;
  const file = h("input", { type: "file" });
  const chain = h("select");
  const types = h("textarea", { rows: 2, placeholder: "Acme Batten=rgbw x8" });
  const columns = h("textarea", { rows: 2, placeholder: "Node Count=pixels" });
  const questions = h("div", { class: "stack" });
  const report = h("pre", { class: "report", role: "status", tabindex: 0 });
  const effects = h("div", { class: "effects whole" });
  const difference = h("pre", { class: "report", tabindex: 0 });
  const summary = h("summary", {}, "Changes to the configuration file");
  const folded = h("details", { class: "more", hidden: true }, summary, difference);
  const cancel = h("button", { hidden: true, onclick: () => finish("") }, "Cancel");
  const apply = h("button", { class: "primary", hidden: true }, "Make this change");

  // Takes away what was shown of a patch.
  function clear() {
    for (const part of [apply, cancel, folded]) part.hidden = true;
    folded.open = false;
    questions.replaceChildren();
    effects.replaceChildren();
  }

  function finish(outcome) {
    clear();
    file.value = "";
    columns.value = ""; // They were about this sheet's headings.
    setText(report, outcome);
  }

  // Asks what a column of the sheet holds, with a button for each possible meaning.
  function question([heading, meanings]) {
    const answers = meanings.map((meaning) => {
      const answer = () => {
        columns.value = [...linesOf(columns), `${heading}=${meaning}`].join("\n");
        return preview();
      };
      return h(
        "button",
        { onclick: answer },
        meaning === "none" ? "Nothing to import" : `The ${meaning}`,
      );
    });
    return h(
      "div",
      { class: "notice info stack" },
      h("p", {}, `What does the column "${heading}" hold?`),
      row(answers),
    );
  }

  // Shows what importing the chosen file would change, and changes nothing.
  async function preview() {
    if (!file.files.length) return;
    const thisPreview = ++latestPreview;
    clear();
    const query = new URLSearchParams({ name: file.files[0].name, chain: chain.value });
    for (const pair of linesOf(types)) query.append("type", pair);
    for (const pair of linesOf(columns)) query.append("column", pair);
    const showProgress = (part) =>
      thisPreview === latestPreview && setText(report, `Reading… ${Math.floor(part * 100)}%`);
    const sending = upload("POST", `config/import?${query}`, file.files[0], showProgress);
    const answer = await sending.catch((error) => error);
    if (thisPreview !== latestPreview) return;
    if (answer instanceof Error) {
      setText(report, withoutFlags(answer.message));
      return;
    }
    merged = answer;
    const remarks = merged.remarks.map(withoutFlags);
    if (!merged.difference) remarks.push("Nothing would change.");
    setText(report, remarks.join("\n"));
    setText(difference, merged.difference);
    questions.replaceChildren(...Object.entries(merged.unclear_columns).map(question));
    effects.replaceChildren(reviewList(merged.review));
    apply.hidden = folded.hidden = !merged.difference;
    cancel.hidden = false;
  }

  for (const field of [file, chain, types, columns]) field.onchange = preview;
  // Without this, choosing the same file again after correcting it would not count as a change.
  file.onclick = () => (file.value = "");
  apply.onclick = async () => {
    const body = { text: merged.text, revision: merged.revision };
    apply.disabled = true;
    try {
      await ask("PUT", "config", body, 120);
    } catch (error) {
      if (!isStale(error)) throw error;
      await preview();
      throw new Error("The settings were changed meanwhile. Look at the new review, and try again.");
    } finally {
      apply.disabled = false;
    }
    finish("✓ Imported.");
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
      effects,
      report,
      folded,
      row(apply, cancel, downloadButton("Export the profiles", "export", "dm16x-profiles.zip")),
    ),
    update(frame) {
      const chains = Object.entries(frame.chains).map(([id, { name }]) => [id, name]);
      const choices =
        chains.length === 1 ? [["", chains[0][1]]] : [["", "As the patch says"], ...chains];
      fill(chain, choices, () => choices.map(([value, text]) => h("option", { value }, text)));
    },
  };
}
