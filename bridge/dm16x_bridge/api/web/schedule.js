// Builds the Schedule tab: what happens next, the week, the rules, the playlists and the location.

import { ask } from "./api.js";
import { card, row } from "./card-parts.js";
import { count, fill, h, setText } from "./dom.js";
import { saveValues } from "./edit-dialog.js";
import { isTrue } from "./form-values.js";
import { editLocation } from "./location-editor.js";
import { editPlaylist } from "./playlist-editor.js";
import { editRule } from "./rule-editor.js";
import { actionText, dayText, whenText } from "./schedule-text.js";
import { weekPicture } from "./week-picture.js";

const SLOW_DISK_S = 60;
const WEEK_MS = 60_000;
const NO_CLOCK =
  "⚠ This machine's clock has not been set, so the schedule may go by a wrong time. " +
  "Connect it to a network with a time server, or fit a real-time clock.";
const dim = (text) => h("p", { class: "dim" }, text);
const button = (text, label, onclick, disabled = false) =>
  h("button", { onclick, disabled, "aria-label": label }, text);
const titled = (title, action, ...parts) =>
  h("div", { class: "card" }, row(h("h2", { class: "grow" }, title), action), ...parts);

function statusCard(nameOf) {
  const put = (body) => ask("PUT", "schedule", body, SLOW_DISK_S);
  const toggle = h("button", { role: "switch", "aria-label": "Schedule" });
  const clock = h("p", { class: "notice bad" });
  const now = h("p");
  const next = h("p");
  const held = h(
    "div",
    { class: "row" },
    h("p", { class: "info" }, "A command holds until the schedule next starts or stops something."),
    h("button", { class: "primary", onclick: () => put({ resume: true }) }, "Back to the schedule"),
  );
  const element = titled("Schedule", toggle, clock, now, next, held);

  function update({ schedule }) {
    element.hidden = !schedule;
    if (!schedule) return;
    const { enabled, next: event } = schedule;
    toggle.ariaChecked = enabled;
    toggle.className = enabled ? "primary" : "";
    toggle.onclick = () => put({ enabled: !enabled });
    setText(toggle, enabled ? "On" : "Off");
    setText(clock, schedule.clock_is_set ? "" : NO_CLOCK);
    const asked = actionText(schedule.now ?? {}, nameOf) || "No rule holds";
    setText(now, enabled ? `Now: ${asked}.` : "The schedule is off, so its rules do nothing.");
    const when = event && `${dayText(event.at)} at ${event.at.slice(11, 16)}`;
    setText(next, event ? `Next: ${event.text}, ${when}.` : "Nothing changes in the coming year.");
    next.hidden = !enabled;
    held.hidden = !(enabled && schedule.held);
  }
  return { element, update };
}

export function scheduleView(section) {
  let frame;
  let form; // The bridge's answer to GET config/form.
  let week;
  let loadedAt = 0;
  let loads = 0;

  // Lists what can be played of one kind, as pairs of an id and a name.
  function stored(kind) {
    const entries = kind === "playlist" && form ? form.values.playlists : frame[`${kind}s`];
    return Object.entries(entries ?? {}).map(([id, { name }]) => [id, name ?? id]);
  }
  const nameOf = (kind, id) => new Map(stored(kind)).get(id) ?? `${id} (not stored)`;

  // Makes a handler that changes the file, from a copy of `form`. No other can start meanwhile.
  const editing = (change) => async (event) => {
    const pressed = event.currentTarget;
    editable.inert = true;
    try {
      await change({ ...form }).finally(load);
    } finally {
      editable.inert = false;
      // The list may have been drawn anew, so the focus goes to the button of the same name.
      const isSame = (other) => other.outerHTML === pressed.outerHTML;
      [...editable.querySelectorAll("button")].find(isSame)?.focus({ preventScroll: true });
    }
  };
  const openRule = (index) => editing((copy) => editRule(copy, index, stored));
  const openPlaylist = (id) => editing((copy) => editPlaylist(copy, id, stored, nameOf));

  const status = statusCard(nameOf);
  const unreadable = h("p", { class: "notice bad" });
  const picture = h("div", { class: "stack" });
  const weekCard = card("The coming week", picture);
  const rules = h("div", { class: "stack" });
  const playlists = h("div", { class: "stack" });
  const place = dim("");
  const editable = h(
    "div",
    { class: "stack", hidden: true },
    titled("Rules", h("button", { onclick: openRule() }, "Add a rule"), rules),
    titled("Playlists", h("button", { onclick: openPlaylist() }, "Add a playlist"), playlists),
    titled("Location", button("Edit", "Edit the location", editing(editLocation)), place),
  );
  section.append(status.element, weekCard, unreadable, editable);

  function ruleRow(rule, index) {
    const name = `rule ${index + 1}`;
    const moveTo = (other) =>
      editing((copy) => {
        const { schedule } = copy.values;
        const swapped = schedule.with(index, schedule[other]).with(other, schedule[index]);
        return saveValues(copy, { schedule: swapped });
      });
    const title = h("h3", {}, `${index + 1}. ${actionText(rule, nameOf)}`);
    return h(
      "div",
      { class: "row listed" },
      h("div", { class: "grow" }, title, dim(whenText(rule))),
      button("↑", `Move ${name} up`, moveTo(index - 1), index === 0),
      button("↓", `Move ${name} down`, moveTo(index + 1), index === form.rules.length - 1),
      button("Edit", `Edit ${name}`, openRule(index)),
    );
  }

  function playlistRow([id, { name = id, items, shuffle }]) {
    const play = () => ask("PUT", "player", { playlist: id, loop: true }, SLOW_DISK_S);
    const facts = [count(items.length, "item"), isTrue(shuffle) && "shuffled", `id: ${id}`];
    return h(
      "div",
      { class: "row listed" },
      h("div", { class: "grow" }, h("h3", {}, name), dim(facts.filter(Boolean).join(" · "))),
      button("▶ Play", `Play ${name}`, play),
      button("Edit", `Edit ${name}`, openPlaylist(id)),
    );
  }

  function draw() {
    status.update(frame);
    editable.hidden = !form;
    weekCard.hidden = !form?.rules.length;
    if (!form) return;
    const key = [form.revision, stored("show"), stored("scene")];
    fill(picture, [key, week], () => weekPicture(week, nameOf));
    fill(rules, key, () => [
      dim(
        form.rules.length
          ? "Where rules overlap, the lower one wins. The master is decided apart."
          : "None yet. A rule plays something, or dims the lights, at the times that you choose.",
      ),
      ...form.rules.map(ruleRow),
    ]);
    const lists = Object.entries(form.values.playlists ?? {});
    fill(playlists, key, () =>
      lists.length ? lists.map(playlistRow) : [dim("None yet. One holds shows and scenes.")],
    );
    const { latitude, longitude } = form.values.location ?? {};
    const where = latitude ? `${latitude}, ${longitude}` : "Sunrise and sunset need the place";
    setText(place, `${where}. The time zone is ${week.time_zone}.`);
  }

  async function load() {
    const number = ++loads;
    loadedAt = performance.now();
    const answers = await Promise.all([
      ask("GET", "config/form", undefined, SLOW_DISK_S).catch((error) => {
        if (!error.errors) throw error;
      }),
      ask("GET", "schedule/week"),
    ]);
    if (number !== loads) return; // A later answer is on its way.
    [form, week] = answers;
    setText(unreadable, form ? "" : "The file has a mistake. Correct it on the Config tab.");
    draw();
  }

  addEventListener("focus", () => section.checkVisibility() && load());
  return {
    enter: load,
    update(next) {
      const before = frame;
      frame = next;
      draw();
      const hasChanged = (key) => frame[key] !== before[key];
      if (before && ["schedule", "playlists"].some(hasChanged)) load();
    },
    animate: async () => performance.now() - loadedAt > WEEK_MS && load(),
  };
}
