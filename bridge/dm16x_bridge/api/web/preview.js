// Fetches the live level of every output, and the patch, which says which light each belongs to.
// The clips of effects and palettes are in preview-tiles.js.

import { ask } from "./api.js";

let patch;
let patchedFor;

// Returns each chain's levels and the patch. The bridge sends the chains in the order of their ids.
export async function preview(frame) {
  if (patchedFor !== frame.patch) {
    patch = (await ask("GET", "patch")).lights;
    patchedFor = frame.patch;
  }
  const all = await ask("GET", "preview");
  const levels = new Map();
  let start = 0;
  for (const id of Object.keys(frame.chains).sort()) {
    const end = start + frame.chains[id].outputs;
    levels.set(id, all.subarray(start, end));
    start = end;
  }
  return { levels, patch };
}
