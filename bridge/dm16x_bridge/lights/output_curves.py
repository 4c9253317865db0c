"""How each output of a chain turns a level into light: its curve and its white balance."""

from collections.abc import Callable, Sequence

import numpy as np

from dm16x_bridge.frames import Frame, frame_of
from dm16x_bridge.lights import curves
from dm16x_bridge.lights.curves import Curve, Floats, Where, Words
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.lookup import balanced


class OutputCurves:
    def __init__(self, lights: Sequence[Light], outputs: int, top: int) -> None:
        self._top = top
        masks = {light.curve: np.zeros(outputs, bool) for light in lights}
        self._gains = np.ones(outputs) if any(light.white_balance for light in lights) else None
        for light in lights:
            masks[light.curve][light.where] = True
            if light.white_balance and self._gains is not None:
                self._gains[light.where] = np.tile(light.white_balance, light.count)
        self._curves: dict[Curve, Where] = dict(masks)
        if len(masks) <= 1:
            self._curves = {next(iter(masks), "linear"): slice(None)}

    def shares(self, levels: Floats) -> Floats:
        return self._each(curves.apply, levels)

    def levels(self, shares: Floats) -> Floats:
        return self._each(curves.invert, shares)

    def words(self, shares: Floats, where: Where = slice(None)) -> Words:
        """`shares` are those of the outputs in `where`."""
        words = curves.words(shares, self._top)
        return words if self._gains is None else balanced(words, self._gains[where])

    def frame(self, shares: Floats) -> Frame:
        return frame_of(self.words(shares))

    def _each(self, convert: Callable[[Curve, Floats], Floats], values: Floats) -> Floats:
        result = np.zeros(len(values))
        for curve, where in self._curves.items():
            result[where] = convert(curve, values[where])
        return result
