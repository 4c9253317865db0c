// A card for each light: its pixels, its faults and its controls.

import { ask, newestOnly } from "./api.js";
import { EMITTER_COLORS, badge, count, faultText, fill, h, isOnScreen, keep, say } from "./dom.js";
import { preview } from "./preview.js";

const CONTROLS = {
  auto: "Console while it sends",
  console: "Console only",
  home: "Home only",
  htp: "The brighter of both",
};
const WIDTH = 720;
const percent = (share) => `${Math.round(share * 100)}%`;
const capital = (text) => text[0].toUpperCase() + text.slice(1);

export function lightsView(section) {
  const cards = new Map();
  const list = h("div", { class: "cards" });
  const filter = h("input", {
    type: "search",
    placeholder: "Find a light",
    "aria-label": "Find a light",
    oninput: sift,
  });
  section.append(filter, list);

  function sift() {
    for (const card of cards.values())
      card.element.hidden = !card.words.includes(filter.value.toLowerCase());
  }

  return {
    update(frame) {
      const shape = (own) => [
        own.name,
        own.type,
        own.count,
        own.dmx,
        own.warm_kelvin,
        own.cold_kelvin,
      ];
      keep(list, cards, frame.lights, shape, lightCard);
      filter.hidden = cards.size < 10 && !filter.value;
      if (filter.value) sift();
      for (const [id, card] of cards)
        card.update(frame.lights[id], frame.chains[frame.lights[id].chain].faults);
    },
    async animate(frame) {
      const { levels, patch } = await preview(frame);
      for (const [id, card] of [...cards].filter(([, own]) => isOnScreen(own.element))) {
        card.draw(levels.get(frame.lights[id].chain), patch[id].outputs);
      }
    },
  };
}

function lightCard(id, light) {
  const send = newestOnly((body) => ask("PUT", `lights/${encodeURIComponent(id)}`, body));
  const setters = [];
  let shown, shownFaults;
  let faults = [];
  // While a console has the light, the controls set what it goes back to.
  const home = () => shown.home ?? shown;
  const withColor = (first, values) => ({
    color: home().color.toSpliced(first, values.length, ...values),
  });

  function field(label, input, read, write, format) {
    const value = format && h("span", { "aria-hidden": "true" });
    let touchedAt = -Infinity;
    input.addEventListener("input", () => {
      touchedAt = performance.now();
      send(write(input.value));
      setTimeout(set, 650);
    });
    function set() {
      if (performance.now() - touchedAt > 600) input.value = read(home());
      if (value) say(value, format(read(home())));
    }
    setters.push(set);
    return h("label", { class: "field" }, h("span", {}, label), input, value);
  }
  const range = (min, max, step) => h("input", { type: "range", min, max, step });
  const select = (options) =>
    h(
      "select",
      {},
      options.map(([value, text]) => h("option", { value }, text)),
    );

  const fields = [
    field(
      "Brightness",
      range(0.01, 1, 0.01),
      (own) => own.brightness,
      (v) => ({ brightness: +v }),
      percent,
    ),
  ];
  if (light.emitters.includes("red")) {
    const inHex = (own) =>
      `#${own.color
        .slice(0, 3)
        .map((c) =>
          Math.round(c * 255)
            .toString(16)
            .padStart(2, "0"),
        )
        .join("")}`;
    const fromHex = (text) =>
      withColor(
        0,
        text.match(/\w\w/g).map((pair) => parseInt(pair, 16) / 255),
      );
    fields.push(field("Colour", h("input", { type: "color" }), inHex, fromHex, String));
    light.emitters.slice(3).forEach((name, n) => {
      fields.push(
        field(
          capital(name),
          range(0, 1, 0.01),
          (own) => own.color[3 + n],
          (v) => withColor(3 + n, [+v]),
          percent,
        ),
      );
    });
  }
  if (light.warm_kelvin) {
    const kelvin = range(light.warm_kelvin, light.cold_kelvin, 10);
    fields.push(
      field(
        "Temperature",
        kelvin,
        (own) => own.kelvin,
        (v) => ({ kelvin: +v }),
        (k) => (k ? `${k} K` : "none"),
      ),
    );
  }
  const effects = select(["none", ...light.effects].map((name) => [name, capital(name)]));
  fields.push(
    field(
      "Effect",
      effects,
      (own) => own.effect ?? "none",
      (effect) => ({ effect }),
    ),
  );
  if (light.dmx)
    fields.push(
      field(
        "Control",
        select(Object.entries(CONTROLS)),
        () => shown.control,
        (control) => ({ control }),
      ),
    );

  const columns =
    light.count <= 32 ? light.count : Math.min(Math.ceil(Math.sqrt(light.count * 8)), 240);
  const rows = Math.ceil(light.count / columns);
  const [wide, high] = [WIDTH / columns, rows === 1 ? 84 : Math.min(WIDTH / columns, 480 / rows)];
  const canvas = h("canvas", {
    width: WIDTH,
    height: Math.ceil(rows * high),
    role: "img",
    "aria-label": `The pixels of ${light.name}`,
  });
  const [source, note, faultList] = [
    h("span"),
    h("p", { class: "dim" }),
    h("ul", { class: "faults" }),
  ];
  const power = h("button", { onclick: () => send({ on: !home().on, transition: 0.3 }) });
  const address = light.dmx
    ? `DMX ${light.dmx.universe}/${light.dmx.address}, ${light.dmx.bits}-bit`
    : "no DMX address";
  const element = h(
    "article",
    { class: "card", "aria-label": light.name },
    h(
      "div",
      { class: "row" },
      h(
        "div",
        { class: "grow" },
        h("h2", {}, light.name),
        h(
          "p",
          { class: "dim" },
          `${count(light.count, `${light.type.toUpperCase()} pixel`)} · ${address}`,
        ),
      ),
      source,
    ),
    canvas,
    faultList,
    note,
    fields,
    h(
      "div",
      { class: "row foot" },
      power,
      h("button", { onclick: () => send({ flash: 5 }) }, "Identify"),
    ),
  );

  return {
    element,
    words: `${id} ${light.name}`.toLowerCase(),
    update(next, chainFaults) {
      if (next === shown && chainFaults === shownFaults) return;
      [shown, shownFaults, faults] = [
        next,
        chainFaults,
        chainFaults.filter((fault) => fault.light === id),
      ];
      const taken = next.source === "console";
      badge(source, taken ? "● Console" : "Home", taken ? "info" : "");
      say(note, taken ? "A console has this light. These controls set its home state." : "");
      say(power, home().on ? "Turn off" : "Turn on");
      power.className = home().on ? "" : "primary";
      fill(faultList, faults, () =>
        faults.slice(0, 8).map((fault) => h("li", {}, faultText(fault))),
      );
      for (const set of setters) set();
    },
    draw(levels, outputs) {
      const pen = canvas.getContext("2d");
      const colors = light.emitters.map((name) => EMITTER_COLORS[name]);
      const gap = wide < 12 ? 0 : Math.min(wide, high) / 9;
      const corner = (pixel) => [(pixel % columns) * wide, Math.floor(pixel / columns) * high];
      pen.clearRect(0, 0, WIDTH, canvas.height);
      for (let pixel = 0; pixel < light.count; pixel++) {
        const mix = [20, 20, 20];
        colors.forEach((color, n) => {
          const share = levels[outputs[pixel * colors.length + n]] / 255;
          for (let part = 0; part < 3; part++) mix[part] += color[part] * share;
        });
        const [x, y] = corner(pixel);
        const scale = 255 / Math.max(255, ...mix);
        pen.fillStyle = `rgb(${mix.map((part) => part * scale)})`;
        pen.fillRect(x + gap / 2, y + gap / 2, wide - gap, high - gap);
      }
      Object.assign(pen, {
        font: "bold 40px sans-serif",
        textAlign: "center",
        textBaseline: "middle",
        fillStyle: "#fff",
        lineWidth: 7,
      });
      for (const fault of faults) {
        const [x, y] = corner(fault.pixel);
        pen.strokeText("✕", x + wide / 2, y + high / 2);
        pen.fillText("✕", x + wide / 2, y + high / 2);
      }
    },
  };
}
