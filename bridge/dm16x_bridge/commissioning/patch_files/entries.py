"""Turns one fixture into an entry of `lights`. A wrong one raises ValueError with the cause."""

import re
from collections.abc import Mapping
from typing import Any

from dm16x_bridge.commissioning.patch_files.addresses import (
    DASHED,
    read_address,
    split_range,
    whole_number,
)
from dm16x_bridge.commissioning.patch_files.fixture_types import Facts, read_words
from dm16x_bridge.lights.light import EMITTERS, Dmx, Light
from dm16x_bridge.text import quoted

Entry = dict[str, Any]
_NAMES = {"count": "pixel count", "bits": "resolution", "split": "slots per universe"}
_UNITS = {
    "count": "px|pixels?|leds?|nodes?|ch",
    "footprint": "ch|chans?|channels?|slots?",
    "bits": "bits?",
    "split": "ch|slots?",
}


def entry_of(cells: Mapping[str, str], facts: Facts) -> Entry:
    """It holds only what the fixture states, and no id."""
    said = _agreed([*facts, *_facts_in_columns(cells)])
    entry: Entry = {key: cells[key] for key in ("name", "chain") if key in cells}
    if "type" in said:
        entry["type"] = said["type"]
    if outputs := [whole_number(word, "output") for word in cells.get("output", "").split()]:
        entry |= {"outputs": outputs} if len(outputs) > 1 else {"output": outputs[0]}
    if said.get("bits", "8") not in ("8", "16"):
        raise ValueError(f"the resolution must be 8 or 16 bits, not {quoted(said['bits'])}.")
    if count := _count(said):
        entry["count"] = count
    if "width" in said:
        entry["grid"] = {"width": int(said["width"])}
        entry["grid"] |= {key: True for key in ("serpentine", "mirror") if key in said}
        entry["grid"] |= {"rotate": int(said["rotate"])} if "rotate" in said else {}
    if "address" in cells:
        entry["dmx"] = _dmx(cells, said)
    if "curve" in cells:
        gamma = re.fullmatch(r"[0-9]+([.,][0-9]+)?", cells["curve"])
        entry["curve"] = float(gamma[0].replace(",", ".")) if gamma else cells["curve"].lower()
    if "control" in cells:
        entry["control"] = cells["control"].lower()
    return entry


def number_in(key: str, text: str) -> int:
    """Read the number in a cell of the column `key`. It may have a unit, as in "48 ch"."""
    if key == "footprint" and (span := DASHED.fullmatch(text)) and int(span[1]) <= int(span[2]):
        return int(span[2]) - int(span[1]) + 1
    if key in _UNITS:
        text = re.sub(rf"(?i)[ -]?({_UNITS[key]})$", "", text)
    return whole_number(text, _NAMES.get(key, key))


def as_light(entry: Entry) -> Light:
    """Enough of a light to tell its slots."""
    kind = entry.get("type", "dimmer")
    outputs = range(len(EMITTERS[kind]) * entry.get("count", 1))
    return Light(entry["id"], "", "", kind, outputs, Dmx(**entry["dmx"]))


def _facts_in_columns(cells: Mapping[str, str]) -> list[tuple[str, str]]:
    facts = []
    for key in ("count", "footprint", "bits", "split"):
        if key in cells:
            number = number_in(key, cells[key])
            facts += [(key, str(number))] if number or key != "footprint" else []
    if slots := split_range(cells.get("address", ""))[1]:
        facts.append(("footprint", str(slots)))
    if "grid" in cells:
        if "width" not in dict(grid := read_words(f"grid {cells['grid']}") or ()):
            raise ValueError(f'a grid is written as "8 serpentine", not {quoted(cells["grid"])}.')
        facts += grid
    return facts


def _agreed(facts: list[tuple[str, str]]) -> dict[str, str]:
    said: dict[str, str] = {}
    for key, value in facts:
        value = str(int(value)) if value.isdecimal() else value
        if said.setdefault(key, value) != value:
            raise ValueError(f"the {_NAMES.get(key, key)} is given as {said[key]} and as {value}.")
    return said


def _count(said: Mapping[str, str]) -> int | None:
    """The number of pixels that is stated, or that follows from the footprint."""
    count, group = int(said.get("count", 0)), max(int(said.get("group", 1)), 1)
    if "count" in said and not count:
        raise ValueError("the pixel count must be at least 1.")
    if "footprint" not in said:
        return count or None
    kind, bits, footprint = (
        said.get("type", "dimmer"),
        said.get("bits", "8"),
        int(said["footprint"]),
    )
    width = int(bits) // 8
    lead, size = width * ("master" in said), width * len(EMITTERS[kind])
    cells = 1 if "mode" in said else -(-count // group) or max((footprint - lead) // size, 1)
    if footprint != lead + cells * size:
        what = f"{cells} × {kind} at {bits} bits" + " with a master" * bool(lead)
        raise ValueError(f"the footprint is {footprint}, but {what} takes {lead + cells * size}.")
    return count or (None if "mode" in said else cells * group)


def _dmx(cells: Mapping[str, str], said: Mapping[str, str]) -> Entry:
    universe, address = read_address(split_range(cells["address"])[0], cells.get("universe"))
    dmx: Entry = {"universe": universe, "address": address}
    for key, name in (("bits", "bits"), ("group", "group"), ("split", "slots_per_universe")):
        dmx |= {name: int(said[key])} if key in said else {}
    dmx |= {"mode": "single"} if "mode" in said else {}
    return dmx | ({"master": True} if "master" in said else {})
