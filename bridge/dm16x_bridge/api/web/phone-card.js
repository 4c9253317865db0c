// Shows the link to this page, with a QR code for a phone.

import { ask } from "./api.js";
import { card, row } from "./card-parts.js";
import { h } from "./dom.js";

export function phoneCard() {
  const place = h("div", { class: "stack" });
  async function reveal() {
    const { link, qr } = await ask("GET", "link", undefined, 60);
    const side = qr.length + 8; // A reader needs four empty squares around the code.
    const about = { class: "qr", role: "img", "aria-label": "QR code of the link" };
    const canvas = h("canvas", { width: side, height: side, ...about });
    const context = canvas.getContext("2d");
    for (const [y, line] of qr.entries()) {
      for (const [x, bit] of [...line].entries()) {
        if (bit === "1") context.fillRect(x + 4, y + 4, 1, 1);
      }
    }
    place.replaceChildren(canvas, h("p", {}, h("a", { href: link }, link)));
  }
  place.append(row(h("button", { onclick: reveal }, "Show the link")));
  const warning =
    "The link holds the token. Whoever has it can change the lights and the settings.";
  return card("Open on a phone", h("p", { class: "dim" }, warning), place);
}
