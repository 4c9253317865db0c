"""A light as a console sees it: a fixture with several modes."""

from dataclasses import replace
from typing import NamedTuple

from dm16x_bridge.lights.light import EMITTERS, Dmx, Light
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.version import VERSION_PARTS

MANUFACTURER = "DM16x bridge"
SOFTWARE_ID = int.from_bytes(bytes(VERSION_PARTS))
MASTER = "master"


class Mode(NamedTuple):
    """The keys of `dmx` that decide what a light's slots mean."""

    bits: int
    mode: str = "pixels"
    master: bool = False
    group: int = 1

    @property
    def name(self) -> str:
        kind = "Single" if self.mode == "single" else f"Groups of {self.group}" * (self.group > 1)
        return " ".join(filter(None, [kind, "Master" * self.master, f"{self.bits}-bit"]))


class Slot(NamedTuple):
    cell: int  # A pixel or a group of them, from 1. The master has 0.
    emitter: str
    fine: bool
    name: str


def model_name(light: Light) -> str:
    """Lights whose profiles differ have different names."""
    name = "Dimmer" if light.type == "dimmer" else light.type.upper()
    name += f" x{light.count}" * (light.count > 1)
    name += f" grid {grid_name(light)}" * bool(light.grid)
    return name + f" by {light.group}" * (light.group > 1)


def grid_name(light: Light) -> str:
    if not (grid := light.grid):
        return ""
    name = str(grid.width) + " serpentine" * grid.serpentine + " mirrored" * grid.mirror
    return name + f" turned {grid.rotate}" * bool(grid.rotate)


def model_id(light: Light) -> int:
    """Consoles match a profile by RDM model, so each type and pixel count is one of its own."""
    return (list(EMITTERS).index(light.type) + 1) << 12 | min(light.count, 0xFFF)


def modes(light: Light) -> list[Mode]:
    """In the order of their RDM personalities, which must not change."""
    kinds = [("pixels", 1), *[("single", 1)] * (light.count > 1)]
    kinds += [("pixels", light.group)] * (light.group > 1)
    return [
        Mode(bits, mode, master, group)
        for mode, group in kinds
        for master in (False, True)
        for bits in (8, 16)
    ]


def mode_of(light: Light) -> Mode:
    dmx = light.dmx or Dmx(1, 1)
    is_single = light.count > 1 and light.cells == 1
    return Mode(
        dmx.bits,
        "single" if is_single else "pixels",
        dmx.master,
        1 if is_single else light.cell_size,
    )


def in_mode(light: Light, mode: Mode) -> Light:
    return replace(light, dmx=replace(light.dmx or Dmx(1, 1), **mode._asdict()))


def slots(light: Light, mode: Mode) -> list[Slot]:
    """All of its footprint, however many universes that takes."""
    cells, widths = in_mode(light, mode).cells, (False, True)[: mode.bits // 8]
    values = [(0, MASTER, "Master")] * mode.master
    for cell in range(1, cells + 1):
        for emitter in light.emitters:
            name = "Dimmer" if light.type == "dimmer" else emitter.capitalize()
            values.append((cell, emitter, name + f" {cell}" * (cells > 1)))
    return [
        Slot(cell, emitter, fine, name + " fine" * fine)
        for cell, emitter, name in values
        for fine in widths
    ]


def in_one_universe(light: Light, mode: Mode) -> list[Slot]:
    """Those of as many whole pixels as one universe holds, which is all that RDM can describe."""
    cell_size, width = in_mode(light, mode).cell_size, mode.bits // 8
    cells = (SLOTS - width * mode.master) // (width * len(light.emitters))
    if cells * cell_size < light.count:
        light = replace(light, outputs=light.outputs[: cells * cell_size * len(light.emitters)])
    return slots(light, mode)
