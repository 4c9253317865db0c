// Lets the user type the text of a light, or send it as a message.

import { ask } from "./api.js";
import { count, h, setText } from "./dom.js";
import { lightPath } from "./light-facts.js";

const missingNote = (characters = []) =>
  characters.length ? `Shown as a box, since the font lacks it: ${characters.join(" ")}` : "";

// Builds the text field, and the row that shows the light's messages. `send` gives it a command.
export function textForm(lightId, send) {
  const messagePath = `${lightPath(lightId)}/message`;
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
  const queueText = h("p", { class: "dim grow" });
  const stop = h("button", { onclick: () => ask("DELETE", messagePath) }, "Stop");
  const messages = h("div", { class: "row" }, queueText, stop);
  let shownText = "";
  let missingInMessage;

  form.onsubmit = (event) => {
    event.preventDefault();
    send({ text: input.value });
  };
  once.onclick = async () => {
    if (!input.value.trim()) throw new Error("Type the message first.");
    const answer = await ask("POST", messagePath, { text: input.value });
    missingInMessage = answer.missing_characters;
    setText(missing, missingNote(missingInMessage));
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
      setText(queueText, first ? `Scrolling “${first}”${more}` : "");
      if (!first) missingInMessage = undefined;
      setText(missing, missingNote(missingInMessage ?? home.missing_characters));
    },
  };
}
