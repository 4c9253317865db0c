// Edits one rule of the schedule.

import { capital, h, setText } from "./dom.js";
import { editInDialog } from "./edit-dialog.js";
import { formOf } from "./form-fields.js";
import { editLocation } from "./location-editor.js";
import { DAYS, KINDS, kindOf, offsetText, percentOf, sunOf } from "./schedule-text.js";

const EVENTS = ["dawn", "sunrise", "sunset", "dusk"];
const OFFSETS = [-120, -90, -60, -45, -30, -15, 0, 15, 30, 45, 60, 90, 120];
const NEW_RULE = { from: "08:00", to: "22:00", days: DAYS };

const choice = (value, label) => ({ value: String(value), label });
const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

function timeDraft(time) {
  const { event, minutes } = sunOf(time);
  if (event) return { by: event, minutes: String(minutes), clock: "12:00" };
  return { by: "clock", minutes: "0", clock: time.replace("24:00", "00:00") };
}

// Turns a rule, as the bridge has read it, into the values of the form's fields.
function draftOf(rule, firstChoice) {
  const kind = kindOf(rule);
  let does = kind ? `${kind}:${rule[kind]}` : firstChoice;
  if (rule.selftest) does = "selftest";
  else if (!kind && "master" in rule) does = "master";
  return {
    does,
    master: "master" in rule ? String(percentOf(rule.master)) : undefined,
    at: timeDraft(rule.at ?? "03:00"),
    from: timeDraft(rule.from ?? NEW_RULE.from),
    to: timeDraft(rule.to ?? NEW_RULE.to),
    days: rule.days,
    dates: rule.dates && { ...rule.dates },
  };
}

// Turns those values into the file's keys.
function keysOf({ does, master, at, from, to, days, dates }) {
  const timeOf = ({ by, clock, minutes }) => {
    if (by === "clock") return clock;
    return minutes === "0" ? by : `${by}${minutes > 0 ? "+" : ""}${minutes}m`;
  };
  const when = {
    days: days.length < DAYS.length ? days : undefined,
    dates: dates && { from: dates.from, to: dates.to ?? dates.from },
  };
  if (does === "selftest") return { at: timeOf(at), ...when, selftest: "true" };
  const [kind, id] = does.split(":");
  const level = master && `${master.replace(/\s*%$/, "")}%`;
  return { from: timeOf(from), to: timeOf(to), ...when, [kind]: id, master: level };
}

function timeFields(draft, key, label, help) {
  const offsets = [...new Set([...OFFSETS, Number(draft[key].minutes)])].sort((a, b) => a - b);
  const by = [choice("clock", "A time"), ...EVENTS.map((event) => choice(event, capital(event)))];
  const minutes = offsets.map((each) => choice(each, each ? offsetText(each) : "Exactly"));
  const forClock = { [`${key}.by`]: ["clock"] };
  const forSun = { [`${key}.by`]: EVENTS };
  return [
    { key: `${key}.by`, label, kind: "choice", choices: by },
    { key: `${key}.clock`, label: "Time", type: "time", default: "", idle: forSun, help },
    { key: `${key}.minutes`, label: "Offset", kind: "choice", choices: minutes, idle: forClock },
  ];
}

function dayButtons(draft) {
  const buttons = DAYS.map((day) => {
    const button = h("button", { "aria-pressed": String(draft.days.includes(day)) }, capital(day));
    button.onclick = () => {
      draft.days = DAYS.filter((other) => draft.days.includes(other) !== (other === day));
      button.ariaPressed = draft.days.includes(day);
    };
    return button;
  });
  return h("div", { class: "days", role: "group", "aria-label": "Days" }, buttons);
}

// Opens the rule at `index`, or a new one. `stored(kind)` lists pairs of an id and a name.
export function editRule(form, index, stored) {
  const written = form.values.schedule ?? [];
  const place = index ?? written.length;
  const choices = [
    ...KINDS.flatMap((kind) =>
      stored(kind).map(([id, name]) => choice(`${kind}:${id}`, `${capital(kind)}: ${name}`)),
    ),
    choice("master", "Only set the master"),
    choice("selftest", "Run the self-test"),
  ];
  const draft = draftOf(form.rules[place] ?? NEW_RULE, choices[0].value);
  const before = keysOf(draft);
  const errors = new Map();
  const dates = form.fields.schedule.find((field) => field.key === "dates");
  const master = { key: "master", label: "Master", unit: "%", default: "not changed" };
  // Each form shows the errors of its own keys. The first also has those of the whole rule.
  const forms = [
    [{ key: "does", label: "What it does", kind: "choice", choices }],
    [master],
    timeFields(draft, "at", "At"),
    timeFields(draft, "from", "From"),
    timeFields(draft, "to", "To", "It may be past midnight."),
    [{ ...dates, label: "Only on some dates" }],
  ].map((fields) => {
    const own = new Map();
    const owns = (key) => key.split(".")[0] === fields[0].key.split(".")[0];
    return { own, owns, ...formOf({ entry: draft, fields, errors: own, onEdit: showWhatApplies }) };
  });
  const [does, level, at, from, to, season] = forms.map(({ element }) => element);
  const daysError = h("p", { class: "error" });
  const locate = h("button", {}, "Set the location");
  locate.onclick = async () => {
    await editLocation(form);
    errors.clear();
    refresh();
    showWhatApplies();
  };

  function showWhatApplies() {
    at.hidden = draft.does !== "selftest";
    for (const element of [level, from, to]) element.hidden = !at.hidden;
    const times = at.hidden ? [draft.from, draft.to] : [draft.at];
    const isLocated = Boolean(form.values.location?.latitude);
    locate.hidden = times.every(({ by }) => by === "clock") || isLocated;
  }

  function refresh() {
    setText(daysError, errors.has("days") ? "Choose at least one day." : "");
    errors.delete("days");
    for (const { own } of forms) own.clear();
    for (const [key, text] of errors) {
      const { own } = forms.find(({ owns }) => owns(key)) ?? forms[0];
      own.set(draft[key]?.by ? `${key}.by` : key, text);
    }
    for (const each of forms) each.refresh();
  }

  // What the owner has not changed stays as the file has it, such as "8pm" or "mon-fri".
  function changed() {
    const after = keysOf(draft);
    const rule = { ...written[place] };
    for (const key of Object.keys({ ...after, ...before }))
      if (index === undefined || !isSame(before[key], after[key])) rule[key] = after[key];
    return { schedule: written.toSpliced(place, 1, rule) };
  }

  showWhatApplies();
  for (const element of [at, from, to]) element.classList.add("time");
  const rest = written.toSpliced(place, 1);
  return editInDialog(form, {
    title: index === undefined ? "New rule" : `Rule ${index + 1}`,
    path: ["schedule", place],
    parts: [does, at, from, to, locate, dayButtons(draft), daysError, level, season],
    errors,
    refresh,
    changed,
    removed: index === undefined ? undefined : () => ({ schedule: rest[0] && rest }),
  });
}
