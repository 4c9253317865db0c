"""Finds lights whose slots partly overlap, which is nearly always a slip."""

from collections.abc import Iterator, Sequence

import numpy as np

from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.text import quoted

_MOST_WARNINGS = 50


def overlaps(lights: Sequence[Light]) -> Iterator[tuple[int, str]]:
    """Yields the index of each light that overlaps an earlier one, with a warning.

    Lights with just the same slots are ganged on purpose, so only the first of them counts.
    """
    first_of_gang: dict[bytes, int] = {}
    for index, light in enumerate(lights):
        first_of_gang.setdefault(light.slot_numbers.tobytes(), index)
    indexes = list(first_of_gang.values())
    if not indexes:
        return
    slots = np.concatenate([lights[index].slot_numbers for index in indexes])
    owners = np.repeat(indexes, [lights[index].footprint for index in indexes])
    # Once they are sorted, a slot that two lights share appears twice in a row.
    order = np.argsort(slots, kind="stable")
    slots = slots[order]
    owners = owners[order]
    shared = np.flatnonzero(slots[1:] == slots[:-1])
    _, first_of_each_light = np.unique(owners[shared + 1], return_index=True)
    for position in shared[first_of_each_light[:_MOST_WARNINGS]]:
        earlier = lights[owners[position]]
        later = lights[owners[position + 1]]
        universe, slot = divmod(int(slots[position]), SLOTS)
        yield (
            int(owners[position + 1]),
            f"lights {quoted(earlier.id)} and {quoted(later.id)} overlap from address "
            f"{universe}/{slot + 1} on. To gang them, give both the same address and footprint.",
        )
