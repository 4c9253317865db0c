"""A light's fixture definition for QLC+ (.qxf)."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light
from dm16x_bridge.version import __version__

_PRESETS = {"red": "IntensityRed", "green": "IntensityGreen", "blue": "IntensityBlue"}


def definition(light: Light) -> bytes:
    root = Element("FixtureDefinition", xmlns="http://www.qlcplus.org/FixtureDefinition")
    creator = SubElement(root, "Creator")
    for tag, text in (
        ("Name", "dm16x-bridge"),
        ("Version", __version__),
        ("Author", "dm16x-bridge"),
    ):
        SubElement(creator, tag).text = text
    SubElement(root, "Manufacturer").text = profile.MANUFACTURER
    SubElement(root, "Model").text = profile.model_name(light)
    single = "Dimmer" if light.type == "dimmer" else "Color Changer"
    SubElement(root, "Type").text = single if light.count == 1 else "LED Bar (Pixels)"
    modes = {bits: profile.slots(light, bits) for bits in profile.MODES}
    white = "IntensityDimmer" if light.type == "dimmer" else "IntensityWhite"
    # QLC+ pairs a fine channel with the coarse one before it, so the 16-bit order goes first.
    for slot in dict.fromkeys([*modes[16], *modes[8]]):
        preset = _PRESETS.get(slot.emitter, white) + "Fine" * slot.fine
        SubElement(root, "Channel", Name=slot.name, Preset=preset)
    for bits, slots in modes.items():
        mode = SubElement(root, "Mode", Name=f"{bits}-bit")
        for number, slot in enumerate(slots):
            SubElement(mode, "Channel", Number=str(number)).text = slot.name
        heads = {pixel: SubElement(mode, "Head") for pixel in range(1, slots[-1].pixel + 1)}
        for number, slot in enumerate(slots):
            SubElement(heads[slot.pixel], "Channel").text = str(number)
    indent(root)
    opening = b'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE FixtureDefinition>\n'
    return opening + tostring(root) + b"\n"
