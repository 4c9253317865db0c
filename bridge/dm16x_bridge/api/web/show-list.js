// Lists the playlists and the stored shows, each with the buttons that play and manage it.

import { ask } from "./api.js";
import { card, downloadButton } from "./card-parts.js";
import { count, fill, h } from "./dom.js";
import { clockTime, programmeOf } from "./player-text.js";
import { mayDelete } from "./questions.js";

const SLOW_DISK_S = 60;
const COPY_S = 3600; // A show is copied when it is renamed.
const path = (id) => `shows/${encodeURIComponent(id)}`;
const button = (text, label, onclick) => h("button", { onclick, "aria-label": label }, text);
const row = (...parts) => h("div", { class: "row show" }, ...parts);

function description(name, facts, ...problems) {
  return h(
    "div",
    { class: "grow" },
    h("h3", {}, name),
    h("p", { class: "dim" }, facts.filter(Boolean).join(" · ")),
    problems.map((problem) => problem && h("p", { class: "dim bad" }, problem)),
  );
}

function deleteButton(id, show) {
  const remove = () => mayDelete("show", show) && ask("DELETE", path(id), undefined, SLOW_DISK_S);
  return h("button", { class: "danger", onclick: remove, "aria-label": `Delete ${show.name}` }, "✕");
}

function showRow(id, show, damage, playButtons) {
  const rename = () => {
    const name = prompt("New name of the show", show.name)?.trim();
    return name && ask("PATCH", path(id), { name }, COPY_S);
  };
  const facts = [
    clockTime(show.duration_s),
    show.recorded ? "recorded" : "uploaded",
    show.first_channel > 1 && `from channel ${show.first_channel}`,
    show.universe_size && `universes of ${show.universe_size}`,
    `${Math.max(show.bytes / 1e6, 0.1).toFixed(1)} MB`,
    `id: ${id}`,
  ];
  const download = downloadButton("Download", path(id), `${id}.fseq`);
  download.ariaLabel = `Download ${show.name}`;
  return row(
    description(show.name, facts, damage, show.warning),
    playButtons(show.name, { show: [id] }),
    button("Rename", `Rename ${show.name}`, rename),
    download,
    deleteButton(id, show),
  );
}

// A show's name is in its file, so one that cannot be opened goes by its id.
const unopenedRow = ([id, damage]) =>
  row(description(id, ["damaged"], damage), deleteButton(id, { name: id }));

function playlistRow(id, { name, items, shuffle }, playButtons) {
  const facts = [count(items.length, "item"), shuffle && "shuffled", `id: ${id}`];
  return row(description(name, facts), playButtons(name, { playlist: id }));
}

export function showLists() {
  let frame;
  const hasLoop = () => Boolean(programmeOf(frame).loop);

  // While a loop stands, only a button that says so replaces it.
  function playButtons(name, what) {
    const play = (how) => ask("PUT", "player", { ...what, ...how }, SLOW_DISK_S);
    if (!hasLoop())
      return [button("▶ Play", `Play ${name}`, () => play({ loop: frame.last_played.repeat }))];
    return [
      button("▶ Play once", `Play once: ${name}`, () => play({ interrupt: true })),
      button("Loop instead", `Loop instead: ${name}`, () => play({ loop: true })),
    ];
  }

  function showRows() {
    const ids = Object.keys(frame.shows);
    const damaged = frame.damaged_shows;
    const rows = [
      ...ids.map((id) => showRow(id, frame.shows[id], damaged[id], playButtons)),
      ...Object.entries(damaged)
        .filter(([id]) => !frame.shows[id])
        .map(unopenedRow),
    ];
    if (ids.length > 1) {
      const all = description("All in turn", [count(ids.length, "show")]);
      rows.unshift(row(all, playButtons("all in turn", { show: ids })));
    }
    if (rows.length) return rows;
    return [h("p", { class: "dim" }, "None yet. Upload a sequence, or record your console.")];
  }

  const playlists = h("div", { class: "stack" });
  const playlistsCard = card("Playlists", playlists);
  const shows = h("div", { class: "stack" });
  return {
    elements: [playlistsCard, card("Stored shows", shows)],
    update(next) {
      frame = next;
      const lists = Object.entries(frame.playlists);
      playlistsCard.hidden = !lists.length;
      fill(playlists, [lists, hasLoop()], () =>
        lists.map(([id, playlist]) => playlistRow(id, playlist, playButtons)),
      );
      fill(shows, [frame.shows, frame.damaged_shows, hasLoop()], showRows);
    },
  };
}
