// Draws the fields that the bridge describes, for one chain, one light or the bridge itself.

import { h, select, setText } from "./dom.js";
import {
  foreignFields,
  isSectionOn,
  isTrue,
  meets,
  setValue,
  spelledOut,
  valueAt,
  wordOf,
} from "./form-values.js";

let lastId = 0;

// Builds a form. `entry` holds the values, `errors` maps a key to the text of its error, and
// `onEdit(key)` is called after each change. For a key, `overrides` may replace `read`, `write`,
// `choices` or `turnOn`, or set `titled` or `omit`. A `write` that refuses a value returns why.
export function formOf({ entry, fields, onEdit, errors, overrides = {} }) {
  const refreshers = [];
  const places = new Map(); // Where the error of each key shows.
  const otherErrors = h("p", { class: "error", tabindex: -1 });
  const dropped = h("p", { class: "notice info" });
  let refused; // The key and the reason, if the last change was refused.

  function edited(key, refusal) {
    refused = refusal && { key, text: refusal };
    errors.delete(key);
    onEdit(key);
    refresh();
  }

  // Puts an input under its label, with its error and its help below.
  function labelled(field, input) {
    input.id = `field-${++lastId}`;
    const isTick = input.type === "checkbox";
    const label = h("label", { for: input.id, class: isTick && "row" }, field.label);
    const error = h("p", { class: "error", id: `${input.id}-error` });
    const help = h("p", { class: "dim", id: `${input.id}-help` }, field.help);
    input.setAttribute("aria-describedby", `${error.id} ${help.id}`);
    places.set(field.key, { input, error });
    if (isTick) label.prepend(input);
    const unit = field.unit && h("span", { class: "unit", "aria-hidden": "true" }, field.unit);
    const box = !isTick && h("div", { class: "control" }, input, unit);
    // A value such as "8 MHz" or "2k2" already includes a unit.
    const showUnit = () => (unit.hidden = !/^[\d\s.,-]*$/.test(input.value || input.placeholder));
    if (unit) refreshers.push(showUnit);
    return h("div", { class: isTick ? "setting tick" : "setting" }, label, box, error, help);
  }

  // Returns the functions that read and write a field's value, and list its choices.
  function accessors(field, section) {
    return {
      read: () => valueAt(spelledOut(entry, section), field.key),
      write(value) {
        Object.assign(entry, spelledOut(entry, section));
        setValue(entry, field.key, value);
      },
      choices: () => field.choices.filter((choice) => meets(entry, choice.only)),
      ...overrides[field.key],
    };
  }

  function textInput(field, { read, write }) {
    const { type = "text", default: placeholder } = field;
    const input = h("input", { type, placeholder, autocapitalize: "off" });
    input.oninput = () => {
      const text = input.value.trim();
      const isSeveral = field.kind === "list" && text.includes(",");
      const items = text.split(/\s*,\s*/).filter(Boolean);
      edited(field.key, write(isSeveral ? items : text || undefined));
    };
    refreshers.push(() => {
      const isBeingTyped = document.activeElement === input || refused?.key === field.key;
      if (!isBeingTyped) input.value = [read() ?? ""].flat().join(", ");
    });
    return input;
  }

  function choiceInput(field, { read, write, choices }) {
    const input = select([]);
    input.onchange = () => edited(field.key, write(input.value || undefined));
    refreshers.push(() => {
      const value = read() ?? field.default;
      const options = choices();
      const current =
        options.find((option) => option.value === value) ??
        options.find((option) => option.value === wordOf(value));
      const unlisted = current ? [] : [{ value, label: value || "Not chosen" }];
      input.replaceChildren(
        ...[...unlisted, ...options].map((option) =>
          h("option", { value: option.value }, option.label),
        ),
      );
      input.value = current?.value ?? value;
    });
    return input;
  }

  function flagInput(field, { read, write }) {
    const input = h("input", { type: "checkbox" });
    input.onchange = () => {
      write(String(input.checked));
      edited(field.key);
    };
    refreshers.push(() => {
      const usual = field.default_if ? meets(entry, field.default_if) : field.default;
      input.checked = read() === undefined ? usual : isTrue(read());
    });
    return input;
  }

  function valueField(field, section) {
    const hasChoices = field.kind === "choice" || overrides[field.key]?.choices;
    let makeInput = textInput;
    if (hasChoices) makeInput = choiceInput;
    else if (field.kind === "flag") makeInput = flagInput;
    return labelled(field, makeInput(field, accessors(field, section)));
  }

  // Builds a section that can be turned off. Turned on again, it has the values that it had.
  function optionalSection(field) {
    const tick = h("input", { type: "checkbox" });
    const inner = group(field.fields, field, `More ${field.label} settings`);
    let valuesWhileOff;
    tick.onchange = () => {
      if (tick.checked) {
        const fresh = overrides[field.key]?.turnOn() ?? (field.default ? "true" : {});
        setValue(entry, field.key, valuesWhileOff ?? fresh);
      } else {
        valuesWhileOff = valueAt(entry, field.key);
        setValue(entry, field.key, field.default ? "false" : undefined);
        for (const { key } of field.fields) errors.delete(key);
      }
      edited(field.key);
    };
    refreshers.push(() => {
      tick.checked = isSectionOn(entry, field);
      inner.hidden = !tick.checked;
    });
    const attributes = { class: "part", role: "group", "aria-label": `${field.label} settings` };
    return h("div", attributes, labelled(field, tick), inner);
  }

  function titledSection(field) {
    const attributes = { class: "part", role: "group", "aria-label": field.label };
    return h("div", attributes, h("h3", {}, field.label), group(field.fields, field));
  }

  const sectionOf = (field) => (field.optional ? optionalSection(field) : titledSection(field));
  const isInline = (field) =>
    field.kind === "section" && !field.optional && !overrides[field.key]?.titled;

  // Hides a field's element while the entry's chip, bus or type has no use for it.
  function shownWhereItApplies(field, element) {
    refreshers.push(() => {
      const isIdle = Boolean(field.idle) && meets(entry, field.idle);
      element.hidden = isIdle || !meets(entry, field.only);
    });
    return element;
  }

  // Lays fields out: first the plain ones, then the sections, and last the advanced ones, folded.
  function group(allFields, section, moreTitle) {
    const listed = allFields
      .flatMap((field) => (isInline(field) ? field.fields : [field]))
      .filter((field) => field.kind !== "hidden" && !overrides[field.key]?.omit);
    const draw = (some) => {
      const plain = some.filter((field) => field.kind !== "section");
      const sections = some.filter((field) => field.kind === "section");
      const cells = plain.map((field) => shownWhereItApplies(field, valueField(field, section)));
      return [
        cells.length > 0 && h("div", { class: "settings" }, cells),
        ...sections.map((field) => shownWhereItApplies(field, sectionOf(field))),
      ];
    };
    const advanced = listed.filter((field) => field.advanced);
    const more =
      advanced.length > 0 &&
      h(
        "details",
        { class: "more" },
        h("summary", {}, moreTitle),
        h("div", { class: "stack" }, draw(advanced)),
      );
    return h("div", { class: "stack" }, draw(listed.filter((field) => !field.advanced)), more);
  }

  // Shows each error at its field or, if that is hidden, at the top of the form.
  function showErrors() {
    const unplaced = new Map(errors);
    if (refused) unplaced.set(refused.key, refused.text);
    for (const [key, { input, error }] of places) {
      const hiddenPart = input.closest("[hidden]");
      const text = hiddenPart && element.contains(hiddenPart) ? undefined : unplaced.get(key);
      setText(error, text ?? "");
      input.ariaInvalid = text ? "true" : null;
      if (!text) continue;
      unplaced.delete(key);
      for (const fold of element.querySelectorAll("details")) fold.open ||= fold.contains(input);
    }
    setText(otherErrors, [...unplaced.values()].join(" "));
    otherErrors.ariaInvalid = unplaced.size ? "true" : null;
  }

  function refresh() {
    for (const refreshOne of refreshers) refreshOne();
    const labels = foreignFields(entry, fields).map((field) => field.label);
    setText(
      dropped,
      labels.length ? `Saving removes what no longer applies: ${labels.join(", ")}.` : "",
    );
    showErrors();
  }

  const element = h(
    "div",
    { class: "stack" },
    otherErrors,
    group(fields, {}, "More settings"),
    dropped,
  );
  refresh();
  return {
    element,
    refresh,
    refusalAt: (key) => (refused?.key === key ? refused.text : undefined),
  };
}
