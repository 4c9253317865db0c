// Uploads pictures, and lets the user pick or delete a stored one for a light.

import { ask } from "./api.js";
import { h, syncViews } from "./dom.js";
import { tile } from "./preview-tiles.js";

const THUMBNAIL = { width: 96, height: 48 };
const pathOf = (id) => `pictures/${encodeURIComponent(id)}`;

// Returns an id for a file. Phones give many files the same name, so an id that another picture
// has is not used again.
function idFor(file, name, pictures) {
  const words = name.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["picture"];
  const base = [...words.join("-")].slice(0, 50).join("");
  let id = base;
  for (let number = 2; pictures[id] && pictures[id].bytes !== file.size; number++)
    id = `${base}-${number}`;
  return id;
}

async function drawThumbnail(id, canvas) {
  const bitmap = await createImageBitmap(new Blob([await ask("GET", pathOf(id), undefined, 120)]));
  const scale = Math.min(canvas.width / bitmap.width, canvas.height / bitmap.height);
  const width = bitmap.width * scale;
  const height = bitmap.height * scale;
  const context = canvas.getContext("2d");
  context.imageSmoothingEnabled = scale < 1;
  context.drawImage(bitmap, (canvas.width - width) / 2, (canvas.height - height) / 2, width, height);
  bitmap.close();
}

// `report` takes a line of text that says what is going on.
export function pictureTiles(send, report) {
  const tiles = h("div", { class: "tiles", role: "group", "aria-label": "Pictures" });
  const views = new Map();
  const chooser = h("input", { type: "file", accept: ".png,.jpg,.jpeg,.gif,.webp", hidden: true });
  const add = h("button", { onclick: () => chooser.click() }, "Add a picture");
  const end = h("button", { onclick: () => send({ picture: "" }) }, "None");
  const remove = h("button", { class: "danger" }, "Delete");
  const hint = h("p", { class: "dim" }, "You can also drop a file onto this card.");
  const actions = h("div", { class: "row" }, add, end, remove, chooser);

  async function upload(file) {
    const name = [...file.name.normalize().replace(/\.\w+$/, "")].slice(0, 100).join("");
    report(`Reading ${file.name}…`);
    try {
      const { pictures } = await ask("GET", "pictures");
      const id = idFor(file, name, Object.assign(Object.create(null), pictures));
      await ask("PUT", `${pathOf(id)}?name=${encodeURIComponent(name.trim())}`, file, 300);
      await send({ picture: id });
    } finally {
      report("");
    }
  }

  function pictureView(id, picture) {
    const canvas = h("canvas", { ...THUMBNAIL, class: "thumbnail", "aria-hidden": "true" });
    drawThumbnail(id, canvas);
    return { element: tile(picture.name, canvas, () => send({ picture: id })) };
  }

  chooser.onchange = () => {
    const [file] = chooser.files;
    chooser.value = ""; // The same file can then be chosen again.
    if (file) upload(file);
  };

  return {
    element: h("div", { class: "stack" }, tiles, actions, hint),
    upload,
    // Call it while the tiles can be seen.
    draw(home, frame) {
      const shown = frame.pictures[home.picture ?? ""];
      syncViews(tiles, views, frame.pictures, ({ name, file }) => [name, file], pictureView);
      for (const [id, view] of views) view.element.ariaPressed = id === home.picture;
      end.hidden = !home.picture;
      remove.hidden = !shown;
      remove.onclick = () =>
        confirm(`Delete “${shown.name}”? Lights that show it turn off, and scenes lose it.`) &&
        ask("DELETE", pathOf(home.picture));
    },
  };
}

// Passes a file that is dropped onto an element to `take`.
export function acceptDrops(element, take) {
  element.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    element.classList.add("dropping");
  });
  element.addEventListener("dragleave", () => element.classList.remove("dropping"));
  element.addEventListener("drop", async (event) => {
    element.classList.remove("dropping");
    const { files } = event.dataTransfer;
    if (!files.length) return;
    event.preventDefault();
    if (files.length > 1) throw new Error("Drop one picture at a time.");
    await take(files[0]);
  });
}
