"""The fixtures that a console has to patch for one light. A fixture cannot leave its universe."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.fields import SLOTS


class DmxBreak(NamedTuple):
    """The slots of a light that lie in one universe."""

    universe: int
    address: int
    slots: list[profile.Slot]


def breaks(light: Light, mode: profile.Mode) -> list[DmxBreak]:
    """A light with no address is laid out from address 1."""
    light = profile.in_mode(light, mode)
    slots, numbers = profile.slots(light, mode), light.slot_numbers
    starts = np.flatnonzero(np.diff(numbers // SLOTS, prepend=-1)).tolist()
    return [
        DmxBreak(int(numbers[start]) // SLOTS, int(numbers[start]) % SLOTS + 1, slots[start:end])
        for start, end in zip(starts, [*starts[1:], len(slots)], strict=True)
    ]


def as_exported(light: Light) -> Light:
    """Lights that share a profile become equal in all that it holds.

    Where a light runs on into another universe, that includes the place at which it does.
    """
    if light.dmx is None:
        return light
    keeps_place = len(light.universes) > 1
    address, split = (light.dmx.address, light.dmx.slots_per_universe) if keeps_place else (1, None)
    return replace(
        light, dmx=replace(light.dmx, universe=1, address=address, slots_per_universe=split)
    )


def name_of(light: Light) -> str:
    dmx, name = as_exported(light).dmx, profile.model_name(light)
    if dmx and dmx.address > 1:
        name += f" from {dmx.address}"
    return name + (f" split at {dmx.slots_per_universe}" if dmx and dmx.slots_per_universe else "")


def file_stem(light: Light) -> str:
    return f"{profile.MANUFACTURER}@{name_of(light)}".replace(" ", "-")
