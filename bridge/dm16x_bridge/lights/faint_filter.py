"""Turns off the faintest emitters of a very dim picture or palette, so that it keeps its colours.

A share is the part of the PWM period for which an output is on. Elsewhere, any share above zero is
rounded up to the lowest PWM word. At 1% on an 8-bit chip, that would turn every blend of colours
white, and light the nearly black parts of a picture as well.
"""

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

# An emitter is faint if, before the light is dimmed, its share is below either of these.
_PART_OF_STRONGEST = 0.25  # This is relative to the strongest emitter of its pixel.
_NEARLY_BLACK = 0.02


def rgb_indexes(light: Light) -> NDArray[np.intp]:
    """Returns a row for each pixel, with the indexes of its red, green and blue in `light.outputs`.

    On a light that has only whites, the row repeats those to fill its three places.
    """
    indexes = np.arange(len(light.outputs)).reshape(light.count, -1)
    return indexes.take(range(3), axis=1, mode="wrap")


def drop_faint(shares: Floats, color_shares: Floats, pixels: NDArray[np.intp], top: int) -> None:
    """Sets `shares` to zero for each faint emitter that comes to less than half a PWM step.

    `color_shares` are the shares before dimming. `pixels` has a row of indexes for each pixel.
    `top` is the chip's word for full.
    """
    colors = color_shares[pixels]
    strongest = colors.max(axis=1, keepdims=True)
    is_faint = colors < np.maximum(_PART_OF_STRONGEST * strongest, _NEARLY_BLACK)
    shares[pixels[is_faint & (shares[pixels] < 0.5 / top)]] = 0.0


class FaintFilter:
    """Applies `drop_faint` to the chosen lights of a chain, all at once."""

    def __init__(self, top: int) -> None:
        self._top = top
        self._pixels_by_light: dict[str, NDArray[np.intp]] = {}
        # A row of outputs for each pixel. It is None when it has to be made again.
        self._pixels: NDArray[np.intp] | None = None

    def include(self, light: Light, included: bool) -> None:
        """Adds a light to the filter or, if `included` is false, takes it out."""
        if included == (light.id in self._pixels_by_light):
            return
        self._pixels = None
        if included:
            self._pixels_by_light[light.id] = np.asarray(light.outputs)[rgb_indexes(light)]
        else:
            del self._pixels_by_light[light.id]

    def apply(self, shares: Floats, color_shares: Floats) -> None:
        """Changes `shares` in place. `color_shares` are the shares before dimming."""
        if not self._pixels_by_light:
            return
        if self._pixels is None:
            self._pixels = np.concatenate(list(self._pixels_by_light.values()))
        drop_faint(shares, color_shares, self._pixels, self._top)
