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

_MODE = "mode", "master", "group"


class MergedFile(NamedTuple):
    content: bytes
    difference: str


def merge(
    patch: bytes, reading: ImportContext, chain: str | None, raw: bytes, file: str
) -> MergedFile:
    """A light is found by its id or its name. Lights that the patch lacks stay."""
    tree: dict[str, Any] = edit.read_tree(raw, file)
    known = parse_config(raw, file).lights if tree.get("lights") else {}
    written = dict(zip(known, tree.get("lights") or [], strict=True))
    entries = import_patch(patch, reading, chain, known)
    for entry in entries:
        if light := known.get(entry["id"]):
            entry = _changed(written[light.id], light, entry)
        written[entry["id"]] = entry
    if kept := len(known.keys() - {entry["id"] for entry in entries}):
        reading.notes.append(f"{kept} of the file's lights are not in the patch. They stay.")
    content = edit.rewritten(raw, tree | {"lights": list(written.values())})
    before, after = (encoding.decode(own)[0].splitlines() for own in (raw, content))
    difference = "\n".join(difflib.unified_diff(before, after, file, file, lineterm=""))
    try:
        warnings = parse_config(content, file).warnings
    except ConfigError as error:
        raise RefusedError(
            f"{difference}\n\nNothing was changed, since the file would then be wrong:\n{error}"
        ) from None
    reading.notes += [warning.at(file, "warning: ") for warning in warnings]
    return MergedFile(content, difference)


def _changed(written: Entry, light: Light, entry: Entry) -> Entry:
    (now,), _ = read_sheet(write_sheet([light]), "", None)
    changes = {key: own for key, own in entry.items() if own != now.get(key) and key != "dmx"}
    if changes.keys() & {"output", "outputs"}:
        written = {k: own for k, own in written.items() if k not in ("output", "outputs", "order")}
    if dmx := entry.get("dmx"):
        before = now.get("dmx", {})
        names_mode = "bits" in dmx or dmx.keys() & set(_MODE)
        dropped = {key: None for key in _MODE if names_mode and key in before and key not in dmx}
        differing = {key: own for key, own in dmx.items() if own != before.get(key)} | dropped
        if differing:
            changes["dmx"] = (written.get("dmx") or {}) | differing
    return written | changes
