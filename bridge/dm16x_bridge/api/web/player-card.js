// Shows what is playing on a timeline, with the controls to pause, seek, skip and loop.

import { ask } from "./api.js";
import { h, setText } from "./dom.js";

const SLOW_DISK_S = 60;

// Returns a length as 3:05, or as 1:03:05.
export function clockTime(seconds) {
  const text = new Date(Math.round(seconds) * 1000).toISOString().slice(11, 19);
  return seconds >= 86400 ? "24:00:00" : text.replace(/^00:0?|^0/, "");
}

export function playerCard() {
  let player = { state: "idle" };
  let isSeeking = false;
  const change = (body) => ask("PUT", "player", body, SLOW_DISK_S);
  const skip = (steps) =>
    change({ index: (player.index + steps + player.list.length) % player.list.length });

  const title = h("h2", { class: "grow" });
  const elapsed = h("span");
  const length = h("span");
  const timeline = h("input", { type: "range", min: 0, step: "any", "aria-label": "Position" });
  const pause = h("button", { onclick: () => change({ paused: player.state === "playing" }) });
  const stop = h("button", { onclick: () => ask("DELETE", "player", undefined, SLOW_DISK_S) }, "Stop");
  const previous = h("button", { onclick: () => skip(-1) }, "Previous");
  const next = h("button", { onclick: () => skip(1) }, "Next");
  const loop = h("button", { "aria-pressed": "false", onclick: toggleLoop }, "Loop");
  const leftOut = h("p", { class: "dim" });
  const loops = () => loop.ariaPressed === "true";

  // While nothing plays, the button only says how the next show will.
  async function toggleLoop() {
    if (player.state === "idle") loop.ariaPressed = !loops();
    else await change({ loop: !loops() });
  }

  function showPosition(seconds) {
    setText(elapsed, clockTime(seconds));
    timeline.ariaValueText = clockTime(seconds);
  }

  timeline.oninput = () => {
    isSeeking = true;
    showPosition(Number(timeline.value));
  };
  timeline.onchange = () =>
    change({ index: player.index, position_s: Number(timeline.value) }).finally(() => {
      isSeeking = false;
    });

  function update(frame) {
    player = frame.player;
    const isIdle = player.state === "idle";
    const isList = !isIdle && player.list.length > 1;
    const name = frame.shows[player.show]?.name ?? player.show;
    const place = isList ? ` (${player.index + 1} of ${player.list.length})` : "";
    setText(title, isIdle ? "No show is playing" : name + place);
    setText(pause, player.state === "paused" ? "Resume" : "Pause");
    for (const control of [timeline, pause, stop]) control.disabled = isIdle;
    for (const control of [previous, next]) control.hidden = !isList;
    if (!isIdle) loop.ariaPressed = player.loop;
    timeline.max = player.duration_s ?? 1;
    setText(length, clockTime(player.duration_s ?? 0));
    if (!isSeeking) {
      timeline.value = player.position_s ?? 0;
      showPosition(player.position_s ?? 0);
    }
    setText(leftOut, isIdle ? "" : leftOutText(frame));
  }

  const element = h(
    "div",
    { class: "card player" },
    h("div", { class: "row" }, title, previous, pause, next, stop, loop),
    h("div", { class: "timeline" }, elapsed, timeline, length),
    leftOut,
  );
  return { element, update, loops };
}

// Says which lights do not show the show, and why.
function leftOutText(frame) {
  const names = (ids) =>
    ids
      .slice(0, 5)
      .map((id) => `“${frame.lights[id].name}”`)
      .join(", ") + (ids.length > 5 ? ` and ${ids.length - 5} more` : "");
  const patched = Object.keys(frame.lights).filter((id) => frame.lights[id].dmx);
  const leftOut = patched.filter((id) => frame.player.left_out.includes(id));
  const covered = patched.filter((id) => frame.lights[id].source === "console");
  return [
    leftOut.length && `Out of the show until you press Play again: ${names(leftOut)}.`,
    covered.length && `A console has ${names(covered)}. The show goes on underneath.`,
  ]
    .filter(Boolean)
    .join(" ");
}
