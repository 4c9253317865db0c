// Lets the user type the text of a light, or send it as a message.

import { ask } from "./api.js";
import { count, h, setText } from "./dom.js";

const missingText = (characters = []) =>
  characters.length ? `Shown as a box, since the font lacks it: ${characters.join(" ")}` : "";

export function textForm(lightId, send) {
  const path = `lights/${encodeURIComponent(lightId)}/message`;
  const input = h("input", {
    type: "text",
    class: "grow",
    maxlength: 255,
    placeholder: "Text",
    "aria-label": "Text",
  });
  const once = h("button", { type: "button", title: "Scroll it once, as a message" }, "Once");
  const form = h("form", { class: "row" }, input, h("button", {}, "Show"), once);
  const missing = h("p", { class: "dim", role: "status" });
  const waiting = h("p", { class: "dim grow" });
  const stop = h("button", { onclick: () => ask("DELETE", path) }, "Stop");
  const messages = h("div", { class: "row" }, waiting, stop);
  let shownText = "";
  let missingInMessage;

  form.onsubmit = (event) => {
    event.preventDefault();
    send({ text: input.value });
  };
  once.onclick = async () => {
    if (!input.value.trim()) throw new Error("Type the message first.");
    missingInMessage = (await ask("POST", path, { text: input.value })).missing_characters;
    setText(missing, missingText(missingInMessage));
  };

  return {
    elements: [form, missing, messages],
    update(light, home) {
      const text = home.text ?? "";
      if (input.value === shownText) input.value = text; // What is being typed is left alone.
      shownText = text;
      const [first, ...others] = light.messages ?? [];
      messages.hidden = !first;
      const more = others.length ? `, and then ${count(others.length, "more message")}` : "";
      setText(waiting, first ? `Scrolling “${first}”${more}` : "");
      if (!first) missingInMessage = undefined;
      setText(missing, missingText(missingInMessage ?? home.missing_characters));
    },
  };
}
