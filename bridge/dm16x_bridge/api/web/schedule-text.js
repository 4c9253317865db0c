// Words the schedule's rules and times. A time is always shown as the bridge's zone has it.

import { capital } from "./dom.js";

export const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
export const KINDS = ["playlist", "show", "scene"];

const dateText = (iso, parts) =>
  new Date(iso.slice(0, 10)).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts });

// Words the day of an ISO 8601 time, such as "Fri 24 Dec".
export const dayText = (iso) => dateText(iso, { weekday: "short", day: "numeric", month: "short" });
export const weekdayText = (iso) => dateText(iso, { weekday: "short" });

export const kindOf = (entry) => KINDS.find((kind) => kind in entry);
export const percentOf = (level) => Number((level * 100).toFixed(4));

// Words what a rule, or the schedule at one moment, asks for.
export function actionText(entry, nameOf) {
  if (entry.selftest) return "Self-test";
  const kind = kindOf(entry);
  const master = "master" in entry && `${kind ? "m" : "M"}aster at ${percentOf(entry.master)}%`;
  return [kind && nameOf(kind, entry[kind]), master].filter(Boolean).join(", ");
}

// Splits a time such as "sunset+30m" into its event and its minutes. "08:00" has neither.
export function sunOf(time) {
  const [, event, minutes = "0"] = time.match(/^([a-z]+)(?:\+?(-?\d+)m)?$/) ?? [];
  return { event, minutes: Number(minutes) };
}

export function offsetText(minutes) {
  const size = Math.abs(minutes);
  return `${size % 60 ? `${size} min` : `${size / 60} h`} ${minutes < 0 ? "before" : "after"}`;
}

function timeText(time) {
  const { event, minutes } = sunOf(time);
  return minutes ? `${offsetText(minutes)} ${event}` : time;
}

function daysText(days) {
  if (days.length === DAYS.length) return "every day";
  const names = days.map(capital);
  const isSpan = days.length > 2 && DAYS.join().includes(days.join());
  return isSpan ? `${names[0]} to ${names.at(-1)}` : names.join(", ");
}

function seasonText({ from, to }) {
  const year = from.length > 5 ? "numeric" : undefined;
  const text = (date) =>
    dateText(year ? date : `2000-${date}`, { day: "numeric", month: "short", year });
  return from === to ? text(from) : `${text(from)} to ${text(to)}`;
}

// Words when a rule holds. It takes the rule as the bridge has read it.
export function whenText({ at, from, to, days, dates }) {
  let hours = at ? timeText(at) : `${timeText(from)} to ${timeText(to)}`;
  if (from === "00:00" && ["00:00", "24:00"].includes(to)) hours = "all day";
  return [capital(hours), daysText(days), dates && seasonText(dates)].filter(Boolean).join(" · ");
}
