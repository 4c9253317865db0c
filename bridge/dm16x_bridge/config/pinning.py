"""Writes lights' entries so that each light has exactly the outputs that it is meant to have.

An entry with no `output` follows the light before it. So a change to one entry moves the lights
after it to other LEDs, unless their outputs are then written out.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from dm16x_bridge.config import schema
from dm16x_bridge.config.edit import as_node
from dm16x_bridge.config.patch import LETTERS
from dm16x_bridge.lights.light import EMITTERS, Light

Entry = dict[str, Any]
WIRING_KEYS = ("output", "outputs", "order", "count")


class Placed(NamedTuple):
    """Holds a light's entry, and the outputs that it has to give."""

    entry: Entry
    chain: str
    outputs: Sequence[int]


def pinned(lights: Iterable[Placed]) -> list[Entry]:
    """Returns the entries of all of a file's lights, each with as few changes as it takes."""
    next_output: dict[str, int] = {}
    entries = []
    for entry, chain, outputs in lights:
        entries.append(_giving(entry, list(outputs), next_output.get(chain, 0)))
        next_output[chain] = max(outputs) + 1
    return entries


def outputs_of(entry: Entry, next_output: int = 0) -> list[int] | None:
    """Returns the outputs that an entry gives, or None if its keys contradict each other."""
    light = _wiring(entry)
    letters = LETTERS[light.type]
    order = (light.order or letters).lower()
    if sorted(order) != sorted(letters):
        return None
    if light.outputs and (light.order or light.output is not None):
        return None
    first = next_output if light.output is None else light.output
    pattern = light.outputs or [first + order.index(letter) for letter in letters]
    length = len(letters) * (light.count or max(len(pattern) // len(letters), 1))
    if len(pattern) not in (len(letters), length):
        return None
    stride = max(pattern) - min(pattern) + 1
    return [at + stride * turn for turn in range(length // len(pattern)) for at in pattern]


def wiring_entry(kind: str, outputs: Sequence[int]) -> Entry:
    """Returns the keys of a light's entry that say where its pixels are, as briefly as possible."""
    size = len(EMITTERS[kind])
    first = min(outputs)
    entry: Entry = {"count": len(outputs) // size}
    repeated = [at + start for start in range(0, len(outputs), size) for at in outputs[:size]]
    if list(outputs) != repeated or max(outputs[:size]) != first + size - 1:
        return entry | {"outputs": list(outputs)}
    entry["output"] = first
    if list(outputs[:size]) != sorted(outputs[:size]):
        in_wire_order = sorted(zip(outputs[:size], LETTERS[kind], strict=True))
        entry["order"] = "".join(letter for _, letter in in_wire_order)
    return entry


def implied_entry(light: Light) -> Entry:
    """Returns the entry for one of the dimmers that a file with no lights only implies."""
    assert light.dmx
    about = {"id": light.id, "name": light.name, "chain": light.chain}
    dmx = {"universe": light.dmx.universe, "address": light.dmx.address}
    return about | {"count": light.count, "dmx": dmx}


def pixels_of(outputs: Sequence[int], size: int) -> list[Sequence[int]]:
    return [outputs[at : at + size] for at in range(0, len(outputs), size)]


def resized(entry: Entry, before: Light, after: Light) -> Entry:
    """Returns a light's entry with a grid and groups that fit its new number of pixels."""
    entry = dict(entry)
    if "grid" in entry and before.grid and after.grid:
        width = min(after.grid.width, after.count)
        if width != before.grid.width:
            entry["grid"] = entry["grid"] | {"width": width}
    if before.dmx and before.dmx.group > after.count:
        entry["dmx"] = entry["dmx"] | {"group": after.count}
    return entry


def _giving(entry: Entry, outputs: list[int], next_output: int) -> Entry:
    if outputs_of(entry, next_output) == outputs:
        return entry
    wired = wiring_entry(_wiring(entry).type, outputs)
    first = {"output": min(outputs)}
    count = {"count": wired["count"]}
    for keys in (first, count, first | count):
        if outputs_of(entry | keys, next_output) == outputs:
            return entry | keys
    others = {key: value for key, value in entry.items() if key not in WIRING_KEYS or key in wired}
    return others | wired


def _wiring(entry: Entry) -> schema.Light:
    keys = {key: entry.get(key) for key in ("id", "type", *WIRING_KEYS)}
    return schema.Light.model_validate(as_node(keys))
