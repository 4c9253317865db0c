"""Keeps a chain's lights on their LEDs when its number of chips changes.

A matrix's outputs are numbered row by row across all of its boards. So another number of boards
gives every LED below the first row another number.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.config.pinning import pixels_of, wiring_entry
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.lights.light import Light


def renumbered(outputs: Iterable[int], old: ChainSettings, new: ChainSettings) -> list[int]:
    """Returns the new numbers of those outputs that the chain still has."""
    if not (old.matrix and new.matrix):
        return [output for output in outputs if output < new.outputs]
    places = (divmod(output, old.pins) for output in outputs)
    rows = new.matrix.rows
    return [row * new.pins + pin for row, pin in places if row < rows and pin < new.pins]


def refitted(
    light: Light, old: ChainSettings, new: ChainSettings, others: Sequence[Light]
) -> Light | None:
    """Returns the light with the pixels that are left on the chain, or None if there is none.

    A sign that had a whole matrix grows with it, unless it would take DMX slots of `others`.
    """
    if sign := _grown(light, old, new):
        taken = [other.slot_numbers for other in others if other.id != light.id]
        added = np.setdiff1d(sign.slot_numbers, light.slot_numbers)
        if not (dmx_problem(sign) or any(np.isin(slots, added).any() for slots in taken)):
            return sign
    size = len(light.emitters)
    pixels = [renumbered(pixel, old, new) for pixel in pixels_of(light.outputs, size)]
    outputs = [output for pixel in pixels if len(pixel) == size for output in pixel]
    grid = light.grid
    if grid and (width := sum(len(pixel) == size for pixel in pixels[: grid.width])):
        grid = replace(grid, width=width)
    return replace(light, outputs=outputs, grid=grid) if outputs else None


def _grown(light: Light, old: ChainSettings, new: ChainSettings) -> Light | None:
    """Returns a sign that fills the wider matrix, if its rows just go on across the new boards."""
    size = len(light.emitters)
    if not (old.matrix and new.matrix and new.pins > old.pins and new.pins % size == 0):
        return None
    if len(light.outputs) != old.outputs or "outputs" in wiring_entry(light.type, light.outputs):
        return None
    grid = light.grid
    if grid and (grid.width * size != old.pins or grid.serpentine or grid.rotate % 180):
        return None
    outputs = [start + at for start in range(0, new.outputs, size) for at in light.outputs[:size]]
    return replace(light, outputs=outputs, grid=grid and replace(grid, width=new.pins // size))
