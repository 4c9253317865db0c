// Forms for the configuration. They change only the keys that they show, and the comments stay.

import { ask } from "./api.js";
import { count, h, say, select } from "./dom.js";

const FLAG = ["true", "false"];
const LIST = Symbol("a value, or several with commas between");
// Each is a label, a key, and what it is when left empty. The last may be its choices, or LIST.
const CHAIN = [
  ["Id", "id"],
  ["Name", "name"],
  ["Chip", "chip", "", ["dm634", "dm633", "dm164", "dm163"]],
  ["Chips", "count", "1"],
  ["Bus", "spi"],
  ["Speed", "speed_hz", "8 MHz"],
  ["Latch GPIO", "pins.latch"],
  ["Select GPIO", "pins.select"],
  ["Reset GPIO", "pins.reset"],
  ["Enable GPIO", "pins.enable"],
  ["Readback", "readback", "false", FLAG],
  ["Rext in ohms", "rext_ohms", "", LIST],
  ["Current in mA", "current_ma", "", LIST],
  ["Budget in mA", "power.budget_ma"],
  ["Unused outputs", "unused", "", LIST],
];
const LIGHT = [
  ["Id", "id"],
  ["Name", "name"],
  ["Chain", "chain"],
  ["Type", "type", "dimmer", ["dimmer", "cct", "rgb", "rgbw", "rgbww"]],
  ["Pixels", "count", "1"],
  ["First output", "output", "the next free"],
  ["Colour order", "order"],
  ["Grid width", "grid.width"],
  ["Universe", "dmx.universe", "1"],
  ["Address", "dmx.address", "1"],
  ["Bits", "dmx.bits", "8", ["8", "16"]],
  ["Mode", "dmx.mode", "pixels", ["pixels", "single"]],
  ["Master slot", "dmx.master", "false", FLAG],
  ["Curve", "curve", "cie"],
  ["Transition in s", "transition_s", "0"],
];
const LOSS = [
  ["Hold in s", "on_loss.hold_s", "10"],
  ["Then", "on_loss.then", "home", ["home", "blackout", "scene"]],
  ["Scene's id", "on_loss.scene"],
  ["Fade in s", "on_loss.fade_s", "2"],
];
const INPUTS = { sacn: ["sACN", 5568], artnet: ["Art-Net", 6454], ddp: ["DDP", 4048] };
const isMap = (value) => value?.constructor === Object;

function put(map, [key, ...rest], value) {
  if (rest.length) {
    if (!isMap(map[key])) map[key] = {};
    put(map[key], rest, value);
    if (!Object.keys(map[key]).length) delete map[key];
  } else if (value === "") delete map[key];
  else map[key] = value;
}

export function formsCard() {
  let values, revision;
  let isEdited = false;
  // By path, such as "lights.0.dmx.address": where its errors show.
  const places = new Map();
  const [parts, outcome] = [h("div", { class: "stack" }), h("p", { role: "status" })];

  function errorPlace(path, input) {
    const element = h("span", { class: "bad error", id: `error-${path}` });
    input?.setAttribute("aria-describedby", element.id);
    places.set(path, { element, input });
    return element;
  }

  function field(map, prefix, [label, key, usual = "", kind]) {
    const now = key.split(".").reduce((own, step) => own?.[step], map) ?? "";
    const options = Array.isArray(kind) && [...new Set(["", ...kind, now])];
    const input = options
      ? select(options.map((own) => [own, own || `(${usual || "choose"})`]))
      : h("input", { type: "text", placeholder: usual, autocapitalize: "off" });
    input.value = Array.isArray(now) ? now.join(", ") : now;
    input.oninput = () => {
      const text = input.value.trim();
      put(map, key.split("."), kind === LIST && text.includes(",") ? text.split(/ *, */) : text);
      if (key.startsWith("ddp.")) map.ddp ??= "true";
      isEdited = true;
    };
    return h("div", {}, h("label", {}, label, input), errorPlace(prefix + key, input));
  }

  const fields = (map, prefix, list) =>
    h("div", { class: "fields" }, list.map((own) => field(map, prefix, own)));

  // Its content is made when it is first opened, since a rig may have thousands of lights.
  function fold(path, title, make) {
    const element = h("details", {}, h("summary", {}, title));
    const open = () => {
      if (element.children.length === 1) element.append(errorPlace(path), ...make());
    };
    element.ontoggle = open;
    places.set(`fold ${path}`, () => (open(), (element.open = true)));
    return element;
  }

  function entries(key, word, list, fresh) {
    const all = values[key] ?? [];
    const change = (next, opened) => {
      [values[key], isEdited] = [next, true];
      draw();
      places.get(`fold ${key}.${opened}`)?.();
    };
    const folds = all.map((entry, n) =>
      fold(`${key}.${n}`, entry.name ?? entry.id ?? `New ${word}`, () => [
        fields(entry, `${key}.${n}.`, list),
        h("button", { class: "danger", onclick: () => change(all.toSpliced(n, 1)) }, "Remove"),
      ]),
    );
    let number = all.length + 1;
    while (all.some((entry) => entry.id === `${word}${number}`)) number++;
    const add = () => change([...all, { id: `${word}${number}`, ...fresh }], all.length);
    const button = h("button", { onclick: add }, `Add a ${word}`);
    return [errorPlace(key), h("div", { class: "folds" }, folds), h("div", {}, button)];
  }

  function protocol([key, [name, port]]) {
    const off = key === "ddp" ? values[key] === undefined : false;
    const isOn = !off && !/^(false|no|off)$/i.test(values[key]);
    const tick = h("input", { type: "checkbox", checked: isOn });
    tick.onchange = () => {
      [values[key], isEdited] = [String(tick.checked), true];
      draw();
      places.get("fold inputs")();
    };
    const list = [
      [`${name} interface`, `${key}.host`, "all"],
      [`${name} port`, `${key}.port`, String(port)],
      [`${name} senders`, `${key}.allow`, "anyone", LIST],
    ];
    if (key === "artnet") list.push(["First Port-Address", "artnet.first_port_address", "0"]);
    return [h("label", { class: "row" }, tick, `Take ${name}`), isOn ? fields(values, "", list) : ""];
  }

  function draw() {
    places.clear();
    const chain = values.chains?.[0]?.id;
    parts.replaceChildren(
      fields(values, "", [["Bridge's name", "name", "DM16x bridge"]]),
      h("h3", {}, "Chains"),
      ...entries("chains", "chain", CHAIN, { chip: "dm634", spi: "simulated" }),
      h("h3", {}, "Lights"),
      ...entries("lights", "light", LIGHT, { chain, type: "rgb" }),
      h("h3", {}, "Consoles"),
      fold("inputs", "Inputs", () => Object.entries(INPUTS).flatMap(protocol)),
      fold("on_loss", "When the console falls silent", () => [fields(values, "", LOSS)]),
    );
  }

  function mark({ path, message }) {
    const fold = path[0] in INPUTS ? "inputs" : path.slice(0, path[0] === "on_loss" ? 1 : 2).join(".");
    places.get(`fold ${fold}`)?.();
    const nearest = path.map((_, n) => places.get(path.slice(0, n + 1).join("."))).findLast(Boolean);
    (nearest?.element ?? outcome).append(` ${message}`);
    nearest?.input?.setAttribute("aria-invalid", "true");
  }

  async function load() {
    if (isEdited && !confirm("Discard your changes?")) return;
    ({ values, revision } = await ask("GET", "config/values", undefined, 60));
    isEdited = false;
    draw();
  }

  async function save() {
    for (const { element, input } of places.values()) {
      element?.replaceChildren();
      input?.removeAttribute("aria-invalid");
    }
    try {
      const answer = await ask("PUT", "config/values", { values, revision }, 120);
      [revision, isEdited] = [answer.revision, false];
      const waiting = answer.needs_restart.join(", ");
      const notes = answer.warnings.map((own) => ` Warning: ${own.message}`).join("");
      say(outcome, `✓ Saved.${waiting && ` Restart the bridge for ${waiting}.`}${notes}`);
    } catch (error) {
      const placed = error.errors?.filter((own) => own.path) ?? [];
      const counted = `${count(placed.length, "error")}. Nothing was changed.`;
      say(outcome, `✕ ${placed.length ? counted : error.message}`);
      placed.forEach(mark);
      parts.querySelector("[aria-invalid]")?.focus();
    }
  }

  addEventListener("beforeunload", (event) => isEdited && event.preventDefault());
  const buttons = h(
    "div",
    { class: "row" },
    h("button", { class: "primary", onclick: save }, "Save settings"),
    h("button", { onclick: load }, "Undo changes"),
  );
  return {
    element: h("div", { class: "card" }, h("h2", {}, "Settings"), parts, buttons, outcome),
    refresh: () => isEdited || load(),
  };
}
