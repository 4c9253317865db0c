// The Set up view.

import { detectCard } from "./detect.js";
import { h } from "./dom.js";
import { formsCard } from "./forms.js";
import { backupCard, patchCard, patternsCard, phoneCard } from "./tools.js";

export function setupView(section) {
  let frame, hasBegun;
  const forms = formsCard();
  const detect = detectCard(() => (location.hash = "#lights"));
  const forRigs = [patchCard(forms.refresh), patternsCard(() => frame.lights)];
  const tools = h("div", { class: "cards" }, forRigs, backupCard(forms.refresh), phoneCard());
  section.append(detect.element, forms.element, tools);

  return {
    enter() {
      if (!hasBegun) detect.begin();
      hasBegun = true;
      forms.refresh();
    },
    update(next) {
      frame = next;
      detect.update(frame);
      const hasRig = Object.keys(frame.chains).some((id) => id !== "set-up");
      for (const element of [forms.element, ...forRigs]) element.hidden = !hasRig;
    },
  };
}
