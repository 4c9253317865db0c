"""Blinks lights over whatever they show."""

import math
from typing import NamedTuple

import numpy as np

from dm16x_bridge.frames import WORD, Frame, words_of
from dm16x_bridge.lights.curves import Words
from dm16x_bridge.lights.layer import Layer
from dm16x_bridge.lights.light import Light

_PERIOD_S = 0.5


class Flash(NamedTuple):
    """Says until when a light blinks, and at which PWM word for each of its outputs."""

    until: float
    words: Words


class FlashLayer(Layer):
    """Blinks lights twice a second, to identify them or to draw attention."""

    def __init__(self, outputs: int) -> None:
        self.lights: dict[str, Flash] = {}
        self.flashes_ended = 0
        self._outputs = outputs
        # These two have an entry for each word of a frame. They are made when first needed.
        self._until = np.zeros(0)
        self._words = np.zeros(0, WORD)

    def start(self, light: Light, flash: Flash) -> None:
        """Starts a light's flash, in place of any other. A time in the past ends it."""
        if not len(self._until):
            self._until = np.full(self._outputs, -math.inf)
            self._words = np.zeros(self._outputs, WORD)
        self.lights[light.id] = flash
        # A frame starts with the last output's word.
        self._until[::-1][light.where] = flash.until
        self._words[::-1][light.where] = flash.words

    def is_moving(self) -> bool:
        return bool(self.lights)

    def apply(self, below: Frame, now: float) -> Frame:
        if not self.lights:
            return below
        running = {light_id: flash for light_id, flash in self.lights.items() if flash.until > now}
        ended = len(self.lights) - len(running)
        self.lights = running
        self.flashes_ended += ended
        is_lit = now % _PERIOD_S < _PERIOD_S / 2
        words = np.where(self._until > now, self._words * is_lit, words_of(below))
        return words.astype(WORD).tobytes()
