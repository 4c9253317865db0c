// Sets up a chain: its chip and wiring, the detection, the colours, and a name.

import { ask } from "./api.js";
import { capital, count, h, pixelsText, say, select } from "./dom.js";
import { headerPicture } from "./header-picture.js";

const COLORS = ["red", "green", "blue", "white", "warm white"];
const restOfTheWiring = (ohms) =>
  "The numbers in brackets are the chip's pins. Run it on 3.3 V, with 100 nF across its supply " +
  `and ${ohms / 1000} kΩ from each REXT pin to ground, for about 20 mA. Each LED goes from its ` +
  "own supply's plus through a resistor to an output. Join that supply's ground to the Pi's.";

export function detectCard(onSaved) {
  const step = h("div", { class: "stack" });
  const problem = h("p", { class: "notice bad", role: "alert" });
  const cancel = h("button", { hidden: true }, "Cancel");
  const head = h("div", { class: "row" }, h("h2", { class: "grow" }, "Find a chain"), cancel);
  const show = (...parts) => step.replaceChildren(...parts.flat().filter(Boolean));
  let choices;

  // Nothing can be pressed twice, and a refusal shows beside the step.
  const guarded = (action) => async (event) => {
    event?.preventDefault();
    say(problem, "");
    step.inert = true;
    await action().catch((error) => say(problem, error.message));
    step.inert = false;
  };

  async function begin() {
    if (choices) return show(choices);
    const { chips, buses } = await ask("GET", "setup");
    const chip = select(Object.keys(chips).map((name) => [name, name.toUpperCase()]));
    const devices = buses.length ? buses : ["/dev/spidev0.0"];
    const bus = select([...devices, "simulated"].map((name) => [name, name]));
    const latch = h("input", { type: "number", min: 0, value: 25 });
    const [picture, rest, note] = [h("div"), h("p"), h("p", { class: "dim" })];
    const button = h("button", { class: "primary" }, "Detect");
    chip.value = "dm634";
    chip.onchange = bus.onchange = latch.onchange = () => {
      const isUsual = /spidev0\.|simulated/.test(bus.value) && latch.value === "25";
      picture.replaceChildren(headerPicture(chips[chip.value].wires));
      say(rest, restOfTheWiring(chips[chip.value].rext_ohms));
      say(note, isUsual ? "" : "The picture shows the first bus, with the latch on GPIO 25.");
    };
    chip.onchange();
    button.onclick = guarded(async () => {
      say(button, "Detecting…");
      const body = { chip: chip.value, spi: bus.value, latch: +latch.value };
      const asked = ask("POST", "setup/detect", body, 180);
      await askColor(await asked.finally(() => say(button, "Detect")), []);
    });
    const labelled = Object.entries({ Chip: chip, Bus: bus, "Latch GPIO": latch }).map(
      ([name, input]) => h("label", {}, name, input),
    );
    const words = h("div", { class: "stack" }, h("div", { class: "fields" }, labelled));
    words.append(rest, note, h("div", {}, button));
    choices = h("div", { class: "halves" }, picture, words);
    show(choices);
  }

  const summary = (found) => [
    h("p", { class: "good" }, `✓ ${count(found.chips, "chip")}, ${count(found.leds.length, "LED")}`),
    ...found.notes.map((note) => h("p", { class: "notice info" }, note)),
  ];

  async function askColor(found, colors) {
    cancel.hidden = false;
    const isRepeated = new Set(colors).size < colors.length;
    if (isRepeated || colors.length === Math.min(found.leds.length, COLORS.length))
      return askName(found, colors);
    const output = found.leds[colors.length];
    const pixels = Array.from({ length: found.outputs }, (_, n) => [+(n === output)]);
    await ask("PUT", `lights/${found.light}`, { on: true, brightness: 1, pixels });
    const answer = (color) =>
      h("button", { onclick: guarded(() => askColor(found, [...colors, color])) }, capital(color));
    show(
      summary(found),
      h("h3", {}, `LED ${colors.length + 1} is lit, on output ${output}. What colour is it?`),
      h("div", { class: "row" }, COLORS.map(answer)),
      h("p", { class: "dim" }, "If none is lit, check the LED supply and the wire to GCK or LAT."),
    );
  }

  async function askName(found, colors) {
    const { lights, dark } = await ask("POST", "setup/propose", { colors }, 60).catch(
      async (error) => {
        await askColor(found, []);
        throw error;
      },
    );
    const name = h("input", { type: "text", value: "Light", required: true, maxlength: 60 });
    const save = guarded(async () => {
      await ask("POST", "setup/finish", { colors, name: name.value.trim() }, 120);
      cancel.hidden = true;
      show(choices);
      onSaved();
    });
    const describe = (light) =>
      h("li", {}, `${pixelsText(light)} at DMX ${light.dmx.universe}/1`);
    show(
      summary(found),
      h("ul", {}, lights.map(describe)),
      dark.length && h("p", { class: "bad" }, `No LED was found on outputs ${dark.join(", ")}.`),
      h(
        "form",
        { class: "row", onsubmit: save },
        h("label", { class: "row" }, "Name of the light", name),
        h("button", { class: "primary" }, "Save and light"),
      ),
    );
  }

  cancel.onclick = guarded(async () => {
    await ask("DELETE", "setup", undefined, 60);
    cancel.hidden = true;
    await begin();
  });
  return {
    element: h("div", { class: "card" }, head, problem, step),
    begin: guarded(begin),
    update: (frame) => (cancel.hidden = !("set-up" in frame.chains)),
  };
}
