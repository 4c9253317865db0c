"""Smooths the small steps of an 8-bit console. A large step is a cue, and stays sharp."""

from collections.abc import Iterable

import numpy as np

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

_LARGEST_STEP = 8.5 / 255


class Smoother:
    """Moves each output to a console's new level within its light's `smooth` time."""

    def __init__(self, lights: Iterable[Light], outputs: int) -> None:
        self.ends = -np.inf  # When the last output arrives.
        self._seconds = np.zeros(outputs)
        for light in lights:
            self._seconds[light.where] = light.smooth_s
        self._start = np.zeros(outputs)
        self._target = np.zeros(outputs)
        self._ends = np.full(outputs, -np.inf)

    def aim(self, levels: Floats, now: float, *, at_once: bool) -> None:
        """Takes new levels to move to. With `at_once`, every output jumps there."""
        step = np.abs(levels - self._target)
        self._start = np.where(step > 0, self.levels(now), self._start)
        is_smoothed = (step < _LARGEST_STEP) & (not at_once)
        self._ends = np.where((step > 0) | at_once, now + self._seconds * is_smoothed, self._ends)
        self._target = levels
        self.ends = float(self._ends.max())

    def levels(self, now: float) -> Floats:
        left = np.clip((self._ends - now) / np.maximum(self._seconds, 1e-9), 0, 1)
        return np.asarray(self._target + (self._start - self._target) * left)
