// Lets the user pick a light's effect or palette from small moving previews.

import { ask } from "./api.js";
import { capital, fill, h } from "./dom.js";
import { lightPath } from "./light-facts.js";

const RETRY_MS = 10_000;

// Builds a button with a small canvas and a name.
export function tile(name, canvas, onclick) {
  return h("button", { class: "tile", onclick }, canvas, h("span", {}, name));
}

// Builds a canvas that plays a clip from the bridge in a loop.
function clipPlayer({ columns, rows, rgb }, framesPerSecond) {
  const canvas = h("canvas", { width: columns, height: rows, "aria-hidden": "true" });
  const bytes = Uint8Array.from(atob(rgb), (letter) => letter.charCodeAt(0));
  const image = new ImageData(columns, rows);
  const frameSize = 3 * columns * rows;

  function draw(seconds) {
    const start = (Math.floor(seconds * framesPerSecond) * frameSize) % bytes.length;
    for (let pixel = 0; pixel < columns * rows; pixel++) {
      image.data.set(bytes.subarray(start + 3 * pixel, start + 3 * pixel + 3), 4 * pixel);
      image.data[4 * pixel + 3] = 255;
    }
    canvas.getContext("2d").putImageData(image, 0, 0);
  }

  return { canvas, draw };
}

// Builds the tiles for one `key` of a command, "effect" or "palette". The bridge renders the
// clips, in the light's own colours, and is asked again when those change.
export function previewTiles(lightId, key, send) {
  const element = h("div", { class: "tiles", role: "group", "aria-label": `${capital(key)}s` });
  const buttons = new Map();
  let players = new Map();
  let chosen;
  let loadedFor; // The colours and palettes that the clips were rendered with.
  let isLoading = false;

  function markChosen() {
    for (const [name, button] of buttons) button.ariaPressed = name === (chosen ?? "none");
  }

  function showClips(answer) {
    const { none, ...others } = answer[`${key}s`];
    const clips = [["none", none], ...Object.entries(others)];
    players = new Map(clips.map(([name, clip]) => [name, clipPlayer(clip, answer.frames_per_s)]));
    fill(element, [...players.keys()], () => {
      buttons.clear();
      for (const name of players.keys()) {
        const pick = () => send({ [key]: name });
        buttons.set(name, tile(capital(name), h("canvas"), pick));
      }
      return [...buttons.values()];
    });
    for (const [name, button] of buttons) button.firstChild.replaceWith(players.get(name).canvas);
    markChosen();
  }

  async function load(inputs) {
    isLoading = true;
    try {
      showClips(await ask("GET", `${lightPath(lightId)}/previews`, undefined, 60));
      loadedFor = inputs;
    } finally {
      // After a failure, the next drawing tries again, but not at once.
      if (loadedFor === inputs) isLoading = false;
      else setTimeout(() => (isLoading = false), RETRY_MS);
    }
  }

  return {
    element,
    // Call it each time that the page is drawn, while the tiles can be seen.
    draw(home, frame) {
      const palette = key === "effect" ? home.palette : null;
      const inputs = JSON.stringify([home.color, palette, frame.palettes, frame.run]);
      if (inputs !== loadedFor && !isLoading) load(inputs);
      chosen = home[key];
      markChosen();
      const isStill = matchMedia("(prefers-reduced-motion)").matches;
      for (const player of players.values()) player.draw(isStill ? 1 : performance.now() / 1000);
    },
  };
}
