"""Reads the fixtures of a QLC+ workspace (.qxw)."""

import re
from xml.etree.ElementTree import Element

from dm16x_bridge.commissioning.patch_files.containers import line_of, text_of
from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext

_TAGS = {
    "name": "Name",
    "maker": "Manufacturer",
    "type": "Model",
    "mode": "Mode",
    "footprint": "Channels",
}


def read_workspace(root: Element, reading: ImportContext) -> list[FixtureRow]:
    reading.notes.append("This is a QLC+ workspace. Its fixtures are read, and nothing else.")
    rows = []
    for fixture in root.iterfind("Engine/Fixture"):
        cells = {key: text_of(fixture, tag) for key, tag in _TAGS.items()}
        places = text_of(fixture, "Universe"), text_of(fixture, "Address")
        cells["address"] = "/".join(map(_from_one, places))
        if cells["maker"] == cells["type"] == "Generic":  # QLC+'s name for a row of dimmers.
            cells |= {"type": "Dimmer", "mode": ""}
        if cells["type"] == "RGBPanel" and sorted(cells["mode"]) == sorted("RGBW"):
            cells["type"] = "RGBW"
        if part := re.search(r" part (\d+) of \d+$", cells["mode"]):
            if part[1] != "1":
                reading.warn(line_of(fixture), "skipped: a long light runs on from its part 1.")
                continue
            cells |= {"mode": cells["mode"][: part.start()], "footprint": ""}
        rows.append(FixtureRow(line_of(fixture), {key: own for key, own in cells.items() if own}))
    return rows


def _from_one(text: str) -> str:
    return str(int(text) + 1) if re.fullmatch("[0-9]{1,9}", text) else text
