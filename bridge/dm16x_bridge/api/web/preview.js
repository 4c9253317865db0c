// What the outputs show right now, and which light has each.

import { ask } from "./api.js";

let patch, patchedFor;

export async function preview(frame) {
  if (patchedFor !== frame.patch) {
    patch = (await ask("GET", "patch")).lights;
    patchedFor = frame.patch;
  }
  const all = await ask("GET", "preview");
  const levels = new Map();
  let start = 0;
  for (const id of Object.keys(frame.chains).sort()) {
    levels.set(id, all.subarray(start, (start += frame.chains[id].outputs)));
  }
  return { levels, patch };
}
