"""Blinks lights over whatever they show."""

import math

import numpy as np

from dm16x_bridge.frames import WORD
from dm16x_bridge.lights.curves import Words
from dm16x_bridge.lights.light import Light

_PERIOD_S = 0.5


class Flasher:
    def __init__(self, outputs: int) -> None:
        self.lights: dict[str, tuple[float, Words]] = {}  # Until when, and with which words.
        self._outputs = outputs
        self._until = np.zeros(0)  # These two are in a frame's order, and made when first needed.
        self._words = np.zeros(0, WORD)

    def flash(self, light: Light, until: float, words: Words) -> None:
        """A time in the past ends it."""
        if not len(self._until):
            self._until = np.full(self._outputs, -math.inf)
            self._words = np.zeros(self._outputs, WORD)
        self.lights[light.id] = until, words
        self._until[::-1][light.where], self._words[::-1][light.where] = until, words

    def over(self, words: Words, now: float) -> Words:
        self.lights = {i: own for i, own in self.lights.items() if own[0] > now}
        lit = now % _PERIOD_S < _PERIOD_S / 2
        return np.where(self._until > now, self._words * lit, words)
