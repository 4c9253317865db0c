// Puts the cards of the Set up tab together.

import { backupCard } from "./backup-card.js";
import { detectCard } from "./detect.js";
import { h } from "./dom.js";
import { settingsForms } from "./forms.js";
import { patchCard } from "./patch-card.js";
import { patternsCard } from "./patterns.js";
import { phoneCard } from "./phone-card.js";

// Whether the bridge has a chain, other than one that set-up is only trying.
export const hasRig = (frame) => Object.keys(frame.chains).some((id) => id !== "set-up");

// Builds the tab. `open(name)` switches to another one.
export function setupView(section, open) {
  let hasBegun;
  const forms = settingsForms(() => open("setup"));
  const detect = detectCard({
    onSaved: () => open("lights"),
    hasUnsavedSettings: forms.isEdited,
  });
  const forRigs = [patternsCard(), patchCard(forms.refresh)];
  const tools = [...forRigs.map((card) => card.element), backupCard(forms.refresh), phoneCard()];
  const toolCards = h("div", { class: "cards" }, tools);
  section.append(...forms.chainsPart, detect.element, forms.bridgePart, toolCards);
  // Another tab may have saved the settings meanwhile.
  addEventListener("focus", () => section.checkVisibility() && forms.refresh());

  return {
    enter() {
      if (!hasBegun) detect.begin();
      hasBegun = true;
      forms.refresh();
    },
    leave: forms.leave,
    update(frame) {
      for (const card of [detect, forms, ...forRigs]) card.update(frame);
      for (const card of forRigs) card.element.hidden = !hasRig(frame);
    },
  };
}
