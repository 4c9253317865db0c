"""A light's fixture type in GDTF 1.2 (DIN SPEC 15800)."""

import io
import uuid
import zipfile
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light

_NAMESPACE = uuid.UUID("5d0f3a52-7c1e-4b9a-9d63-4e16a8c1f634")
_ATTRIBUTES = {
    "red": ("ColorAdd_R", "R"),
    "green": ("ColorAdd_G", "G"),
    "blue": ("ColorAdd_B", "B"),
    "white": ("ColorAdd_W", "White"),
    "cold white": ("ColorAdd_CW", "CW"),
    "warm white": ("ColorAdd_WW", "WW"),
}
_PITCH_M = 0.05  # A guess, so that visualisers show the pixels side by side.


def fixture_type(light: Light, manufacturer_id: int) -> bytes:
    name = profile.model_name(light)
    root = Element("GDTF", DataVersion="1.2")
    fixture = SubElement(
        root,
        "FixtureType",
        Name=name,
        ShortName=name,
        LongName=name,
        Manufacturer=profile.MANUFACTURER,
        Description=f"{light.count} x {', '.join(light.emitters)}",
        FixtureTypeID=str(uuid.uuid5(_NAMESPACE, name)).upper(),
    )
    _add_attributes(SubElement(fixture, "AttributeDefinitions"), light)
    size = dict.fromkeys(("Length", "Width", "Height"), str(_PITCH_M))
    SubElement(SubElement(fixture, "Models"), "Model", size, Name="Pixel", PrimitiveType="Cube")
    body = SubElement(SubElement(fixture, "Geometries"), "Geometry", Name="Body")
    for pixel in range(profile.slots(light, 8)[-1].pixel):
        position = f"{{1,0,0,{pixel * _PITCH_M:.2f}}}{{0,1,0,0}}{{0,0,1,0}}{{0,0,0,1}}"
        beam = {"Model": "Pixel", "Position": position, "LampType": "LED", "BeamType": "Glow"}
        SubElement(body, "Beam", beam, Name=f"Pixel {pixel + 1}")
    modes = SubElement(fixture, "DMXModes")
    model = {
        "ManufacturerID": f"0x{manufacturer_id:04X}",
        "DeviceModelID": f"0x{profile.model_id(light):04X}",
    }
    rdm = SubElement(SubElement(fixture, "Protocols"), "FTRDM", model)
    software = SubElement(rdm, "SoftwareVersionID", Value=f"0x{profile.SOFTWARE_ID:08X}")
    for number, bits in enumerate(profile.MODES, 1):
        mode = SubElement(modes, "DMXMode", Name=f"{bits}-bit", Geometry="Body")
        _add_channels(SubElement(mode, "DMXChannels"), light, bits)
        SubElement(software, "DMXPersonality", Value=f"0x{number:02X}", DMXMode=f"{bits}-bit")
    indent(root)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        # With no date in it, the same light always gives the same file.
        entry = zipfile.ZipInfo("description.xml")
        files.writestr(entry, tostring(root, "UTF-8", xml_declaration=True))
    return archive.getvalue()


def _attribute(light: Light, emitter: str) -> tuple[str, str]:
    return ("Dimmer", "Dim") if light.type == "dimmer" else _ATTRIBUTES[emitter]


def _add_attributes(definitions: Element, light: Light) -> None:
    group, feature = ("Dimmer", "Dimmer") if light.type == "dimmer" else ("Color", "RGB")
    groups = SubElement(definitions, "FeatureGroups")
    SubElement(
        SubElement(groups, "FeatureGroup", Name=group, Pretty=group), "Feature", Name=feature
    )
    attributes = SubElement(definitions, "Attributes")
    unit = "LuminousIntensity" if light.type == "dimmer" else "ColorComponent"
    for name, pretty in (_attribute(light, emitter) for emitter in light.emitters):
        facts = {
            "Name": name,
            "Pretty": pretty,
            "Feature": f"{group}.{feature}",
            "PhysicalUnit": unit,
        }
        SubElement(attributes, "Attribute", facts)


def _add_channels(channels: Element, light: Light, bits: int) -> None:
    width = bits // 8
    for place, slot in enumerate(profile.slots(light, bits)[::width]):
        geometry, (attribute, _) = f"Pixel {slot.pixel}", _attribute(light, slot.emitter)
        channel = SubElement(
            channels,
            "DMXChannel",
            DMXBreak="1",
            Offset=",".join(str(place * width + n + 1) for n in range(width)),
            Geometry=geometry,
            Highlight="255/1",
            InitialFunction=f"{geometry}_{attribute}.{attribute}.{attribute}",
        )
        logical = SubElement(channel, "LogicalChannel", Attribute=attribute)
        span = {"DMXFrom": "0/1", "Default": "0/1", "PhysicalFrom": "0", "PhysicalTo": "1"}
        SubElement(logical, "ChannelFunction", span, Name=attribute, Attribute=attribute)
