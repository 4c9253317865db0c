"""Describes a light as a console sees it: a fixture with several modes."""

from dataclasses import replace
from typing import NamedTuple

from dm16x_bridge.lights.light import EMITTERS, Dmx, Light
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.version import VERSION_PARTS

MANUFACTURER = "DM16x bridge"
SOFTWARE_ID = int.from_bytes(bytes(VERSION_PARTS))
MASTER = "master"


class Mode(NamedTuple):
    """Holds the keys of `dmx` that decide what a light's slots mean."""

    bits: int
    mode: str = "pixels"
    master: bool = False
    group: int = 1

    @property
    def name(self) -> str:
        parts = []
        if self.mode == "single":
            parts.append("Single")
        elif self.group > 1:
            parts.append(f"Groups of {self.group}")
        if self.master:
            parts.append("Master")
        return " ".join([*parts, f"{self.bits}-bit"])


class Slot(NamedTuple):
    """Says what one slot of a fixture controls."""

    cell: int  # A pixel or a group of them, from 1. The master has 0.
    emitter: str
    fine: bool
    name: str


def model_name(light: Light) -> str:
    """Returns a name such as "RGB x16". Lights whose profiles differ have different names."""
    name = "Dimmer" if light.type == "dimmer" else light.type.upper()
    if light.count > 1:
        name += f" x{light.count}"
    if light.grid:
        name += f" grid {grid_name(light)}"
    if light.group > 1:
        name += f" by {light.group}"
    return name


def grid_name(light: Light) -> str:
    grid = light.grid
    if grid is None:
        return ""
    name = str(grid.width)
    if grid.serpentine:
        name += " serpentine"
    if grid.mirror:
        name += " mirrored"
    if grid.rotate:
        name += f" turned {grid.rotate}"
    return name


def model_id(light: Light) -> int:
    """Returns the RDM model id. Consoles pick a profile by it, so it differs by type and pixels."""
    return (list(EMITTERS).index(light.type) + 1) << 12 | min(light.count, 0xFFF)


def modes(light: Light) -> list[Mode]:
    """Returns a light's modes in the order of their RDM personalities, which must not change."""
    kinds = [("pixels", 1)]
    if light.count > 1:
        kinds.append(("single", 1))
    if light.group > 1:
        kinds.append(("pixels", light.group))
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
    """Returns the light as it would be in another mode."""
    return replace(light, dmx=replace(light.dmx or Dmx(1, 1), **mode._asdict()))


def slots(light: Light, mode: Mode) -> list[Slot]:
    """Returns every slot of a light in a mode, however many universes they take."""
    cells = in_mode(light, mode).cells
    coarse_slots = [Slot(0, MASTER, False, "Master")] if mode.master else []
    for cell in range(1, cells + 1):
        for emitter in light.emitters:
            name = "Dimmer" if light.type == "dimmer" else emitter.capitalize()
            if cells > 1:
                name += f" {cell}"
            coarse_slots.append(Slot(cell, emitter, False, name))
    all_slots = []
    for slot in coarse_slots:
        all_slots.append(slot)
        if mode.bits == 16:
            all_slots.append(slot._replace(fine=True, name=f"{slot.name} fine"))
    return all_slots


def in_one_universe(light: Light, mode: Mode) -> list[Slot]:
    """Returns the slots of as many whole pixels as fit one universe. RDM can describe no more."""
    cell_size = in_mode(light, mode).cell_size
    width = mode.bits // 8
    cells = (SLOTS - width * mode.master) // (width * len(light.emitters))
    if cells * cell_size < light.count:
        light = replace(light, outputs=light.outputs[: cells * cell_size * len(light.emitters)])
    return slots(light, mode)
