"""Finds lights whose slots partly overlap, which is nearly always a slip."""

from collections.abc import Iterator, Sequence

import numpy as np

from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.text import quoted

_MOST = 50


def overlaps(lights: Sequence[Light]) -> Iterator[tuple[int, str]]:
    """The place of the later light, and a warning. Lights with the same slots are ganged."""
    gangs = {light.slot_numbers.tobytes(): place for place, light in reversed([*enumerate(lights)])}
    places = sorted(gangs.values())
    slots = np.concatenate([np.empty(0, np.intp), *(lights[at].slot_numbers for at in places)])
    owners = np.repeat(places, [lights[at].footprint for at in places])
    order = np.argsort(slots, kind="stable")
    slots, owners = slots[order], owners[order]
    shared = np.flatnonzero(slots[1:] == slots[:-1])
    _, firsts = np.unique(owners[shared + 1], return_index=True)
    for at in shared[firsts[:_MOST]]:
        earlier, later = lights[owners[at]], lights[owners[at + 1]]
        universe, slot = divmod(int(slots[at]), SLOTS)
        yield (
            int(owners[at + 1]),
            f"lights {quoted(earlier.id)} and {quoted(later.id)} overlap from address "
            f"{universe}/{slot + 1} on. To gang them, give both the same address and footprint.",
        )
