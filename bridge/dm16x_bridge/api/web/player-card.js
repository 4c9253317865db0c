// Shows what is playing on a timeline, with the controls to pause, seek, skip and loop.

import { ask } from "./api.js";
import { h, setText } from "./dom.js";
import {
  clockTime,
  isTakenOut,
  itemName,
  originText,
  programmeOf,
  stopLabel,
} from "./player-text.js";

const SLOW_DISK_S = 60;

export function playerCard() {
  let player = { state: "idle" };
  let takenOut = [];
  let isSeeking = false;
  const change = (body) => ask("PUT", "player", body, SLOW_DISK_S);
  const skip = (steps) =>
    change({ index: (player.index + steps + player.list.length) % player.list.length });

  const title = h("h2", { class: "grow" });
  const elapsed = h("span");
  const length = h("span");
  const timeline = h("input", { type: "range", min: 0, step: "any", "aria-label": "Position" });
  const pause = h("button", { onclick: () => change({ paused: player.state === "playing" }) });
  const stop = h("button", { onclick: () => ask("DELETE", "player", undefined, SLOW_DISK_S) });
  const endInterruption = () => ask("DELETE", "player/interruption", undefined, SLOW_DISK_S);
  const back = h("button", { onclick: endInterruption }, "Back to the loop");
  const previous = h("button", { onclick: () => skip(-1) }, "Previous");
  const next = h("button", { onclick: () => skip(1) }, "Next");
  const loop = h("button", { onclick: () => change({ repeat: loop.ariaPressed !== "true" }) }, "Loop");
  const origin = h("p", { class: "dim" });
  const leftOut = h("p", { class: "dim" });
  const giveBack = h("button", { onclick: giveAllBack }, "Give all back to the show");
  const giveBackRow = h("div", { class: "row" }, giveBack);

  function giveAllBack() {
    const lights = Object.fromEntries(takenOut.map((id) => [id, { in_show: true }]));
    return ask("PUT", "lights", { lights }, SLOW_DISK_S);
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
    const place = isList ? ` (${player.index + 1} of ${player.list.length})` : "";
    setText(title, isIdle ? "No show is playing" : itemName(player, frame) + place);
    setText(origin, originText(frame));
    setText(stop, stopLabel(frame));
    setText(pause, player.state === "paused" ? "Resume" : "Pause");
    for (const control of [timeline, pause, stop]) control.disabled = isIdle;
    for (const control of [previous, next]) control.hidden = !isList;
    back.hidden = !player.programme?.loop;
    // While nothing plays, the button says how the next show will.
    loop.ariaPressed = programmeOf(frame).loop ?? frame.last_played.repeat;
    timeline.max = player.duration_s ?? 1;
    setText(length, clockTime(player.duration_s ?? 0));
    if (!isSeeking) {
      timeline.value = player.position_s ?? 0;
      showPosition(player.position_s ?? 0);
    }
    takenOut = Object.keys(frame.lights).filter((id) => isTakenOut(id, frame));
    setText(leftOut, isIdle ? "" : leftOutText(frame, takenOut));
    giveBackRow.hidden = !takenOut.length;
  }

  const element = h(
    "div",
    { class: "card player" },
    h("div", { class: "row" }, title, previous, pause, next, loop, back, stop),
    h("div", { class: "timeline" }, elapsed, timeline, length),
    origin,
    leftOut,
    giveBackRow,
  );
  return { element, update };
}

// Says which lights do not show the show, and why.
function leftOutText(frame, takenOut) {
  const names = (ids) =>
    ids
      .slice(0, 5)
      .map((id) => `“${frame.lights[id].name}”`)
      .join(", ") + (ids.length > 5 ? ` and ${ids.length - 5} more` : "");
  const patched = Object.keys(frame.lights).filter((id) => frame.lights[id].dmx);
  const covered = patched.filter((id) => frame.lights[id].source === "console");
  return [
    takenOut.length && `Out of the show: ${names(takenOut)}.`,
    covered.length && `A console has ${names(covered)}. The show goes on underneath.`,
  ]
    .filter(Boolean)
    .join(" ");
}
