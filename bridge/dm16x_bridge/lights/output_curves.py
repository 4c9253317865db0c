"""Applies each output's dimmer curve and white balance."""

from collections.abc import Callable, Sequence

import numpy as np

from dm16x_bridge.frames import Frame, frame_of
from dm16x_bridge.lights import curves
from dm16x_bridge.lights.curves import Curve, Floats, Where, Words
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.lookup import balanced


class OutputCurves:
    """Converts between levels, shares of the PWM period and words, for all of a chain's outputs."""

    def __init__(self, lights: Sequence[Light], outputs: int, top: int) -> None:
        self._top = top
        masks = {light.curve: np.zeros(outputs, bool) for light in lights}
        self._gains = np.ones(outputs) if any(light.white_balance for light in lights) else None
        for light in lights:
            masks[light.curve][light.where] = True
            if light.white_balance and self._gains is not None:
                self._gains[light.where] = np.tile(light.white_balance, light.count)
        self._outputs_by_curve: dict[Curve, Where] = dict(masks)
        if len(masks) <= 1:
            self._outputs_by_curve = {next(iter(masks), "linear"): slice(None)}

    def shares(self, levels: Floats) -> Floats:
        return self._convert(curves.apply, levels)

    def levels(self, shares: Floats) -> Floats:
        return self._convert(curves.invert, shares)

    def words(self, shares: Floats, where: Where = slice(None)) -> Words:
        """Returns the PWM words for `shares`, which belong to the outputs in `where`."""
        words = curves.words(shares, self._top)
        return words if self._gains is None else balanced(words, self._gains[where])

    def frame(self, shares: Floats) -> Frame:
        return frame_of(self.words(shares))

    def _convert(self, convert: Callable[[Curve, Floats], Floats], values: Floats) -> Floats:
        result = np.zeros(len(values))
        for curve, where in self._outputs_by_curve.items():
            result[where] = convert(curve, values[where])
        return result
