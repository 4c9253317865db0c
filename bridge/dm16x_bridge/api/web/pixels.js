// Draws a light's pixels as they are seen: on its grid if it has one, else in rows.

import { EMITTER_COLORS, h } from "./dom.js";

const WIDTH = 720;

// Returns the colour of one pixel, for CSS or a canvas.
export function pixelColor(light, levels, outputs, pixel) {
  const mix = [20, 20, 20];
  light.emitters.forEach((name, n) => {
    const share = levels[outputs[pixel * light.emitters.length + n]] / 255;
    for (let part = 0; part < 3; part++) mix[part] += EMITTER_COLORS[name][part] * share;
  });
  const scale = 255 / Math.max(255, ...mix);
  return `rgb(${mix.map((part) => part * scale)})`;
}

export function pixelCanvas(light) {
  const inRow =
    light.count <= 32 ? light.count : Math.min(Math.ceil(Math.sqrt(light.count * 8)), 240);
  const { columns, rows } = light.grid ?? { columns: inRow, rows: Math.ceil(light.count / inRow) };
  const cellHeight = rows === 1 ? 64 : Math.min(WIDTH / columns, 320 / rows);
  const cellWidth = light.grid && rows > 1 ? cellHeight : WIDTH / columns;
  const margin = (WIDTH - cellWidth * columns) / 2;
  const element = h("canvas", {
    width: WIDTH,
    height: Math.ceil(rows * cellHeight),
    role: "img",
    "aria-label": `The pixels of ${light.name}${light.grid ? `, ${columns} by ${rows}` : ""}`,
  });

  function draw(levels, patch, faults) {
    const context = element.getContext("2d");
    const gap = cellWidth < 12 ? 0 : Math.min(cellWidth, cellHeight) / 9;
    const corner = (pixel) => [
      margin + (patch.columns?.[pixel] ?? pixel % columns) * cellWidth,
      (patch.rows?.[pixel] ?? Math.floor(pixel / columns)) * cellHeight,
    ];
    context.clearRect(0, 0, WIDTH, element.height);
    for (let pixel = 0; pixel < light.count; pixel++) {
      const [x, y] = corner(pixel);
      context.fillStyle = pixelColor(light, levels, patch.outputs, pixel);
      context.fillRect(x + gap / 2, y + gap / 2, cellWidth - gap, cellHeight - gap);
    }
    Object.assign(context, {
      font: "bold 40px sans-serif",
      textAlign: "center",
      textBaseline: "middle",
      fillStyle: "#fff",
      lineWidth: 7,
    });
    for (const fault of faults) {
      const [x, y] = corner(fault.pixel);
      context.strokeText("✕", x + cellWidth / 2, y + cellHeight / 2);
      context.fillText("✕", x + cellWidth / 2, y + cellHeight / 2);
    }
  }

  return { element, draw };
}
