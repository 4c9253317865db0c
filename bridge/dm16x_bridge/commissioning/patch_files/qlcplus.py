"""A light's fixture definition for QLC+ (.qxf)."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dm16x_bridge.commissioning.patch_files import gdtf, parts
from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light
from dm16x_bridge.version import __version__

_PRESETS = {
    "red": "IntensityRed",
    "green": "IntensityGreen",
    "blue": "IntensityBlue",
    profile.MASTER: "IntensityMasterDimmer",
}


def definition(light: Light) -> bytes:
    """QLC+ dims a fixture with no master through its colours. One that is too long for a
    universe has a mode for each part, and is patched once for each.
    """
    name, light = parts.name_of(light), parts.as_exported(light)
    root = Element("FixtureDefinition", xmlns="http://www.qlcplus.org/FixtureDefinition")
    creator = SubElement(root, "Creator")
    for tag, text in (
        ("Name", "dm16x-bridge"),
        ("Version", __version__),
        ("Author", "dm16x-bridge"),
    ):
        SubElement(creator, tag).text = text
    SubElement(root, "Manufacturer").text = profile.MANUFACTURER
    SubElement(root, "Model").text = name
    single = "Dimmer" if light.type == "dimmer" else "Color Changer"
    SubElement(root, "Type").text = single if light.count == 1 else "LED Bar (Pixels)"
    modes = profile.modes(light)
    white = "IntensityDimmer" if light.type == "dimmer" else "IntensityWhite"
    # QLC+ pairs a fine channel with the coarse one before it, so the 16-bit order goes first.
    deep = [slot for mode in modes if mode.bits == 16 for slot in profile.slots(light, mode)]
    for slot in {slot.name: slot for slot in deep}.values():
        preset = _PRESETS.get(slot.emitter, white) + "Fine" * slot.fine
        SubElement(root, "Channel", Name=slot.name, Preset=preset)
    for mode in modes:
        breaks = parts.breaks(light, mode)
        for number, own in enumerate(breaks, 1):
            title = mode.name + f" part {number} of {len(breaks)}" * (len(breaks) > 1)
            has_grid = light.grid and mode.mode == "pixels" and mode.group == len(breaks) == 1
            _add_mode(SubElement(root, "Mode", Name=title), light if has_grid else None, own.slots)
    indent(root)
    opening = b'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE FixtureDefinition>\n'
    return opening + tostring(root) + b"\n"


def _add_mode(mode: Element, grid: Light | None, slots: list[profile.Slot]) -> None:
    channels: dict[int, list[int]] = {}
    for number, slot in enumerate(slots):
        if slot.cell:
            channels.setdefault(slot.cell - 1, []).append(number)
    cells, (width, height) = list(channels), grid.shape if grid else (len(channels), 1)
    if grid:  # QLC+ fills its layout with the heads row by row.
        columns, rows = grid.positions
        cells.sort(key=lambda pixel: (rows[pixel], columns[pixel]))
    _add_physical(SubElement(mode, "Physical"), max(width, 1), height)
    for number, slot in enumerate(slots):
        SubElement(mode, "Channel", Number=str(number)).text = slot.name
    for cell in cells:
        head = SubElement(mode, "Head")
        for number in channels[cell]:
            SubElement(head, "Channel").text = str(number)


def _add_physical(physical: Element, width: int, height: int) -> None:
    """QLC+'s schema wants all of these. A 0 says that it is not known."""
    pitch_mm = round(gdtf.PITCH_M * 1000)
    size = {"Width": str(width * pitch_mm), "Height": str(height * pitch_mm), "Depth": "10"}
    SubElement(physical, "Bulb", Type="LED", Lumens="0", ColourTemperature="0")
    SubElement(physical, "Dimensions", size, Weight="0.1")
    SubElement(physical, "Lens", Name="Other", DegreesMin="0", DegreesMax="0")
    SubElement(physical, "Focus", Type="Fixed", PanMax="0", TiltMax="0")
    SubElement(physical, "Layout", Width=str(width), Height=str(height))
