// Asks the user before a show, a scene or a picture is replaced or deleted.

// Calls `store(replace)` without leave to replace. If the bridge then finds one of that name, it
// asks, and calls it again. Returns the answer, or nothing if the user keeps the older one.
export async function askingToReplace(kind, store) {
  try {
    return await store(false);
  } catch (error) {
    if (!error.replaces) throw error;
    return confirm(`Replace the ${kind} "${error.replaces.name}"?`) ? store(true) : undefined;
  }
}

// Returns whether the user wants an entry deleted, after saying what uses it.
export function mayDelete(kind, { name, used_by: uses }, ...remarks) {
  if (uses) remarks.push(`It will be missing from: ${uses.join(", ")}.`);
  return confirm([`Delete the ${kind} "${name}"?`, ...remarks].join("\n\n"));
}
