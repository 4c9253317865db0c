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


def read_workspace(root: Element, context: ImportContext) -> list[FixtureRow]:
    context.notes.append("This is a QLC+ workspace. Its fixtures are read, and nothing else.")
    rows = []
    for fixture in root.iterfind("Engine/Fixture"):
        cells = {key: text_of(fixture, tag) for key, tag in _TAGS.items()}
        universe_and_address = text_of(fixture, "Universe"), text_of(fixture, "Address")
        cells["address"] = "/".join(map(_counted_from_one, universe_and_address))
        if cells["maker"] == cells["type"] == "Generic":  # QLC+'s name for a row of dimmers.
            cells |= {"type": "Dimmer", "mode": ""}
        if cells["type"] == "RGBPanel" and sorted(cells["mode"]) == sorted("RGBW"):
            cells["type"] = "RGBW"
        if part := re.search(r" part (\d+) of \d+$", cells["mode"]):
            if part[1] != "1":
                context.warn(line_of(fixture), "skipped: a long light runs on from its part 1.")
                continue
            cells |= {"mode": cells["mode"][: part.start()], "footprint": ""}
        rows.append(
            FixtureRow(line_of(fixture), {key: text for key, text in cells.items() if text})
        )
    return rows


def _counted_from_one(text: str) -> str:
    return str(int(text) + 1) if re.fullmatch("[0-9]{1,9}", text) else text
