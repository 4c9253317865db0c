// Downloads and restores backups.

import { upload } from "./api.js";
import { card, downloadButton, row } from "./card-parts.js";
import { h, setText } from "./dom.js";
import { reviewList } from "./review.js";

const CONTENT =
  "It holds the configuration, the bridge's id, the scenes, pictures and shows, the lights' " +
  "states, the master and the loop. It holds neither the token nor certificates.";
const QUESTION =
  "Restore this backup? It replaces this bridge's configuration, id and scenes, and the shows " +
  "and pictures that it has too.";

export function backupCard(onSaved) {
  const file = h("input", { type: "file" });
  const outcome = h("pre", { class: "report", role: "status", tabindex: 0 });
  const effects = h("div", { class: "effects" });

  async function restore(backup) {
    const showProgress = (part) =>
      setText(outcome, part < 1 ? `Sending… ${Math.floor(part * 100)}%` : "Restoring…");
    setText(outcome, "Checking…");
    effects.replaceChildren();
    try {
      const { sentences } = await upload("POST", "backup/check", backup);
      setText(outcome, "");
      if (!confirm([...sentences, QUESTION].join("\n\n"))) return;
      showProgress(0);
      const answer = await upload("PUT", "backup", backup, showProgress);
      const restart = answer.needs_restart.length
        ? " Press Restart at the top of the page to finish."
        : "";
      const warnings = answer.warnings.map((warning) => warning.message);
      setText(outcome, [`✓ Restored.${restart}`, ...warnings].join("\n"));
      effects.append(reviewList(answer.review));
      onSaved();
    } catch (error) {
      setText(outcome, `✕ ${error.message}`);
    }
  }

  file.onchange = async () => {
    const [chosen] = file.files;
    file.disabled = true;
    if (chosen) await restore(chosen);
    file.disabled = false;
    file.value = "";
  };
  return card(
    "Backup",
    h("p", { class: "dim" }, CONTENT),
    row(downloadButton("Download a backup", "backup/archive", "")),
    h("label", {}, "Restore a backup", file),
    outcome,
    effects,
  );
}
