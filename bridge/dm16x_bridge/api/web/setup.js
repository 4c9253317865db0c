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
  const backups = backupCard(forms.refresh);
  const tools = [...forRigs.map((card) => card.element), backups, phoneCard()];
  const chooseBackup = () => {
    backups.scrollIntoView();
    backups.querySelector("input").click();
  };
  const hint = h(
    "div",
    { class: "notice info row", hidden: true },
    h("span", { class: "grow" }, "Is this a new card? A backup brings everything back."),
    h("button", { onclick: chooseBackup }, "Choose a backup"),
  );
  const toolCards = h("div", { class: "cards" }, tools);
  section.append(hint, ...forms.chainsPart, detect.element, forms.bridgePart, toolCards);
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
      hint.hidden = hasRig(frame) || frame.setting_up;
    },
  };
}
