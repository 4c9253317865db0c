"""Works out, once for each patch, where plain DDP bytes and DDP's pixels go."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.config.model import Config
from dm16x_bridge.inputs.merge.ddp_layout import FULL, ZERO, DdpLayout
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols import ddp

_MASTER = -1  # In place of an emitter's number.
_WHITE = 3  # The place of white in an RGBW pixel.


class _SlotTable(NamedTuple):
    """Says what each patched slot is for. Each array has one entry for each slot."""

    cell: NDArray[np.intp]  # The first slot of its pixel.
    emitter: NDArray[np.intp]  # Its emitter's place in that pixel, or _MASTER.
    emitters: NDArray[np.intp]  # How many the pixel has. Three or more make a colour.
    light: NDArray[np.intp]


def ddp_layout(config: Config) -> DdpLayout:
    """Lays out plain bytes, with the layouts for RGB and RGBW pixels in `for_pixels`."""
    lights = [light for light in config.lights.values() if light.dmx and config.ddp]
    plain = DdpLayout(light.slot_numbers for light in lights)
    if lights:
        table = _slot_table(lights, plain.slots)
        for pixel_bytes in (ddp.RGB, ddp.RGBW):
            plain.for_pixels[pixel_bytes] = _pixel_layout(plain, table, lights, pixel_bytes)
    return plain


def _slot_table(lights: list[Light], slots: NDArray[np.intp]) -> _SlotTable:
    table = _SlotTable(*np.zeros((4, len(slots)), np.intp))
    for number, light in enumerate(lights):
        assert light.dmx
        width = light.dmx.width
        emitters = len(light.emitters)
        master_slots = width * light.dmx.master
        indexes = np.searchsorted(slots, light.slot_numbers)
        after_master = np.arange(len(indexes)) - master_slots
        cells, within_cell = np.divmod(np.maximum(after_master, 0), width * emitters)
        table.cell[indexes] = light.slot_numbers[master_slots + cells * width * emitters]
        table.emitter[indexes] = np.where(after_master < 0, _MASTER, within_cell // width)
        table.emitters[indexes] = emitters
        table.light[indexes] = number
    return table


def _pixel_layout(
    plain: DdpLayout, table: _SlotTable, lights: list[Light], pixel_bytes: int
) -> DdpLayout:
    """Gives each coloured pixel one of the sender's pixels, and each other emitter one byte.

    A 16-bit value takes the same byte twice, so that 255 is full. A master stays at full.
    """
    is_colored = table.emitters >= ddp.RGB
    _, cell_numbers = np.unique(table.cell, return_inverse=True)
    sizes = np.zeros(cell_numbers.max() + 1, np.intp)
    np.maximum.at(sizes, cell_numbers, np.where(is_colored, pixel_bytes, table.emitters))
    starts = (np.cumsum(sizes) - sizes)[cell_numbers]

    offsets = starts + np.minimum(table.emitter, _WHITE)  # Cold and warm white share one byte.
    offsets[table.emitter == _MASTER] = FULL
    added = np.full(len(offsets), ZERO)
    if pixel_bytes == ddp.RGB:
        offsets[table.emitter >= _WHITE] = ZERO
    else:
        mixes_white = (table.emitters == ddp.RGB) & (table.emitter != _MASTER)
        added[mixes_white] = starts[mixes_white] + _WHITE

    misaligned = table.light[is_colored & (starts % pixel_bytes != 0)]
    if not misaligned.size and np.array_equal(offsets, np.arange(sizes.sum())):
        return plain
    layout = DdpLayout([plain.slots])
    layout.assign(offsets, added, int(sizes.sum()))
    layout.misaligned_light = lights[misaligned[0]].id if misaligned.size else None
    return layout
