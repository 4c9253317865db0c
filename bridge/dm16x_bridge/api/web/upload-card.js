// Uploads a sequence as a show, and offers the other ways in which its file could be read.

import { upload } from "./api.js";
import { card } from "./card-parts.js";
import { h, select, setText } from "./dom.js";
import { storedText } from "./player-text.js";
import { askingToReplace } from "./questions.js";

const SIZES = [
  ["", "Automatic"],
  ["510", "510 channels"],
  ["512", "512 channels"],
  ["other", "Another number"],
  ["0", "No gaps, as DDP sends"],
];
const stacked = (label, input) => h("label", { class: "stacked" }, label, input);

export function uploadCard() {
  const file = h("input", { type: "file" });
  const firstChannel = h("input", { type: "number", min: 1, step: 1, placeholder: "1" });
  const size = select(SIZES, { onchange: showOtherSize });
  const otherSize = h("input", { type: "number", min: 1, max: 512, step: 1, required: true });
  const otherSizeField = stacked("Channels in each universe", otherSize);
  const progress = h("progress", { max: 1, hidden: true, "aria-label": "Upload" });
  const outcome = h("p", { class: "dim", role: "status" });
  const otherReadings = h("div", { class: "row", hidden: true });
  const showProgress = (part) => (progress.value = part);

  function showOtherSize() {
    otherSizeField.hidden = size.value !== "other";
  }

  // Returns the keys of the query that say where the lights' channels are in the file.
  function layoutInForm() {
    const layout = {};
    if (firstChannel.value) layout.first_channel = firstChannel.valueAsNumber;
    if (size.value === "other") {
      if (!otherSize.checkValidity())
        throw new Error("A universe has 1 to 512 channels. Correct that, and choose the file again.");
      layout.universe_size = otherSize.valueAsNumber;
    } else if (size.value) layout.universe_size = size.value;
    return layout;
  }

  function explain(error) {
    if (!error.first_channel) return `✕ ${error.message}`;
    firstChannel.value = error.first_channel;
    return `✕ Its first channel was ${error.first_channel}. Check that, and choose the file again.`;
  }

  // Runs an upload, which returns the text of its outcome. No other can start meanwhile.
  async function run(send) {
    file.disabled = true;
    otherReadings.inert = true;
    progress.value = 0;
    progress.hidden = false;
    setText(outcome, "Uploading…");
    setText(outcome, await send().catch(explain));
    progress.hidden = true;
    otherReadings.inert = false;
    file.disabled = false;
    file.value = "";
  }

  // Offers the other readings of a file that was stored, and returns the text of the outcome.
  // Only the first answer lists them, so `sizes` keeps them all, and with them the way back.
  function report(stored, chosen, layout, sizes = stored.other_universe_sizes) {
    const taken = stored.universe_size ?? 0;
    const others = sizes.filter((each) => each !== taken);
    const buttonFor = (universeSize) => {
      const query = new URLSearchParams({ ...layout, universe_size: universeSize });
      const path = `shows/${encodeURIComponent(stored.id)}?${query}`;
      const send = async () =>
        report(await upload("PUT", path, chosen, showProgress), chosen, layout, [taken, ...others]);
      const way = universeSize ? `universes of ${universeSize}` : "no gaps";
      return h("button", { onclick: () => run(send) }, `Read it with ${way}`);
    };
    otherReadings.replaceChildren(...others.map(buttonFor));
    otherReadings.hidden = !others.length;
    return [storedText(stored), ...stored.warnings].join(" ");
  }

  async function add(chosen) {
    otherReadings.hidden = true;
    const layout = layoutInForm();
    const query = new URLSearchParams({ file: chosen.name, ...layout });
    const stored = await askingToReplace("show", (replace) =>
      upload("POST", `shows?${query}&replace=${replace}`, chosen, showProgress),
    );
    return stored ? report(stored, chosen, layout) : "";
  }

  file.onchange = () => file.files.length && run(() => add(file.files[0]));
  showOtherSize();
  return card(
    "Upload a sequence",
    stacked("First channel of this bridge in the display", firstChannel),
    stacked("Universe size in the file", size),
    otherSizeField,
    stacked("FSEQ file from xLights, Vixen or FPP", file),
    progress,
    outcome,
    otherReadings,
  );
}
