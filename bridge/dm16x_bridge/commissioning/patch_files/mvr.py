"""Writes and reads a whole rig in MVR 1.6 (DIN SPEC 15801)."""

import re
import uuid
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement

from dm16x_bridge.commissioning.patch_files import gdtf, parts
from dm16x_bridge.commissioning.patch_files.containers import (
    Archive,
    archive_of,
    as_xml,
    line_of,
    read_xml,
    text_of,
)
from dm16x_bridge.commissioning.patch_files.context import FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.csv_rows import read_csv
from dm16x_bridge.commissioning.patch_files.fixture_types import is_ours
from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.version import __version__

SCENE = "GeneralSceneDescription.xml"
_WIRING = "dm16x-bridge.csv"  # Our own sheet travels along, for what MVR has no place for.
_FROM_WIRING = "id", "chain", "output", "curve", "control", "split"
_GAP_MM = 200


def write_rig(lights: Sequence[Light], profiles: Mapping[str, bytes], sheet: bytes) -> bytes:
    """Returns the .mvr file for the lights.

    They lie one behind the other, since the bridge does not know where they hang.
    """
    version = {"verMajor": "1", "verMinor": "6"}
    root = Element(
        SCENE.removesuffix(".xml"), version, provider="dm16x-bridge", providerVersion=__version__
    )
    layers = SubElement(SubElement(root, "Scene"), "Layers")
    layer = SubElement(layers, "Layer", uuid=_uuid(""), name=profile.MANUFACTURER)
    children = SubElement(layer, "ChildList")
    y_mm = 0
    for number, light in enumerate(lights, 1):
        fixture = SubElement(children, "Fixture", uuid=_uuid(light.id), name=light.name)
        mode = profile.mode_of(light)
        for tag, text in {
            "Matrix": f"{{1,0,0}}{{0,1,0}}{{0,0,1}}{{0,{y_mm},0}}",
            "GDTFSpec": f"{parts.file_stem(light)}.gdtf",
            "GDTFMode": mode.name,
            "FixtureID": number,
            "FixtureIDNumeric": number,
            "UnitNumber": number,
        }.items():
            SubElement(fixture, tag).text = str(text)
        addresses = SubElement(fixture, "Addresses")
        for index, dmx_break in enumerate(parts.breaks(light, mode)):
            absolute = (dmx_break.universe - 1) * SLOTS + dmx_break.address if light.dmx else 0
            SubElement(addresses, "Address", {"break": str(index)}).text = str(absolute)
        y_mm -= round(light.shape[1] * gdtf.PITCH_M * 1000) + _GAP_MM
    return archive_of({SCENE: as_xml(root), **profiles, _WIRING: sheet})


def _uuid(light_id: str) -> str:
    return str(uuid.uuid5(gdtf.NAMESPACE, f"light {light_id}")).upper()


def read_rig(archive: Archive, context: ImportContext) -> list[FixtureRow]:
    """Returns the fixtures of an MVR file, with their wiring if this bridge exported it."""
    context.notes.append(f"This is an MVR file. Line numbers are those of its {SCENE}.")
    wiring = _wiring_by_uuid(archive, context)
    rows = []
    footprints: dict[tuple[str, str], str] = {}
    for fixture in read_xml(archive.read(SCENE), context).iter("Fixture"):
        spec = text_of(fixture, "GDTFSpec").removesuffix(".gdtf")
        cells = _cells_of(fixture, spec, wiring.get(fixture.get("uuid", "").upper(), {}))
        is_our_profile = cells.get("maker", "").replace("-", " ") == profile.MANUFACTURER
        if not is_our_profile and is_ours(cells, context.types):
            mode = cells.get("mode", "")
            if (spec, mode) not in footprints:
                footprints[spec, mode] = _footprint(archive, f"{spec}.gdtf", mode, context)
            if footprint := footprints[spec, mode]:
                cells["footprint"] = footprint
        rows.append(FixtureRow(line_of(fixture), cells))
    return rows


def _wiring_by_uuid(archive: Archive, context: ImportContext) -> dict[str, dict[str, str]]:
    if _WIRING not in archive.sizes:
        return {}
    text = archive.read(_WIRING).decode("utf-8-sig", "replace")
    rows = read_csv(text, ImportContext(context.file))
    return {_uuid(row.cells.get("id", "")): row.cells for row in rows}


def _cells_of(fixture: Element, spec: str, wiring: dict[str, str]) -> dict[str, str]:
    """Returns a fixture's filled cells. `spec` is its profile's name, such as "Acme@Batten"."""
    maker, model, *_ = spec.split("@") if "@" in spec else ("", spec)
    elements = sorted(fixture.iterfind("Addresses/Address"), key=_break_of)
    addresses = [(element.text or "0").strip().replace(".", "/") for element in elements]
    first, *further = addresses or ["0"]
    is_ours_without_dmx = bool(wiring) and first == "0"
    cells = {key: wiring.get(key, "") for key in _FROM_WIRING} | {
        "number": text_of(fixture, "FixtureID").lstrip("0"),
        "name": " ".join(fixture.get("name", "").split()),
        "maker": maker,
        "type": model or "no fixture type",
        "mode": text_of(fixture, "GDTFMode"),
        "address": "" if is_ours_without_dmx else first,
        "breaks": " ".join(address for address in further if address != "0"),
    }
    return {key: text for key, text in cells.items() if text}


def _break_of(address: Element) -> str:
    return address.get("break", "0").zfill(9)


def _footprint(archive: Archive, name: str, mode: str, context: ImportContext) -> str:
    """Returns a mode's footprint from another maker's profile, or "" if that is not plain."""
    if name not in archive.sizes:
        return ""
    inner = Archive(archive.read(name), context, archive.bytes_left)
    if "description.xml" not in inner.sizes:
        return ""
    root = read_xml(inner.read("description.xml"), context)
    archive.bytes_left = inner.bytes_left
    if root.find(".//GeometryReference") is not None:
        return ""
    modes = [element for element in root.iter("DMXMode") if element.get("Name") == mode]
    offsets = [
        element.get("Offset", "") for dmx_mode in modes for element in dmx_mode.iter("DMXChannel")
    ]
    return str(max(map(int, re.findall("[0-9]{1,5}", " ".join(offsets))), default=""))
