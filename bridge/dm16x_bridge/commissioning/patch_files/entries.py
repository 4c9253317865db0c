"""Turns one fixture into an entry of `lights`. A wrong one raises ValueError with the cause."""

import math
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
    """Returns the entry for a row's cells and its type's facts. It has no id and no defaults."""
    stated = _merge_facts([*facts, *_facts_in_columns(cells)])
    entry: Entry = {key: cells[key] for key in ("name", "chain") if key in cells}
    if "type" in stated:
        entry["type"] = stated["type"]
    outputs = [whole_number(word, "output") for word in cells.get("output", "").split()]
    if len(outputs) == 1:
        entry["output"] = outputs[0]
    elif outputs:
        entry["outputs"] = outputs
    if stated.get("bits", "8") not in ("8", "16"):
        raise ValueError(f"the resolution must be 8 or 16 bits, not {quoted(stated['bits'])}.")
    if count := _pixel_count(stated):
        entry["count"] = count
    if "width" in stated:
        entry["grid"] = _grid(stated)
    if "address" in cells:
        entry["dmx"] = _dmx(cells, stated)
    if "curve" in cells:
        gamma = re.fullmatch(r"[0-9]+([.,][0-9]+)?", cells["curve"])
        entry["curve"] = float(gamma[0].replace(",", ".")) if gamma else cells["curve"].lower()
    if "control" in cells:
        entry["control"] = cells["control"].lower()
    return entry


def number_in(key: str, text: str) -> int:
    """Reads the number in a cell of the column `key`. It may have a unit, as in "48 ch"."""
    if key == "footprint" and (span := DASHED.fullmatch(text)) and int(span[1]) <= int(span[2]):
        return int(span[2]) - int(span[1]) + 1
    if key in _UNITS:
        text = re.sub(rf"(?i)[ -]?({_UNITS[key]})$", "", text)
    return whole_number(text, _NAMES.get(key, key))


def output_count(entry: Entry) -> int:
    return len(EMITTERS[entry.get("type", "dimmer")]) * int(entry.get("count", 1))


def as_light(entry: Entry) -> Light:
    """Returns a light that has the entry's DMX slots. Its name and its wiring are placeholders."""
    outputs = range(output_count(entry))
    return Light(entry["id"], "", "", entry.get("type", "dimmer"), outputs, Dmx(**entry["dmx"]))


def _facts_in_columns(cells: Mapping[str, str]) -> list[tuple[str, str]]:
    facts = []
    for key in ("count", "footprint", "bits", "split"):
        if key in cells:
            number = number_in(key, cells[key])
            if number or key != "footprint":  # A footprint of 0 says that it is not known.
                facts.append((key, str(number)))
    if slots := split_range(cells.get("address", ""))[1]:
        facts.append(("footprint", str(slots)))
    if "grid" in cells:
        grid = read_words(f"grid {cells['grid']}") or ()
        if "width" not in dict(grid):
            raise ValueError(f'a grid is written as "8 serpentine", not {quoted(cells["grid"])}.')
        facts += grid
    return facts


def _merge_facts(facts: list[tuple[str, str]]) -> dict[str, str]:
    """Returns the facts by key. Raises ValueError if two of them disagree."""
    stated: dict[str, str] = {}
    for key, value in facts:
        value = str(int(value)) if value.isdecimal() else value
        if stated.setdefault(key, value) != value:
            raise ValueError(
                f"the {_NAMES.get(key, key)} is given as {stated[key]} and as {value}."
            )
    return stated


def _pixel_count(stated: Mapping[str, str]) -> int | None:
    """Returns the number of pixels that is stated, or that follows from the footprint."""
    count = int(stated.get("count", 0))
    if "count" in stated and not count:
        raise ValueError("the pixel count must be at least 1.")
    if "footprint" not in stated:
        return count or None
    light_type = stated.get("type", "dimmer")
    bits = stated.get("bits", "8")
    footprint = int(stated["footprint"])
    group = max(int(stated.get("group", 1)), 1)
    is_single = "mode" in stated
    slots_per_level = int(bits) // 8
    master_slots = slots_per_level if "master" in stated else 0
    slots_per_color = slots_per_level * len(EMITTERS[light_type])
    if is_single:
        colors = 1
    elif count:
        colors = math.ceil(count / group)
    else:
        colors = max((footprint - master_slots) // slots_per_color, 1)
    needed = master_slots + colors * slots_per_color
    if footprint != needed:
        master = " with a master" if master_slots else ""
        what = f"{colors} × {light_type} at {bits} bits{master}"
        raise ValueError(f"the footprint is {footprint}, but {what} takes {needed}.")
    if count:
        return count
    return None if is_single else colors * group


def _grid(stated: Mapping[str, str]) -> Entry:
    grid: Entry = {"width": int(stated["width"])}
    grid |= {key: True for key in ("serpentine", "mirror") if key in stated}
    if "rotate" in stated:
        grid["rotate"] = int(stated["rotate"])
    return grid


def _dmx(cells: Mapping[str, str], stated: Mapping[str, str]) -> Entry:
    universe, address = read_address(split_range(cells["address"])[0], cells.get("universe"))
    dmx: Entry = {"universe": universe, "address": address}
    for key, name in (("bits", "bits"), ("group", "group"), ("split", "slots_per_universe")):
        if key in stated:
            dmx[name] = int(stated[key])
    if "mode" in stated:
        dmx["mode"] = "single"
    if "master" in stated:
        dmx["master"] = True
    return dmx
