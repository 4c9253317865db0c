"""Merges a patch into a configuration file, changing only what the patch changes."""

import difflib
from dataclasses import replace
from typing import Any, NamedTuple

from dm16x_bridge import encoding
from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.entries import Entry
from dm16x_bridge.commissioning.patch_files.importing import import_patch
from dm16x_bridge.commissioning.patch_files.patch_sheet import read_sheet, write_sheet
from dm16x_bridge.commissioning.patch_files.placing import Demand, place
from dm16x_bridge.config import edit
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.patch import WHITES
from dm16x_bridge.config.pinning import implied_entry, outputs_of, pinned, resized
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.text import quoted

_MODE_KEYS = "mode", "master", "group"
_OUTPUT_KEYS = "output", "outputs", "order"


class MergedFile(NamedTuple):
    """Holds the new content of the configuration file, and a diff against the old."""

    content: bytes
    difference: str


def merge(
    patch: bytes, context: ImportContext, chain: str | None, raw: bytes, file: str
) -> MergedFile:
    """Merges a patch into `raw`, the content of the configuration file named `file`.

    A light is found by its id or its name. Every light stays on its LEDs, unless the patch gives
    it other outputs.
    """
    tree: dict[str, Any] = edit.read_tree(raw, file)
    config = parse_config(raw, file, may_be_empty=True)
    entries = import_patch(patch, context, chain, config.lights)
    if tree.get("lights"):
        written = dict(zip(config.lights, tree["lights"], strict=True))
    else:
        written = _implied_lights_that_stay(config, entries, chain, context.notes)
    if kept_count := len(written.keys() - {entry["id"] for entry in entries}):
        context.notes.append(f"{kept_count} of the file's lights are not in the patch. They stay.")
    demands = {key: _unchanged(entry, config.lights[key]) for key, entry in written.items()}
    for entry in entries:
        if entry["id"] in written:
            light = config.lights[entry["id"]]
            demands[light.id] = _changed(written[light.id], light, entry, context.notes)
        else:
            demands[entry["id"]] = _new(entry)
    lights = _wired(list(demands.values()), config, context.notes)
    content = edit.rewritten(raw, tree | {"lights": lights})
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


def _implied_lights_that_stay(
    config: Config, entries: list[Entry], chain: str | None, notes: list[str]
) -> dict[str, Entry]:
    """Writes out the dimmers of a file with no lights, but for those that the patch replaces."""
    replaced = set()
    for entry in entries:
        own_chain = entry["id"] if entry["id"] in config.chains else None
        if own_chain and (chain or len(config.chains) > 1):
            entry.setdefault("chain", chain or own_chain)
        meant = entry.get("chain", next(iter(config.chains), None))
        if meant != own_chain or entry.get("type", "dimmer") != "dimmer":
            replaced |= {meant, own_chain}
    notes += [
        f"The patch replaces {quoted(light.name)}, a dimmer over the whole chain."
        for light in config.lights.values()
        if light.chain in replaced
    ]
    return {
        key: implied_entry(light) for key, light in config.lights.items() if key not in replaced
    }


def _wired(demands: list[Demand], config: Config, notes: list[str]) -> list[Entry]:
    """Returns the entries with their outputs, or as they are if the file's check has to object."""
    for demand in demands:
        if demand.chain is None and len(config.chains) == 1:
            demand.chain = next(iter(config.chains))
        needs_a_chain = demand.chain is not None or demand.outputs or not config.chains
        if not demand.count or (needs_a_chain and demand.chain not in config.chains):
            return [demand.entry for demand in demands]
    return pinned(place(demands, config.chains, notes))


def _unchanged(written: Entry, light: Light) -> Demand:
    return Demand(written, light.chain, light.type, light.count, light)


def _new(entry: Entry) -> Demand:
    demand = Demand(entry, entry.get("chain"), entry.get("type", "dimmer"), entry.get("count", 1))
    return _on_its_outputs(demand) if entry.keys() & {"output", "outputs"} else demand


def _on_its_outputs(demand: Demand) -> Demand:
    """Gives a light the outputs that its entry states. If they make no pixels, its count is 0."""
    outputs = outputs_of(demand.entry) or []
    return replace(demand, count=len(outputs) // demand.size, before=None, outputs=outputs)


def _changed(written: Entry, light: Light, entry: Entry, notes: list[str]) -> Demand:
    """Changes only those keys of a light's entry in the file that the patch changes."""
    # Exporting and importing the light spells out its defaults, in the same form as `entry`.
    (current,), _ = read_sheet(write_sheet([light]), "", None)
    changes = _differing(entry, current)
    changes.pop("dmx", None)
    kind = entry.get("type", light.type)
    size = len(EMITTERS[kind])
    listed_pixels = len(changes.get("outputs", ())) // size
    count = entry.get("count", listed_pixels if listed_pixels > 1 else light.count)
    written = resized(written, light, replace(light, type=kind, outputs=range(count * size)))
    if kind != light.type:
        written = _without_foreign_colors(written, light, kind, notes)
    if dmx_changes := _dmx_changes(entry.get("dmx", {}), current.get("dmx", {})):
        changes["dmx"] = (written.get("dmx") or {}) | dmx_changes
    demand = Demand(written | changes, entry.get("chain", light.chain), kind, count, light)
    moving_keys = (entry if "chain" in changes else changes).keys() & {"output", "outputs"}
    if not moving_keys:
        return demand
    for key in _OUTPUT_KEYS:
        if key not in moving_keys:
            demand.entry.pop(key, None)
    demand.entry |= {key: entry[key] for key in moving_keys}
    if len(outputs_of(demand.entry) or ()) != count * size:
        demand.entry["count"] = count
    return _on_its_outputs(demand)


def _without_foreign_colors(written: Entry, light: Light, kind: str, notes: list[str]) -> Entry:
    """Takes out the settings for colours that a light's new type lacks, and says so."""
    written = dict(written)
    about = f"As {kind}, light {quoted(light.id)}"
    if set(written.get("kelvin", ())) - WHITES.get(kind, set()):
        del written["kelvin"]
        notes.append(f'{about} loses its "kelvin".')
    if light.white_balance and isinstance(written["white_balance"], list):
        written["white_balance"] = min(light.white_balance)  # No LED gets more current than it had.
        notes.append(f'{about} keeps only the lowest share of its "white_balance".')
    return written


def _dmx_changes(new: Entry, current: Entry) -> Entry:
    """Returns the keys of `dmx` that change. A value of None removes its key."""
    changes = _differing(new, current)
    states_a_mode = "bits" in new or any(key in new for key in _MODE_KEYS)
    if states_a_mode:
        changes |= {key: None for key in _MODE_KEYS if key in current and key not in new}
    return changes


def _differing(new: Entry, current: Entry) -> Entry:
    return {key: value for key, value in new.items() if value != current.get(key)}
