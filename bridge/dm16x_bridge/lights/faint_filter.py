"""Keeps the colours of pictures and palettes apart when a light is dimmed to its last steps.

Elsewhere, any share above zero is rounded up to the lowest PWM word. At 1% on an 8-bit chip, that
would turn every blend of colours white, and light the nearly black parts of a picture as well.
"""

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

_WEAK = 0.25  # An emitter is faint below this part of its pixel's strongest one.
_NEARLY_BLACK = 0.02  # It is also faint below this share, before the light is dimmed.


class FaintFilter:
    """Turns off the faint emitters of some lights, where they come to less than half a PWM step."""

    def __init__(self, top: int) -> None:
        self._half_step = 0.5 / top
        self._pixels_by_light: dict[str, NDArray[np.intp]] = {}
        # A row of outputs for each pixel. It is None when it has to be made again.
        self._pixels: NDArray[np.intp] | None = None

    def include(self, light: Light, included: bool) -> None:
        if included == (light.id in self._pixels_by_light):
            return
        self._pixels = None
        if included:
            outputs = np.asarray(light.outputs).reshape(light.count, -1)
            # These are red, green and blue. A light that has only whites repeats them.
            self._pixels_by_light[light.id] = outputs.take(range(3), axis=1, mode="wrap")
        else:
            del self._pixels_by_light[light.id]

    def apply(self, shares: Floats, color_shares: Floats) -> None:
        """Changes `shares` in place. `color_shares` are the same before the lights are dimmed."""
        if not self._pixels_by_light:
            return
        if self._pixels is None:
            self._pixels = np.concatenate(list(self._pixels_by_light.values()))
        colors = color_shares[self._pixels]
        is_faint = colors < np.maximum(_WEAK * colors.max(axis=1, keepdims=True), _NEARLY_BLACK)
        shares[self._pixels[is_faint & (shares[self._pixels] < self._half_step)]] = 0.0
