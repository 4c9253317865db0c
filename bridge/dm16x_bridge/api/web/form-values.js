// Reads and writes the file's values by keys such as "dmx.address". Every value is text.

const isMap = (value) => value?.constructor === Object;

// The file takes "DM634" for "dm634", and "Yes" for "true".
export const wordOf = (value) =>
  String(value ?? "")
    .normalize("NFKC")
    .trim()
    .toLowerCase();
export const isTrue = (value) => ["true", "yes", "on"].includes(wordOf(value));

// The file also takes "1_000" and "0x10". Anything that is no count gives the fallback.
export function countOf(value, fallback) {
  const number = Number(wordOf(value).replaceAll("_", ""));
  return Number.isInteger(number) && number > 0 ? number : fallback;
}

export const valueAt = (entry, key) =>
  key.split(".").reduce((part, step) => (isMap(part) ? part[step] : undefined), entry);

// An undefined value removes the key. The section around it stays, since it may mean "on".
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

// A condition such as {chip: ["dm163", "dm164"]} comes from the bridge, with the fields.
export const meets = (entry, condition = {}) =>
  Object.entries(condition).every(([key, words]) => words.includes(wordOf(valueAt(entry, key))));

// The fields that have a value, though the entry's chip or type has no such thing.
export function foreignFields(entry, fields) {
  return fields.flatMap((field) => {
    if (valueAt(entry, field.key) === undefined) return [];
    return meets(entry, field.only) ? foreignFields(entry, field.fields ?? []) : [field];
  });
}

// A copy of the entry without them. The entry keeps them, in case the chip is changed back.
export function withoutForeignValues(entry, fields) {
  const copy = structuredClone(entry);
  for (const field of foreignFields(entry, fields)) setValue(copy, field.key, undefined);
  return copy;
}
