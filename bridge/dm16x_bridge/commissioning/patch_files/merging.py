"""Merges a patch into a configuration file, changing only what the patch changes."""

import difflib
from typing import Any, NamedTuple

from dm16x_bridge import encoding
from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.entries import Entry
from dm16x_bridge.commissioning.patch_files.importing import import_patch
from dm16x_bridge.commissioning.patch_files.patch_sheet import read_sheet, write_sheet
from dm16x_bridge.config import edit
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.light import Light

_MODE_KEYS = "mode", "master", "group"
_WIRING_KEYS = "output", "outputs", "order"


class MergedFile(NamedTuple):
    """Holds the new content of the configuration file, and a diff against the old."""

    content: bytes
    difference: str


def merge(
    patch: bytes, context: ImportContext, chain: str | None, raw: bytes, file: str
) -> MergedFile:
    """Merges a patch into `raw`, the content of the configuration file named `file`.

    A light is found by its id or its name. Lights that the patch lacks stay.
    """
    tree: dict[str, Any] = edit.read_tree(raw, file)
    known = parse_config(raw, file).lights if tree.get("lights") else {}
    written = dict(zip(known, tree.get("lights") or [], strict=True))
    entries = import_patch(patch, context, chain, known)
    for entry in entries:
        if light := known.get(entry["id"]):
            entry = _changed(written[light.id], light, entry)
        written[entry["id"]] = entry
    if kept_count := len(known.keys() - {entry["id"] for entry in entries}):
        context.notes.append(f"{kept_count} of the file's lights are not in the patch. They stay.")
    content = edit.rewritten(raw, tree | {"lights": list(written.values())})
    before, after = (encoding.decode(version)[0].splitlines() for version in (raw, content))
    difference = "\n".join(difflib.unified_diff(before, after, file, file, lineterm=""))
    try:
        warnings = parse_config(content, file).warnings
    except ConfigError as error:
        raise RefusedError(
            f"{difference}\n\nNothing was changed, since the file would then be wrong:\n{error}"
        ) from None
    context.notes += [warning.at(file, "warning: ") for warning in warnings]
    return MergedFile(content, difference)


def _changed(written: Entry, light: Light, entry: Entry) -> Entry:
    """Returns a light's entry in the file, with only those keys changed that the patch changes."""
    # Exporting and importing the light spells out its defaults, in the same form as `entry`.
    (current,), _ = read_sheet(write_sheet([light]), "", None)
    changes = _differing(entry, current)
    changes.pop("dmx", None)
    if changes.keys() & {"output", "outputs"}:
        written = {key: value for key, value in written.items() if key not in _WIRING_KEYS}
    if dmx_changes := _dmx_changes(entry.get("dmx", {}), current.get("dmx", {})):
        changes["dmx"] = (written.get("dmx") or {}) | dmx_changes
    return written | changes


def _dmx_changes(new: Entry, current: Entry) -> Entry:
    """Returns the keys of `dmx` that change. A value of None removes its key."""
    changes = _differing(new, current)
    states_a_mode = "bits" in new or any(key in new for key in _MODE_KEYS)
    if states_a_mode:
        changes |= {key: None for key in _MODE_KEYS if key in current and key not in new}
    return changes


def _differing(new: Entry, current: Entry) -> Entry:
    return {key: value for key, value in new.items() if value != current.get(key)}
