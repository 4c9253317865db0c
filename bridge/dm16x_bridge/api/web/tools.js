// Cards for files, test patterns and the link to a phone.

import { ask } from "./api.js";
import { h, say } from "./dom.js";
import { homeOf, inColor } from "./light-facts.js";
import { SWATCHES } from "./wheel.js";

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

export function patchCard(onSaved) {
  let merged;
  const file = h("input", { type: "file" });
  const chain = h("input", { type: "text", placeholder: "the only one" });
  const types = h("textarea", { rows: 2, placeholder: "Acme Batten=rgbw x8" });
  const report = h("pre", { class: "report", role: "status", tabindex: 0 });
  const apply = h("button", { class: "primary", hidden: true }, "Make this change");

  file.onchange = chain.onchange = types.onchange = async () => {
    if (!file.files.length) return;
    apply.hidden = true;
    const pairs = types.value.split("\n").filter((line) => line.trim());
    const query = new URLSearchParams({ name: file.files[0].name, chain: chain.value.trim() });
    for (const pair of pairs) query.append("type", pair);
    try {
      merged = await ask("POST", `config/import?${query}`, file.files[0], 180);
      say(report, [...merged.remarks, "", merged.difference || "Nothing would change."].join("\n"));
      apply.hidden = !merged.difference;
    } catch (error) {
      say(report, error.message);
    }
  };
  apply.onclick = async () => {
    await ask("PUT", "config", { text: merged.text, revision: merged.revision }, 120);
    [apply.hidden, file.value] = [true, ""];
    say(report, "✓ Imported.");
    onSaved();
  };
  return card(
    "Console files",
    h("label", {}, "Import a patch: CSV, Excel, MVR or QLC+", file),
    h("label", {}, "Chain for its lights", chain),
    h("label", {}, "Other makers' types that are your lights, one to a line", types),
    report,
    row(apply, download("Export the profiles", "export", "dm16x-profiles.zip")),
  );
}

export function backupCard(onSaved) {
  const [file, outcome] = [h("input", { type: "file" }), h("p", { role: "status" })];
  file.onchange = async () => {
    const [chosen] = file.files;
    if (chosen && confirm("Replace this bridge's file, scenes and id with the backup's?")) {
      const { needs_restart: waiting } = await ask("PUT", "backup", chosen, 180);
      say(outcome, `✓ Restored.${waiting.length ? " Now restart the bridge." : ""}`);
      onSaved();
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

export function patternsCard(lightsNow) {
  let before;
  const send = (lights, bodyFor) => {
    const pairs = Object.entries(lights).map(([id, own]) => [id, { ...bodyFor(own), transition: 0 }]);
    return ask("PUT", "lights", { lights: Object.fromEntries(pairs) });
  };
  const lit = (own) => ({ on: true, brightness: 0.5, color: own.emitters.map(() => 1) });
  const primary = (name) => (own) =>
    own.emitters.includes("red") ? { ...lit(own), ...inColor(own, SWATCHES[name]) } : { on: false };
  const patterns = {
    "All red": primary("Red"),
    "All green": primary("Green"),
    "All blue": primary("Blue"),
    "All LEDs": lit,
    Chase: (own) => ({ ...lit(own), effect: own.effects.includes("comet") ? "comet" : "breathe" }),
  };

  function asItWas(light) {
    const { on, brightness, color, kelvin, effect = "none", pixels_id } = homeOf(light);
    const look = pixels_id ? { pixels_id } : kelvin ? { kelvin } : { color };
    return { on, brightness, effect, ...look };
  }

  const stop = h("button", { class: "primary", hidden: true }, "Stop the pattern");
  stop.onclick = async () => {
    const left = Object.entries(before).filter(([id]) => id in lightsNow());
    [before, stop.hidden] = [undefined, true];
    await send(Object.fromEntries(left), asItWas);
  };
  const buttons = Object.entries(patterns).map(([name, bodyFor]) => {
    const show = () => {
      [before, stop.hidden] = [before ?? lightsNow(), false];
      return send(lightsNow(), (own) => ({ effect: "none", ...bodyFor(own) }));
    };
    return h("button", { onclick: show }, name);
  });
  const about = "They show on every light that no console has, until you stop them.";
  return card("Test patterns", h("p", { class: "dim" }, about), row(buttons, stop));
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
