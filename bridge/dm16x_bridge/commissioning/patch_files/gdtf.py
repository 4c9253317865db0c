"""Writes a light's fixture type in GDTF 1.2 (DIN SPEC 15800)."""

import uuid
from xml.etree.ElementTree import Element, SubElement

from dm16x_bridge.commissioning.patch_files import parts
from dm16x_bridge.commissioning.patch_files.containers import archive_of, as_xml
from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light

NAMESPACE = uuid.UUID("5d0f3a52-7c1e-4b9a-9d63-4e16a8c1f634")
PITCH_M = 0.05  # A guess, so that visualisers show the pixels side by side.
_DIMMER = "Dimmer", "Dim"
_ATTRIBUTES = {  # Each emitter's attribute in GDTF, and its short name.
    "red": ("ColorAdd_R", "R"),
    "green": ("ColorAdd_G", "G"),
    "blue": ("ColorAdd_B", "B"),
    "white": ("ColorAdd_W", "White"),
    "cold white": ("ColorAdd_CW", "CW"),
    "warm white": ("ColorAdd_WW", "WW"),
}
_BODY = "Body"
_PIXELS = "Pixels"


def fixture_type(light: Light, manufacturer_id: int) -> bytes:
    """Returns the .gdtf file for a light, with all its modes."""
    name = parts.name_of(light)
    light = parts.as_exported(light)
    root = Element("GDTF", DataVersion="1.2")
    fixture = SubElement(
        root,
        "FixtureType",
        Name=name,
        ShortName=name,
        LongName=name,
        Manufacturer=profile.MANUFACTURER,
        Description=f"{light.count} x {', '.join(light.emitters)}",
        FixtureTypeID=str(uuid.uuid5(NAMESPACE, name)).upper(),
    )
    _add_attributes(SubElement(fixture, "AttributeDefinitions"), light)
    size = dict.fromkeys(("Length", "Width", "Height"), str(PITCH_M))
    models = SubElement(fixture, "Models")
    SubElement(models, "Model", size, Name="Pixel", PrimitiveType="Cube")
    geometries = SubElement(fixture, "Geometries")
    _add_pixels(SubElement(geometries, "Geometry", Name=_BODY), light)
    modes = SubElement(fixture, "DMXModes")
    rdm_ids = {
        "ManufacturerID": f"0x{manufacturer_id:04X}",
        "DeviceModelID": f"0x{profile.model_id(light):04X}",
    }
    rdm = SubElement(SubElement(fixture, "Protocols"), "FTRDM", rdm_ids)
    software = SubElement(rdm, "SoftwareVersionID", Value=f"0x{profile.SOFTWARE_ID:08X}")
    for number, mode in enumerate(profile.modes(light), 1):
        _add_channels(SubElement(modes, "DMXMode", Name=mode.name, Geometry=_BODY), light, mode)
        SubElement(software, "DMXPersonality", Value=f"0x{number:02X}", DMXMode=mode.name)
    return archive_of({"description.xml": as_xml(root)})


def _attribute(light: Light, emitter: str) -> str:
    if light.type == "dimmer" or emitter == profile.MASTER:
        return "Dimmer"
    name, _ = _ATTRIBUTES[emitter]
    return name


def _add_attributes(definitions: Element, light: Light) -> None:
    groups = SubElement(definitions, "FeatureGroups")
    attributes = SubElement(definitions, "Attributes")
    colors = [_ATTRIBUTES[emitter] for emitter in light.emitters if light.type != "dimmer"]
    for group, feature, unit, members in (
        ("Dimmer", "Dimmer", "LuminousIntensity", [_DIMMER]),
        ("Color", "RGB", "ColorComponent", colors),
    ):
        if members:
            feature_group = SubElement(groups, "FeatureGroup", Name=group, Pretty=group)
            SubElement(feature_group, "Feature", Name=feature)
        for name, pretty in members:
            names = {"Name": name, "Pretty": pretty, "Feature": f"{group}.{feature}"}
            SubElement(attributes, "Attribute", names, PhysicalUnit=unit)


def _add_pixels(body: Element, light: Light) -> None:
    """Adds a geometry for each pixel, and for each group of pixels.

    A channel acts on its geometry and on all under it: the body, a group, or one pixel.
    """
    pixels = SubElement(body, "Geometry", Name=_PIXELS)
    parent = pixels
    for pixel, (column, row) in enumerate(zip(*light.positions, strict=True)):
        if light.group > 1 and pixel % light.group == 0:
            parent = SubElement(pixels, "Geometry", Name=f"Group {pixel // light.group + 1}")
        across = column * PITCH_M
        back = -row * PITCH_M
        position = f"{{1,0,0,{across:.2f}}}{{0,1,0,{back:.2f}}}{{0,0,1,0}}{{0,0,0,1}}"
        beam = {"Model": "Pixel", "Position": position, "LampType": "LED", "BeamType": "Glow"}
        SubElement(parent, "Beam", beam, Name=f"Pixel {pixel + 1}")


def _geometry(mode: profile.Mode, slot: profile.Slot) -> str:
    """Returns the name of the geometry that a slot acts on."""
    if slot.emitter == profile.MASTER:
        return _BODY
    if mode.mode == "single":
        return _PIXELS
    return f"{'Group' if mode.group > 1 else 'Pixel'} {slot.cell}"


def _add_channels(element: Element, light: Light, mode: profile.Mode) -> None:
    """Adds a mode's channels, with a DMX break for each universe.

    A colour light with no master gets a virtual dimmer, which the console works out by itself.
    """
    channels = SubElement(element, "DMXChannels")
    paths = []
    coarse = None
    for number, dmx_break in enumerate(parts.breaks(light, mode), 1):
        for offset, slot in enumerate(dmx_break.slots, 1):
            if not slot.fine:
                geometry = _geometry(mode, slot)
                attribute = _attribute(light, slot.emitter)
                coarse = _add_channel(channels, geometry, attribute, str(number), str(offset))
                paths.append(coarse.attrib["InitialFunction"])
            elif coarse is not None and offset > 1:  # A fine slot must be in the same break.
                coarse.set("Offset", f"{offset - 1},{offset}")
    if not mode.master and light.type != "dimmer":
        _add_channel(channels, _BODY, "Dimmer", "1", "None")
        relations = SubElement(element, "Relations")
        for number, path in enumerate(paths, 1):
            ends = {"Master": f"{_BODY}_Dimmer", "Follower": path}
            SubElement(
                relations, "Relation", ends, Name=f"Virtual dimmer {number}", Type="Multiply"
            )
    # A light that is patched starts dark, and shows white as soon as its dimmer rises.
    has_dimmer = mode.master or light.type != "dimmer"
    for channel in channels:
        if has_dimmer and channel.get("Geometry") != _BODY:
            channel[0][0].set("Default", "255/1")


def _add_channel(
    channels: Element, geometry: str, attribute: str, break_number: str, offset: str
) -> Element:
    channel = SubElement(
        channels,
        "DMXChannel",
        DMXBreak=break_number,
        Offset=offset,
        Geometry=geometry,
        Highlight="255/1",
        InitialFunction=f"{geometry}_{attribute}.{attribute}.{attribute}",
    )
    logical = SubElement(channel, "LogicalChannel", Attribute=attribute)
    span = {"DMXFrom": "0/1", "Default": "0/1", "PhysicalFrom": "0", "PhysicalTo": "1"}
    SubElement(logical, "ChannelFunction", span, Name=attribute, Attribute=attribute)
    return channel
