// Draws a Raspberry Pi's header, with the wires to a chip.

const COLORS = ["#e5484d", "#8b8d98", "#ab4aba", "#12a594", "#d6409f", "#8e6f3e", "#3e63dd"];
const WIRE_COLORS = [...COLORS, "#30a46c", "#e08700", "#0797b9"];
const LEFT = 196;
const STEP = 26;
const TOP = 34;
const FEWEST_ROWS = 13;

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function headerPicture(wires) {
  const rows = Math.max(FEWEST_ROWS, ...wires.map((wire) => Math.ceil(wire.pin / 2)));
  const place = (pin) => [LEFT + ((pin + 1) % 2) * STEP, TOP + Math.floor((pin - 1) / 2) * STEP];
  const text = (x, y, anchor, words, kind = "") =>
    svg("text", { x, y: y + 4, "text-anchor": anchor, class: kind }, words);
  const board = { x: LEFT - 15, y: TOP - 15, width: STEP + 30, height: rows * STEP + 4 };
  const parts = [svg("rect", { ...board, rx: 5, fill: "#22262d" })];
  for (let pin = 1; pin <= 2 * rows; pin++) {
    const [x, y] = place(pin);
    const wireIndex = wires.findIndex((wire) => wire.pin === pin);
    const color = wireIndex < 0 ? "#454b55" : WIRE_COLORS[wireIndex % WIRE_COLORS.length];
    if (wireIndex >= 0) {
      const [direction, anchor] = pin % 2 ? [-1, "end"] : [1, "start"];
      const line = { x1: x, x2: x + direction * 30, y1: y, y2: y };
      parts.push(svg("line", { ...line, stroke: color, "stroke-width": 4 }));
      parts.push(text(x + direction * 35, y - 6, anchor, wires[wireIndex].on_chip));
      parts.push(text(x + direction * 35, y + 6, anchor, wires[wireIndex].on_pi, "small"));
    }
    parts.push(
      svg("circle", { cx: x, cy: y, r: 10, fill: color }),
      text(x, y, "middle", pin, "pin"),
    );
  }
  parts.push(text(LEFT + STEP / 2, 7, "middle", "Pin 1 is at the SD card's end", "small"));
  const description = wires
    .map((wire) => `pin ${wire.pin} (${wire.on_pi}) to ${wire.on_chip}`)
    .join("; ");
  const about = { role: "img", "aria-label": `Wiring: ${description}`, class: "header" };
  return svg("svg", { viewBox: `0 0 420 ${TOP + rows * STEP}`, ...about }, ...parts);
}
