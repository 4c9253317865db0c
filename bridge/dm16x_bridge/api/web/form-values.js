// Reads and writes the file's values by keys such as "dmx.address". Every value is text.

const isMap = (value) => value?.constructor === Object;

// Normalises a value as the bridge does, so that "DM634" is "dm634".
export const wordOf = (value) =>
  String(value ?? "")
    .normalize("NFKC")
    .trim()
    .toLowerCase();
export const isTrue = (value) => ["true", "yes", "on"].includes(wordOf(value));

// Reads a whole number above 0, also as "1_000" or "0x10". Anything else gives the fallback.
export function countOf(value, fallback) {
  const number = Number(wordOf(value).replaceAll("_", ""));
  return Number.isInteger(number) && number > 0 ? number : fallback;
}

export const valueAt = (entry, key) =>
  key.split(".").reduce((part, step) => (isMap(part) ? part[step] : undefined), entry);

// Sets a key, or removes it for undefined. Its section stays, since an empty one may mean "on".
export function setValue(entry, key, value) {
  const steps = key.split(".");
  const last = steps.pop();
  let section = entry;
  for (const step of steps) {
    if (!isMap(section[step])) {
      if (value === undefined) return;
      section[step] = {};
    }
    section = section[step];
  }
  if (value === undefined) delete section[last];
  else section[last] = value;
}

// Whether an optional section, such as DMX control or Art-Net, is turned on.
export function isSectionOn(entry, field) {
  const value = valueAt(entry, field.key);
  if (value === undefined) return field.default;
  return isMap(value) || !["false", "no", "off", "internal"].includes(wordOf(value));
}

// Turns "pwm_clock: 16 MHz" into the section that it stands for, and leaves the entry as it is.
export function spelledOut(entry, section) {
  const value = section.shorthand && valueAt(entry, section.key);
  if (typeof value !== "string" || !value) return entry;
  return { ...entry, [section.key]: { [section.shorthand]: value } };
}

// Whether an entry meets a field's condition, such as {chip: ["dm163", "dm164"]}.
export const meets = (entry, condition = {}) =>
  Object.entries(condition).every(([key, words]) => words.includes(wordOf(valueAt(entry, key))));

// Lists the fields that have a value, though the entry's chip or type has no such setting.
export function foreignFields(entry, fields) {
  return fields.flatMap((field) => {
    if (valueAt(entry, field.key) === undefined) return [];
    return meets(entry, field.only) ? foreignFields(entry, field.fields ?? []) : [field];
  });
}

// Returns a copy without those values. The entry keeps them, in case the chip is changed back.
export function withoutForeignValues(entry, fields) {
  const copy = structuredClone(entry);
  for (const field of foreignFields(entry, fields)) setValue(copy, field.key, undefined);
  return copy;
}
