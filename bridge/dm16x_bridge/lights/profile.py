"""A light as a console sees it: a fixture with an 8-bit and a 16-bit mode."""

from typing import NamedTuple

from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.version import VERSION_PARTS

MANUFACTURER = "DM16x bridge"
SOFTWARE_ID = int.from_bytes(bytes(VERSION_PARTS))
MODES = (8, 16)


class Slot(NamedTuple):
    pixel: int  # From 1.
    emitter: str
    fine: bool
    name: str


def model_name(light: Light) -> str:
    kind = "Dimmer" if light.type == "dimmer" else light.type.upper()
    return kind if light.count == 1 else f"{kind} x{light.count}"


def model_id(light: Light) -> int:
    """Consoles match a profile by RDM model, so each type and pixel count is one of its own."""
    return (list(EMITTERS).index(light.type) + 1) << 12 | min(light.count, 0xFFF)


def slots(light: Light, bits: int) -> list[Slot]:
    """Those of as many whole pixels as one universe holds."""
    width = bits // 8
    pixels = min(light.count, SLOTS // (width * len(light.emitters)))
    found = []
    for pixel in range(1, pixels + 1):
        for emitter in light.emitters:
            name = "Dimmer" if light.type == "dimmer" else emitter.capitalize()
            name += f" {pixel}" * (light.count > 1)
            found += [
                Slot(pixel, emitter, fine, name + " fine" * fine) for fine in (False, True)[:width]
            ]
    return found
