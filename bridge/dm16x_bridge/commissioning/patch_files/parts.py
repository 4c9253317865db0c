"""Splits a light into one part for each universe, and names the profile that describes it.

A console has to patch each part, since its fixtures cannot run on into the next universe.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.fields import SLOTS


class DmxBreak(NamedTuple):
    """Holds the slots of a light that lie in one universe."""

    universe: int
    address: int
    slots: list[profile.Slot]


def breaks(light: Light, mode: profile.Mode) -> list[DmxBreak]:
    """Returns a light's part in each universe. A light with no address starts at address 1."""
    light = profile.in_mode(light, mode)
    slots = profile.slots(light, mode)
    numbers = light.slot_numbers
    starts = np.flatnonzero(np.diff(numbers // SLOTS, prepend=-1)).tolist()
    return [
        DmxBreak(int(numbers[start]) // SLOTS, int(numbers[start]) % SLOTS + 1, slots[start:end])
        for start, end in zip(starts, [*starts[1:], len(slots)], strict=True)
    ]


def as_exported(light: Light) -> Light:
    """Returns the light moved to 1/1, so that lights of one kind can share a profile.

    A light that runs on into another universe keeps its address, which decides where it breaks.
    """
    if light.dmx is None:
        return light
    dmx = replace(light.dmx, universe=1)
    if len(light.universes) <= 1:
        dmx = replace(dmx, address=1, slots_per_universe=None)
    return replace(light, dmx=dmx)


def name_of(light: Light) -> str:
    """Returns the name of a light's profile, such as "RGB x200 from 7"."""
    dmx = as_exported(light).dmx
    name = profile.model_name(light)
    if dmx and dmx.address > 1:
        name += f" from {dmx.address}"
    if dmx and dmx.slots_per_universe:
        name += f" split at {dmx.slots_per_universe}"
    return name


def file_stem(light: Light) -> str:
    return f"{profile.MANUFACTURER}@{name_of(light)}".replace(" ", "-")
