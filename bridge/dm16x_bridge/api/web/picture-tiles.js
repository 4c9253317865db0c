// Uploads pictures, and lets the user pick or delete a stored one for a light.

import { ask, inTurn, upload } from "./api.js";
import { h, syncViews } from "./dom.js";
import { tile } from "./preview-tiles.js";
import { mayDelete } from "./questions.js";
import { hideToast } from "./toast.js";

const THUMBNAIL = { width: 96, height: 48 };
const pathOf = (id) => `pictures/${encodeURIComponent(id)}`;
const download = (id) => ask("GET", pathOf(id), undefined, 120);
// The uploads of all cards take turns, so that the last one chosen is the one that shows.
const enqueueUpload = inTurn();

async function drawThumbnail(id, canvas) {
  const bitmap = await createImageBitmap(new Blob([await download(id)]));
  const scale = Math.min(canvas.width / bitmap.width, canvas.height / bitmap.height);
  const width = bitmap.width * scale;
  const height = bitmap.height * scale;
  const context = canvas.getContext("2d");
  context.imageSmoothingEnabled = scale < 1;
  context.drawImage(bitmap, (canvas.width - width) / 2, (canvas.height - height) / 2, width, height);
  bitmap.close();
}

async function deletePicture(id, shown) {
  const { pictures } = await ask("GET", "pictures"); // A frame does not say which scenes use it.
  if (mayDelete("picture", pictures[id] ?? shown, "Lights that show it turn off.")) {
    await ask("DELETE", pathOf(id));
  }
}

// Builds the panel of stored pictures. `send` gives the light a command, and `showProgress` shows a
// line of text while a file is being uploaded, and then any warnings.
export function pictureTiles(send, showProgress) {
  const tiles = h("div", { class: "tiles", role: "group", "aria-label": "Pictures" });
  const views = new Map();
  const chooser = h("input", { type: "file", accept: ".png,.jpg,.jpeg,.gif,.webp", hidden: true });
  const add = h("button", { onclick: () => chooser.click() }, "Add a picture");
  const none = h("button", { onclick: () => send({ picture: "" }) }, "None");
  // It stays hidden until `draw` has told it which picture to delete.
  const remove = h("button", { class: "danger", hidden: true }, "Delete");
  const hint = h("p", { class: "dim" }, "You can also drop a file onto this card.");
  const actions = h("div", { class: "row" }, add, none, remove, chooser);

  async function storeAndShow(file) {
    let outcome = "";
    showProgress(`Reading ${file.name}…`);
    try {
      const stored = await upload("POST", `pictures?file=${encodeURIComponent(file.name)}`, file);
      await send({ picture: stored.id });
      outcome = stored.warnings.join(" ");
    } finally {
      showProgress(outcome);
    }
  }

  function take(file) {
    hideToast(); // The error of an earlier file would seem to be about this one.
    return enqueueUpload(() => storeAndShow(file));
  }

  function pictureView(id, picture) {
    const canvas = h("canvas", { ...THUMBNAIL, class: "thumbnail", "aria-hidden": "true" });
    drawThumbnail(id, canvas);
    return { element: tile(picture.name, canvas, () => send({ picture: id })) };
  }

  chooser.onchange = () => {
    const [file] = chooser.files;
    chooser.value = ""; // The same file can then be chosen again.
    if (file) take(file);
  };

  return {
    element: h("div", { class: "stack" }, tiles, actions, hint),
    upload: take,
    // Call it while the tiles can be seen.
    draw(home, frame) {
      const shown = frame.pictures[home.picture ?? ""];
      syncViews(tiles, views, frame.pictures, ({ name, file }) => [name, file], pictureView);
      for (const [id, view] of views) view.element.ariaPressed = id === home.picture;
      none.hidden = !home.picture;
      remove.hidden = !shown;
      remove.onclick = () => deletePicture(home.picture, shown);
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
