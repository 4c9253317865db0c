// Downloads and restores backups.

import { ask } from "./api.js";
import { card, downloadButton, row } from "./card-parts.js";
import { h, setText } from "./dom.js";

const CONTENT =
  "It holds the configuration, the scenes, the pictures and the bridge's id. " +
  "It holds no shows: download those on the Shows tab.";

export function backupCard(onSaved) {
  const file = h("input", { type: "file" });
  const outcome = h("pre", { class: "report", role: "status", tabindex: 0 });

  async function restore(backup) {
    setText(outcome, "Restoring…");
    try {
      const answer = await ask("PUT", "backup", backup, 300);
      const restart = answer.needs_restart.length
        ? " Press Restart at the top of the page to finish."
        : "";
      const warnings = answer.warnings.map((warning) => warning.message);
      setText(outcome, [`✓ Restored.${restart}`, ...warnings].join("\n"));
      onSaved();
    } catch (error) {
      setText(outcome, `✕ ${error.message}`);
    }
  }

  file.onchange = async () => {
    const [chosen] = file.files;
    if (chosen && confirm("Replace this bridge's file, scenes, pictures and id with the backup's?")) {
      await restore(chosen);
    }
    file.value = "";
  };
  return card(
    "Backup",
    h("p", { class: "dim" }, CONTENT),
    row(downloadButton("Download a backup", "backup", "dm16x-backup.json")),
    h("label", {}, "Restore a backup", file),
    outcome,
  );
}
