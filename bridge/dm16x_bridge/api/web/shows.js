// Builds the Shows tab: the player, the master, the stored shows, and the two ways to add one.

import { ask, newestOnly } from "./api.js";
import { card, downloadButton } from "./card-parts.js";
import { fill, h, setText } from "./dom.js";
import { percent } from "./light-facts.js";
import { clockTime, playerCard } from "./player-card.js";
import { mayDelete } from "./questions.js";
import { recordCard, uploadCard } from "./show-sources.js";

const SLOW_DISK_S = 60;
const COPY_S = 3600; // A show is copied when it is renamed.
const path = (id) => `shows/${encodeURIComponent(id)}`;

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

function showRow(id, show, play) {
  const remove = () => mayDelete("show", show) && ask("DELETE", path(id), undefined, SLOW_DISK_S);
  const rename = () => {
    const name = prompt("New name of the show", show.name)?.trim();
    return name && ask("PATCH", path(id), { name }, COPY_S);
  };
  const facts = [
    clockTime(show.duration_s),
    show.recorded ? "recorded" : "uploaded",
    ...(show.first_channel > 1 ? [`from channel ${show.first_channel}`] : []),
    `${Math.max(show.bytes / 1e6, 0.1).toFixed(1)} MB`,
    `id: ${id}`,
  ];
  const download = downloadButton("Download", path(id), `${id}.fseq`);
  download.ariaLabel = `Download ${show.name}`;
  return h(
    "div",
    { class: "row show" },
    h("button", { onclick: () => play([id]), "aria-label": `Play ${show.name}` }, "▶ Play"),
    h(
      "div",
      { class: "grow" },
      h("h3", {}, show.name),
      h("p", { class: "dim" }, facts.join(" · ")),
      show.warning && h("p", { class: "dim bad" }, show.warning),
    ),
    h("button", { onclick: rename, "aria-label": `Rename ${show.name}` }, "Rename"),
    download,
    h("button", { class: "danger", onclick: remove, "aria-label": `Delete ${show.name}` }, "✕"),
  );
}

export function showsView(view) {
  let frame;
  const player = playerCard();
  const play = (ids) => ask("PUT", "player", { show: ids, loop: player.loops() }, SLOW_DISK_S);
  const playAll = h("button", { onclick: () => play(Object.keys(frame.shows)) }, "Play all in turn");
  const rows = h("div", { class: "stack" });
  const heading = h("div", { class: "row" }, h("h2", { class: "grow" }, "Stored shows"), playAll);
  const master = masterCard();
  const record = recordCard();
  view.append(
    player.element,
    h("div", { class: "card" }, heading, rows),
    h("div", { class: "cards" }, uploadCard(), record.element, master.element),
  );

  function update(next) {
    frame = next;
    const shows = Object.entries(frame.shows);
    playAll.hidden = shows.length < 2;
    fill(rows, shows, () =>
      shows.length
        ? shows.map(([id, show]) => showRow(id, show, play))
        : [h("p", { class: "dim" }, "None yet. Upload a sequence, or record your console.")],
    );
    for (const part of [player, master, record]) part.update(frame);
  }

  // The master's slider catches up here, since a quiet bridge sends no further frame.
  return { update, animate: async (latest) => master.update(latest) };
}
