// Builds the Shows tab: the player, the master, what can be played, and the two ways to add a show.

import { ask, newestOnly } from "./api.js";
import { card } from "./card-parts.js";
import { h, setText } from "./dom.js";
import { percent } from "./light-facts.js";
import { playerCard } from "./player-card.js";
import { recordCard } from "./record-card.js";
import { showLists } from "./show-list.js";
import { uploadCard } from "./upload-card.js";

function masterCard() {
  const slider = h("input", { type: "range", min: 0, max: 1, step: 0.001, "aria-label": "Master" });
  const value = h("span");
  const send = newestOnly((body) => ask("PUT", "master", body));
  let movedAt = -Infinity;
  slider.oninput = () => {
    movedAt = performance.now();
    setText(value, percent(slider.value));
    return send({ level: Number(slider.value), transition: 0.15 });
  };
  const element = card(
    "Master",
    h("div", { class: "field" }, h("span", {}, "Level"), slider, value),
    h("p", { class: "dim" }, "It dims every light, whether a console, a show or you have set it."),
  );
  return {
    element,
    update(frame) {
      if (performance.now() - movedAt < 1000) return; // The frame may be older than the hand.
      slider.value = frame.master;
      setText(value, percent(frame.master));
    },
  };
}

export function showsView(view) {
  const player = playerCard();
  const lists = showLists();
  const master = masterCard();
  const record = recordCard();
  view.append(
    player.element,
    ...lists.elements,
    h("div", { class: "cards" }, uploadCard(), record.element, master.element),
  );

  function update(frame) {
    for (const part of [player, lists, master, record]) part.update(frame);
  }

  // The master's slider catches up here, since a quiet bridge sends no further frame.
  return { update, animate: async (latest) => master.update(latest) };
}
