"""A whole rig in MVR 1.6 (DIN SPEC 15801), written and read."""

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
    """The lights lie one behind the other, since the bridge does not know where they hang."""
    version = {"verMajor": "1", "verMinor": "6"}
    root = Element(SCENE[:-4], version, provider="dm16x-bridge", providerVersion=__version__)
    layers = SubElement(SubElement(root, "Scene"), "Layers")
    layer = SubElement(layers, "Layer", uuid=_uuid(""), name=profile.MANUFACTURER)
    children, back = SubElement(layer, "ChildList"), 0
    for number, light in enumerate(lights, 1):
        fixture = SubElement(children, "Fixture", uuid=_uuid(light.id), name=light.name)
        mode = profile.mode_of(light)
        for tag, text in {
            "Matrix": f"{{1,0,0}}{{0,1,0}}{{0,0,1}}{{0,{back},0}}",
            "GDTFSpec": f"{parts.file_stem(light)}.gdtf",
            "GDTFMode": mode.name,
            "FixtureID": number,
            "FixtureIDNumeric": number,
            "UnitNumber": number,
        }.items():
            SubElement(fixture, tag).text = str(text)
        addresses = SubElement(fixture, "Addresses")
        for place, own in enumerate(parts.breaks(light, mode)):
            absolute = (own.universe - 1) * SLOTS + own.address if light.dmx else 0
            SubElement(addresses, "Address", {"break": str(place)}).text = str(absolute)
        back -= round(light.shape[1] * gdtf.PITCH_M * 1000) + _GAP_MM
    return archive_of({SCENE: as_xml(root), **profiles, _WIRING: sheet})


def _uuid(light_id: str) -> str:
    return str(uuid.uuid5(gdtf.NAMESPACE, f"light {light_id}")).upper()


def read_rig(archive: Archive, reading: ImportContext) -> list[FixtureRow]:
    reading.notes.append(f"This is an MVR file. Line numbers are those of its {SCENE}.")
    wiring = {}
    if _WIRING in archive.sizes:
        text = archive.read(_WIRING).decode("utf-8-sig", "replace")
        own_rows = read_csv(text, ImportContext(reading.file))
        wiring = {_uuid(row.cells.get("id", "")): row.cells for row in own_rows}
    rows, footprints = [], dict[tuple[str, str], str]()
    for fixture in read_xml(archive.read(SCENE), reading).iter("Fixture"):
        spec, mode = (
            text_of(fixture, "GDTFSpec").removesuffix(".gdtf"),
            text_of(fixture, "GDTFMode"),
        )
        maker, model, *_ = spec.split("@") if "@" in spec else ("", spec)
        addresses = sorted(fixture.iterfind("Addresses/Address"), key=_break_of)
        first, *further = [(own.text or "0").strip() for own in addresses] or ["0"]
        known = wiring.get(fixture.get("uuid", "").upper(), {})
        cells = {key: known.get(key, "") for key in _FROM_WIRING} | {
            "number": text_of(fixture, "FixtureID").lstrip("0"),
            "name": " ".join(fixture.get("name", "").split()),
            "maker": maker,
            "type": model or "no fixture type",
            "mode": mode,
            "address": "" if known and first == "0" else first.replace(".", "/"),
            "breaks": " ".join(own.replace(".", "/") for own in further if own != "0"),
        }
        cells = {key: own for key, own in cells.items() if own}
        if maker.replace("-", " ") != profile.MANUFACTURER and is_ours(cells, reading.types):
            if (spec, mode) not in footprints:
                footprints[spec, mode] = _footprint(archive, f"{spec}.gdtf", mode, reading)
            cells |= {"footprint": footprints[spec, mode]} if footprints[spec, mode] else {}
        rows.append(FixtureRow(line_of(fixture), cells))
    return rows


def _break_of(address: Element) -> str:
    return address.get("break", "0").zfill(9)


def _footprint(archive: Archive, name: str, mode: str, reading: ImportContext) -> str:
    """Of a mode in another maker's profile. It is empty if the profile does not say it plainly."""
    if name not in archive.sizes:
        return ""
    inner = Archive(archive.read(name), reading, archive.left)
    if "description.xml" not in inner.sizes:
        return ""
    root = read_xml(inner.read("description.xml"), reading)
    archive.left = inner.left
    if root.find(".//GeometryReference") is not None:
        return ""
    modes = [own for own in root.iter("DMXMode") if own.get("Name") == mode]
    offsets = [own.get("Offset", "") for found in modes for own in found.iter("DMXChannel")]
    return str(max(map(int, re.findall("[0-9]{1,5}", " ".join(offsets))), default=""))
