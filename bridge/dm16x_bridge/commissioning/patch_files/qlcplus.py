"""Writes a light's fixture definition for QLC+ (.qxf)."""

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
    """Returns the .qxf file for a light, with all its modes.

    QLC+ dims a fixture with no master through its colours. A light that is too long for a universe
    has a mode for each part, and is patched once for each.
    """
    name = parts.name_of(light)
    light = parts.as_exported(light)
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
    one_pixel_type = "Dimmer" if light.type == "dimmer" else "Color Changer"
    SubElement(root, "Type").text = one_pixel_type if light.count == 1 else "LED Bar (Pixels)"
    modes = profile.modes(light)
    white = "IntensityDimmer" if light.type == "dimmer" else "IntensityWhite"
    # QLC+ pairs a fine channel with the coarse one before it, so the 16-bit order goes first.
    slots_16_bit = [
        slot for mode in modes if mode.bits == 16 for slot in profile.slots(light, mode)
    ]
    for slot in {slot.name: slot for slot in slots_16_bit}.values():
        preset = _PRESETS.get(slot.emitter, white) + ("Fine" if slot.fine else "")
        SubElement(root, "Channel", Name=slot.name, Preset=preset)
    for mode in modes:
        breaks = parts.breaks(light, mode)
        for number, dmx_break in enumerate(breaks, 1):
            title = mode.name
            if len(breaks) > 1:
                title += f" part {number} of {len(breaks)}"
            has_grid = light.grid and mode.mode == "pixels" and mode.group == len(breaks) == 1
            element = SubElement(root, "Mode", Name=title)
            _add_mode(element, light if has_grid else None, dmx_break.slots)
    indent(root)
    opening = b'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE FixtureDefinition>\n'
    return opening + tostring(root) + b"\n"


def _add_mode(mode: Element, grid: Light | None, slots: list[profile.Slot]) -> None:
    """Adds a mode's channels and heads. `grid` is the light, if its heads lie in a grid."""
    channels: dict[int, list[int]] = {}
    for number, slot in enumerate(slots):
        if slot.cell:
            channels.setdefault(slot.cell - 1, []).append(number)
    cells = list(channels)
    width, height = grid.shape if grid else (len(channels), 1)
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
    """Adds the physical data that QLC+'s schema requires. A 0 means that it is not known."""
    pitch_mm = round(gdtf.PITCH_M * 1000)
    size = {"Width": str(width * pitch_mm), "Height": str(height * pitch_mm), "Depth": "10"}
    SubElement(physical, "Bulb", Type="LED", Lumens="0", ColourTemperature="0")
    SubElement(physical, "Dimensions", size, Weight="0.1")
    SubElement(physical, "Lens", Name="Other", DegreesMin="0", DegreesMax="0")
    SubElement(physical, "Focus", Type="Fixed", PanMax="0", TiltMax="0")
    SubElement(physical, "Layout", Width=str(width), Height=str(height))
