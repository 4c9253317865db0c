// Draws the coming week: a bar for each day, which opens to list its times.

import { h } from "./dom.js";
import { actionText, dayText, kindOf, weekdayText } from "./schedule-text.js";

const HUE_STEP = 137.5; // The golden angle keeps any number of neighbours apart.
const HOURS = ["00", "06", "12", "18", "24"];

const partOfDay = (clock) => (clock.slice(0, 2) * 60 + Number(clock.slice(3, 5))) / 1440;

// Builds a mark of the picture. The page's policy allows no style in an attribute.
function mark(kind, properties, text) {
  const element = h("span", { class: `mark ${kind}` }, text);
  for (const [name, value] of Object.entries(properties))
    element.style.setProperty(`--${name}`, value);
  return element;
}

// Builds the picture's parts from the bridge's answer to GET schedule/week.
export function weekPicture({ days, now }, nameOf) {
  const textOf = (span) => actionText(span, nameOf);
  const keyOf = (span) => `${kindOf(span)} ${span[kindOf(span)]}`;
  const targets = new Map(days.flatMap((day) => day.programme).map((one) => [keyOf(one), one]));
  const hueOf = (span) => 250 + [...targets.keys()].indexOf(keyOf(span)) * HUE_STEP;
  const placeOf = ({ from, to = from }) => ({ from: partOfDay(from), to: partOfDay(to) });

  function dayRow({ date, programme, master, selftests }, index) {
    const tests = selftests.map((from) => ({ from, selftest: true }));
    const bar = h(
      "span",
      { class: "day-bar", "aria-hidden": "true" },
      programme.map((span) => mark("plays", { ...placeOf(span), hue: hueOf(span) }, textOf(span))),
      master.map((span) => mark("dims", placeOf(span))),
      tests.map((test) => mark("tests", placeOf(test))),
      index === 0 && mark("now", placeOf({ from: now.slice(11) })),
    );
    const lines = [...programme, ...master, ...tests]
      .sort((one, other) => one.from.localeCompare(other.from))
      .map((span) => `${span.from}${span.to ? ` to ${span.to}` : ""}: ${textOf(span)}`);
    return h(
      "details",
      {},
      h("summary", { "aria-label": dayText(date) }, h("span", {}, weekdayText(date)), bar),
      h("p", { class: "dim" }, [dayText(date), ...(lines[0] ? lines : ["No rule"])].join("\n")),
    );
  }

  const key = (sample, text) => h("span", { class: "key" }, sample, text);
  const hours = HOURS.map((hour) => h("span", {}, hour));
  return [
    h(
      "div",
      { class: "week" },
      h("div", { class: "hours dim", "aria-hidden": "true" }, hours),
      days.map(dayRow),
    ),
    h(
      "div",
      { class: "row dim" },
      [...targets.values()].map((span) => key(mark("plays", { hue: hueOf(span) }), textOf(span))),
      days.some((day) => day.master.length) && key(mark("dims", {}), "Master"),
      days.some((day) => day.selftests.length) && key(mark("tests", {}), "Self-test"),
      key(mark("now", {}), "Now"),
    ),
  ];
}
